import { join } from 'node:path';
import { expect } from 'chai';
import { serve } from '../../support/serve.js';
import { fixture, tsconfig, typeScriptProject } from './project.js';

const markedIn = (files: Record<string, string>) =>
  Object.entries(files).flatMap(([name, text]) =>
    text.split('\n').flatMap((line, index) => (line.endsWith('// warned') ? `${name}:${index + 1}` : [])),
  );
const placesOf = (warnings: string[]) => warnings.map((warning) => warning.split(': ')[0]);

const UUID = '00000000-0000-4000-8000-000000000000';
const LEAKED = '{"name":"Ann","secret":"x"}';
const FILTERED = '{"name":"Ann"}';

/** A request, and the status or text of its answer before and after the warnings are followed. */
const EXCHANGES: [request: string, before: number | string, after: number | string, body?: unknown][] = [
  ['GET /in/inherited', 400, '{}'],
  ['GET /in/sort', 400, '{}'],
  ['GET /in/named', 400, '{}'],
  ['GET /in/named?q=a', '{"search":"a"}', '{"search":"a"}'],
  ['GET /in/header', 400, '{}'],
  ['GET /in/role/king', 200, 400],
  ['GET /in/role/admin', 200, 200],
  ['GET /in/order?order=up', 200, 400],
  ['GET /in/order', '{"order":"asc"}', '{"order":"asc"}'],
  ['GET /in/ids?ids=1', '{"ids":["1"]}', '{"ids":[1]}'],
  [`GET /in/tags?tags=${UUID}`, `{"tags":"${UUID}"}`, `{"tags":["${UUID}"]}`],
  ['GET /in/day?day=2030-01-31T00:00:00Z', 400, '{"isDate":true}'],
  ['GET /in/stale?pick=c', 200, 400],
  ['POST /in/maybe', 400, '{}'],
  ['POST /in/many', 400, 200, [{ name: 'Ann' }]],
  ['POST /in/profile', 400, '{"plan":"free","role":"member"}', {}],
  ['GET /v1/twin', 400, 400],
  ['GET /v2/twin', 400, '{}'],
  ['GET /out/one', LEAKED, FILTERED],
  ['GET /out/list', `[${LEAKED}]`, `[${FILTERED}]`],
  ['GET /out/null?found=true', LEAKED, FILTERED],
  ['GET /out/null?found=false', 404, 404],
  ['GET /out/undefined?found=true', LEAKED, FILTERED],
  ['GET /out/undefined?found=false', 204, 204],
  ['GET /out/page', `{"items":[${LEAKED}]}`, `{"items":[${FILTERED}]}`],
  ['GET /out/summary', LEAKED, FILTERED],
  ['GET /out/map', `{"a":${LEAKED}}`, `{"a":${FILTERED}}`],
  ['GET /out/role', 'admin', 'admin'],
  ['GET /out/events', `data: ${LEAKED}`, `data: ${FILTERED}`],
  ['GET /out/lines', LEAKED, FILTERED],
  ['POST /out/made', LEAKED, FILTERED],
  ['POST /out/made', 201, 201],
  ['GET /out/wrong', 500, `[${FILTERED}]`],
  ['DELETE /out/gone', 204, 204],
];

const GOOD = {
  note: 'ab',
  level: 2,
  side: 'left',
  size: 's',
  tone: "it's cold",
  mood: 'up',
  late: 'yes',
  code: 'a',
  age: 1,
};
const profileWith = (changes: object, before: number, after: number): (typeof EXCHANGES)[number] => [
  'POST /in/profile',
  before,
  after,
  { ...GOOD, ...changes },
];
EXCHANGES.push(
  profileWith({}, 200, 200),
  ...['rank', 'side', 'size', 'tone', 'mood', 'late', 'plan', 'role'].map((name) =>
    profileWith({ [name]: 'x' }, 200, 400),
  ),
  profileWith({ level: 3 }, 200, 400),
  profileWith({ plans: ['x'] }, 200, 400),
  profileWith({ bornOn: null }, 400, 200),
  profileWith({ gaps: [1, null] }, 400, 200),
  ...[{ note: 'a' }, { code: 'long' }, { plans: ['free', 'free', 'free'] }].map((kept) => profileWith(kept, 400, 400)),
);

