import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { built } from './server.js';

const ROUTES_PER_CONTROLLER = 10;

// Sources of apps in build/<name>-<size>/, in which every route takes and gives a validated, documented model of its own.
const corbel = {
  decorator: `@Controller({ name: '' })`,
  imports: `import { Body, Controller, Field, Model, Post, Returns, t } from '../../../dist/index.js';`,
  model: (n) => `@Model() export class Thing${n} {
    @Field({ minLength: 1, maxLength: ${40 + n} }) name!: string;
    @Field(t.email) email!: string;
    @Field(t.int32, { minimum: 1 }) quantity!: number;
    @Field() active!: boolean;
    @Field({ optional: true }) note${n}?: string;
  }`,
  route: (n) => `@Post('/things-${n}') @Returns(201, Thing${n})
    create${n}(@Body(Thing${n}) thing: Thing${n}): Thing${n} { return thing; }`,
  main: (controllers) => `import { serve } from '../corbel/serve.js';
    await serve({ controllers: [${controllers}] });`,
};

const nest = {
  decorator: '@Controller()',
  imports: `import { Body, Controller, Post } from '@nestjs/common';
    import { ApiCreatedResponse, ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
    import { IsBoolean, IsEmail, IsInt, IsOptional, IsString, Length, Min } from 'class-validator';`,
  model: (n) => `export class Thing${n} {
    @ApiProperty({ minLength: 1, maxLength: ${40 + n} }) @Length(1, ${40 + n}) name!: string;
    @ApiProperty({ format: 'email' }) @IsEmail() email!: string;
    @ApiProperty({ type: 'integer', minimum: 1 }) @IsInt() @Min(1) quantity!: number;
    @ApiProperty() @IsBoolean() active!: boolean;
    @ApiPropertyOptional() @IsOptional() @IsString() note${n}?: string;
  }`,
  route: (n) => `@Post('/things-${n}') @ApiCreatedResponse({ type: Thing${n} })
    create${n}(@Body() thing: Thing${n}): Thing${n} { return thing; }`,
  main: (controllers) => `import { serveDocumented } from '../nest/documented.js';
    await serveDocumented([${controllers}]);`,
};

/** The source of each controller, by its name, for an app of `size` routes. */
export function controllerSources(name, size) {
  const { imports, decorator, model, route } = { corbel, nest }[name];
  const sources = {};
  for (let first = 0; first < size; first += ROUTES_PER_CONTROLLER) {
    const numbers = Array.from({ length: Math.min(ROUTES_PER_CONTROLLER, size - first) }, (_, n) => first + n);
    const controller = `Things${first}Controller`;
    const declaration = `${decorator} export class ${controller} {\n${numbers.map(route).join('\n')}\n}`;
    sources[controller] = [imports, ...numbers.map(model), declaration].join('\n');
  }
  return sources;
}

/** Writes and compiles an app, and gives its entry file. Sources and maps stay beside it, as in a real project. */
export async function generateApp(name, size) {
  const { default: ts } = await import('typescript');
  const { main } = { corbel, nest }[name];
  const folder = `${name}-${size}`;
  rmSync(built(folder), { recursive: true, force: true });
  mkdirSync(built(folder));

  const compilerOptions = {
    target: 'ES2023',
    module: 'ES2022',
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    useDefineForClassFields: false,
    sourceMap: true,
  };
  function write(file, source) {
    const { outputText, sourceMapText } = ts.transpileModule(source, { compilerOptions, fileName: `${file}.ts` });
    for (const [extension, text] of Object.entries({ ts: source, js: outputText, 'js.map': sourceMapText }))
      writeFileSync(built(`${folder}/${file}.${extension}`), text);
  }

  const sources = controllerSources(name, size);
  const controllers = Object.keys(sources);
  for (const controller of controllers) write(controller, sources[controller]);
  write('main', [...controllers.map((one) => `import { ${one} } from './${one}.js';`), main(controllers)].join('\n'));
  return `${folder}/main.js`;
}
