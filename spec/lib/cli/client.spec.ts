import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { expectToCompile, loaded } from '../../openapi/client/generated.js';
import { projectFolder } from '../../support/project-folder.js';

const API = `
import { ServerApi } from 'corbel';
export class Api {}
ServerApi({ controllers: [], openapi: { title: 'Odd */ title', include: 'more.json' } })(Api);
`;

const projectWith = (paths: object, schemas = {}) =>
  projectFolder({ 'dist/api.js': API, 'more.json': JSON.stringify({ paths, components: { schemas } }) });

const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });
const giving = (schema: object, type = 'application/json') => ({
  responses: { 200: { description: 'Fine', content: { [type]: { schema } } } },
});

async function clientOf(project: ReturnType<typeof projectFolder>) {
  const { code, output } = await project.corbel('client --out web/client.ts');
  expect(code, output).to.equal(0);
  return project.read('web/client.ts');
}

describe('corbel client', function () {
  this.timeout(180_000);

  it('with --check writes nothing, and fails on a missing or stale file but not on its line endings', async () => {
    const project = projectWith({ '/a': { get: {} } });
    const check = () => project.corbel('client --out web/client.ts --check');
    expect(await check()).to.include({ code: 1 });
    expect(existsSync(join(project.folder, 'web'))).to.equal(false);
    const committed = (await clientOf(project)).replaceAll('\n', '\r\n');
    project.write('web/client.ts', committed);
    project.write('package.json', '{ "type": "module", "version": "9.9.9" }');
    expect(await check()).to.include({ code: 0 });
    project.write('more.json', '{ "paths": { "/b": { "get": {} } } }');
    const stale = await check();
    expect([stale.code, project.read('web/client.ts')]).to.eql([1, committed]);
    expect(stale.output).to.include('web/client.ts is stale');
    expect(await clientOf(project)).to.include("path: '/b'");
  });

  it('replaces no file but its own, and says what is wrong with a command', async () => {
    const project = projectWith({ '/a': { get: {} } });
    project.write('src/api.ts', 'mine');
    project.write('folder.ts/a', '');
    for (const [args, code, words] of [
      ['client --out src/api.ts', 1, 'was not written by corbel client'],
      ['client --out folder.ts', 1, 'Cannot read folder.ts'],
      ['client --out client.js', 2, 'must name a TypeScript file'],
      ['client', 2, '--out'],
    ] as const) {
      const result = await project.corbel(args);
      expect([result.code, result.output.includes(words)], result.output).to.eql([code, true]);
    }
    expect(project.read('src/api.ts')).to.equal('mine');
    expect((await projectWith({}).corbel('client --out a.ts')).output).to.include('has no operations');
  });

  it("keeps the document's text as text, and gives every type and operation a name of its own", async () => {
    const text = '*/ throw 1; /* \' " ` ${a} \\ \u2028 \u202e \n @ts-expect-error';
    const object = (properties: object) => ({ type: 'object', description: text, properties });
    const string = { type: 'string', description: '@ts-expect-error', default: text };
    const schemas = {
      ...Object.fromEntries(
        ['Response', 'Blob', 'Promise', 'ApiError', 'class', 'string', '1st', 'a.b', 'a-b', 'AB'].map((name) => [
          name,
          object({ [name]: string }),
        ]),
      ),
      Odd: object({ [text]: { enum: [text, -1, null] }, ['__proto__']: string, new: ref('Response') }),
      Tree: { type: 'object', additionalProperties: ref('Tree') },
      Pair: { type: 'array', prefixItems: [{ type: ['string', 'null'] }, ref('Odd/properties/new')], items: false },
      Both: { allOf: [ref('class'), { oneOf: [ref('a.b'), ref('a-b')] }] },
    };
    const parameters = [
      { name: text, in: 'query', description: text, schema: {} },
      { name: '__proto__', in: 'query' },
    ];
    const paths = {
      "/it's/{__proto__}": {
        get: { operationId: text, summary: text, parameters: [...parameters, { name: '__proto__', in: 'path' }] },
      },
      '/x/1': { get: { operationId: 'get-one', ...giving(ref('Odd')) }, put: { operationId: 'get_one' }, trace: {} },
      '/x/2': { get: { operationId: 'then' }, put: { operationId: '__proto__' }, delete: { operationId: 'delete' } },
      '/x/3': { get: { operationId: '2fa' }, put: { operationId: 'constructor' }, post: {} },
    };
    const source = await clientOf(projectWith(paths, schemas));
    const streamOnly = await clientOf(projectWith({ '/a': { get: giving({}, 'text/event-stream') } }));
    const uses = `
      import type { Both, Odd, Pair, ResponseModel } from './client.js';
      export const odd: Odd = { [${JSON.stringify(text)}]: ${JSON.stringify(text)} };
      export const pair: Pair = [null, { Response: 'a' } satisfies ResponseModel];
      export const both: Both = { class: 'a', 'a.b': 'b' };`;
    await expectToCompile({ 'client.ts': source, 'stream.ts': streamOnly, 'uses.ts': uses }, 'browser');
    expect(source).to.not.match(/[\u2028\u202e]|^import /m);

    const urls = [];
    const fetch = async (url) => (urls.push(url), new Response(null));
    const api = (await loaded(source)).createClient({ baseUrl: '', fetch });
    const names = ['_2fa', 'constructor', 'delete', 'getOneGetX1', 'getOnePutX1', 'postX3', 'proto', 'then_'];
    expect(Object.keys(api.x)).to.eql(names);
    await api.itS.throw1ATsExpectError({ path: { ['__proto__']: 'a' }, query: { [text]: 1, ['__proto__']: 'b' } });
    expect(urls).to.eql([`/it's/a?${encodeURIComponent(text)}=1&__proto__=b`]);
  });
});
