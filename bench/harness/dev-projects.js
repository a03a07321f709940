import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { controllerSources } from './generated-apps.js';
import { scratchFolder } from './scratch.js';

const inBench = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** One for both sides: that of `corbel new`, which is that of `nest new` without declarations. */
const TSCONFIG = {
  compilerOptions: {
    target: 'ES2023',
    module: 'nodenext',
    strict: true,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    rootDir: 'src',
    outDir: 'dist',
    sourceMap: true,
    skipLibCheck: true,
    incremental: true,
    tsBuildInfoFile: 'dist/.tsbuildinfo',
    types: ['node'],
  },
  include: ['src'],
};

const TABLE = `import { Crud, Field, Schema, Secured, TenantRow } from 'corbel';
  @Schema('public', { table: 'notes' }) class Note extends TenantRow { @Field() title!: string; }
  @Controller({ name: 'notes' }) @Secured() @Crud(Note) class NoteController {}`;

const corbel = {
  command: [inBench('../dist/lib/cli/main.js'), 'dev'],
  links: {
    'node_modules/corbel': '..',
    'node_modules/typescript': 'node_modules/typescript',
    'node_modules/@types': 'node_modules/@types',
  },
  edited: (answer) => `import { Controller, Get, Returns, t } from 'corbel';
    @Controller({ name: '' }) export class Edited {
      @Get('/answer') @Returns(200, t.object({ answer: t.int32 })) answer() { return { answer: ${answer} }; }
    }`,
  main: (controllers, { database }) => `import { bootstrap, Controller, ServerApi } from 'corbel';
    ${database ? TABLE : ''}
    @ServerApi({
      controllers: [${controllers}${database ? ', NoteController' : ''}],
      openapi: { input: new URL('../src', import.meta.url) },
    })
    class Api {}
    await bootstrap(Api);`,
};

const nest = {
  command: [inBench('node_modules/@nestjs/cli/bin/nest.js'), 'start', '--watch'],
  links: { node_modules: 'node_modules' },
  edited: (answer) => `import { Controller, Get } from '@nestjs/common';
    @Controller() export class Edited { @Get('/answer') answer() { return { answer: ${answer} }; } }`,
  main: (controllers) => `import { Module, ValidationPipe } from '@nestjs/common';
    import { NestFactory } from '@nestjs/core';
    import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
    @Module({ controllers: [${controllers}] }) class AppModule {}
    const app = await NestFactory.create(AppModule, { logger: ['error'] });
    app.useGlobalPipes(new ValidationPipe({ whitelist: true }));
    SwaggerModule.setup('swagger-ui', app, () => SwaggerModule.createDocument(app, new DocumentBuilder().build()));
    await app.listen(Number(process.env.PORT), '127.0.0.1');`,
};

/** Writes a project of `size` routes and one more, whose answer `save` changes. */
export function devProject({ framework, flags = [], ...variant }, size) {
  const { command, links, edited, main } = { corbel, nest }[framework];
  const folder = scratchFolder();
  const placed = (name) => (mkdirSync(dirname(join(folder, name)), { recursive: true }), join(folder, name));
  const write = (name, text) => writeFileSync(placed(name), text);
  for (const [name, target] of Object.entries(links)) symlinkSync(inBench(target), placed(name));
  write('package.json', '{ "type": "module" }');
  write('tsconfig.json', JSON.stringify(TSCONFIG));

  const sources = { ...controllerSources(framework, size), Edited: edited(0) };
  const names = Object.keys(sources);
  for (const name of names) write(`src/${name}.ts`, sources[name].replace('../../../dist/index.js', 'corbel'));
  write(
    'src/main.ts',
    [...names.map((name) => `import { ${name} } from './${name}.js';`), main(names, variant)].join('\n'),
  );
  return { folder, args: [...command, ...flags], save: (answer) => write('src/Edited.ts', edited(answer)) };
}