async function expectAnswers(entry: string, column: 1 | 2) {
  const { request } = await serve((await import(entry)).Api);
  for (const exchange of EXCHANGES) {
    const [method, path] = exchange[0].split(' ');
    const { status, text } = await request(method, path, exchange[3]);
    const answer = typeof exchange[column] === 'number' ? status : text.trim();
    expect(answer, `${JSON.stringify(exchange)}\n${text}`).to.equal(exchange[column]);
  }
}

describe('warnings of signatures that disagree with their declarations', function () {
  this.timeout(180_000);

  it('give the line of each, and a text that compiles, ends the warning and mends the answers', async () => {
    const files = fixture('mistaken');
    const project = typeScriptProject(files);
    await project.compile('--noCheck');
    const warnings = await project.warnings();
    expect(placesOf(warnings), warnings.join('\n')).to.have.members(markedIn(files));
    expect(warnings).to.include(
      'src/inputs.ts:14: Inputs.sort(sort) is optional by its signature, but is required. ' +
        'Write `@Q({ optional: true })` before `sort`.',
    );
    expect((await project.corbel('check --strict')).code).to.equal(1);
    await expectAnswers(join(project.folder, 'dist/api.js'), 1);

    project.follow(warnings);
    // The build is now older than the source, which no longer has the mistakes.
    expect(await project.warnings()).to.eql([]);
    await project.compile('--outDir', 'mended');
    expect(await project.warnings('mended/api.js')).to.eql([]);
    await expectAnswers(join(project.folder, 'mended/api.js'), 2);
  });

  it('are the same for CommonJS output', async () => {
    const files = fixture('mistaken');
    const project = typeScriptProject({
      ...files,
      'package.json': '{}',
      'tsconfig.json': tsconfig({ target: 'ES2020' }),
    });
    await project.compile('--noCheck');
    expect(project.read('dist/api.js')).to.include('require("corbel")');
    expect(placesOf(await project.warnings())).to.have.members(markedIn(files));
  });

  it('say nothing of what is sound, deliberate or not understood', async () => {
    const project = typeScriptProject(fixture('sound'));
    await project.compile('--noCheck');
    expect(await project.warnings()).to.eql([]);
  });

  it('take the place of the warning that a route could send a hidden field', async () => {
    const project = typeScriptProject({
      'src/api.ts': `import { Controller, Field, Get, ServerApi } from 'corbel';
class User { @Field({ hidden: true }) password!: string; }
@Controller() class Users {
  @Get('/a') async typed(): Promise<User> { return new User(); }
  @Get('/b') async untyped(): Promise<{ password: string }> { return new User(); }
}
@ServerApi({ controllers: [Users] }) export class Api {}`,
    });
    await project.compile('--noCheck');
    const [untyped, typed, ...others] = await project.warnings();
    expect(others).to.eql([]);
    expect(untyped).to.match(/^Users.untyped has no declared response type/);
    expect(typed).to.match(/^src\/api.ts:4: Users.typed .* such as User.password. Write `@Returns\(200, User\)`/);
  });

  it('put the exact text in the error for a type that is missing', async () => {
    const project = typeScriptProject({
      'src/api.ts': `import { Body, Controller, Field, Post, ServerApi } from 'corbel';
class Line { @Field() sku!: string; }
class Order {
  @Field({ minItems: 1 }) lines!: Line[];
  @Field() state!: 'open' | 'paid' | null;
  @Field() parts?: Order[];
}
@Controller() class Orders {
  @Post('/') add(@Body() order: Order,
    ids: number[] = [],
    sort: string | undefined,
  ) { return { order, ids, sort }; }
}
@ServerApi({ controllers: [Orders] }) export class Api {}`,
    });
    await project.compile('--noCheck');
    const { code, output } = await project.corbel('check');
    expect([code, output.match(/TYPE_MISSING/g).length], output).to.eql([1, 5]);
    project.follow(output.match(/src\/api.ts:.*/g));
    await project.compile();
    expect(await project.warnings()).to.eql([]);
    const { post } = await serve((await import(join(project.folder, 'dist/api.js'))).Api);
    const order = { lines: [{ sku: 'a' }], state: null };
    expect((await post('/orders?ids=1,2', order)).body).to.eql({ order, ids: [1, 2] });
    expect((await post('/orders', { ...order, state: 'lost' })).status).to.equal(400);
  });
});
