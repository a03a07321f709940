import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { Controller, Crud, Field, Public, Repo, t } from 'corbel';
import { root, scratchFolder } from '../../support/paths.js';
import { freshDatabase } from '../../support/postgres.js';
import { run } from '../../support/processes.js';
import { serve } from '../../support/serve.js';

@Repo({ table: 'parts' })
class Part {
  @Field(t.int32, { primary: true }) size: number;
  @Field() name: string;
  @Field(t.enum(['wood', 'steel', 'glass'])) kind: string;
  @Field(t.date, { nullable: true }) dueOn: string | null;
}

@Controller({ name: 'parts' })
@Public()
@Crud(Part)
class PartController {}

const PARTS = [
  { name: 'nut', size: 1, kind: 'steel' },
  { name: 'nut,bolt', size: 2, kind: 'wood', dueOn: '2030-01-01' },
  { name: 'a&b=c +é', size: 3, kind: 'glass' },
];

/** Each query, with the sizes of the parts that it finds. */
type Cases = [query: object, found: number[] | number][];
const FLAT: Cases = [
  [{ 'name[eq]': 'a&b=c +é' }, [3]],
  [{ 'size[gt]': 1, 'size[lte]': 2 }, [2]],
  [{ 'name[like]': 'nut%', 'dueOn[isNull]': true }, [1]],
  [{ 'size[in]': [1, 3], sort: '-size' }, [3, 1]],
  [{ 'kind[notIn]': ['wood'], sort: 'name,-size' }, [3, 1]],
  [{ 'name[in][]': ['nut,bolt'] }, [2]],
  [{ 'name[in][]': ['nut', 'a&b=c +é'], limit: 5 }, [1, 3]],
];
const NESTED: Cases = [[{ name: { ne: 'nut' }, size: { lt: 3 } }, [2]]];

/** Each program defines `list`, which gives the status and the page. */
const CLIENTS: Record<string, { generate: string; program: string; cases: Cases }> = {
  'hey-api': {
    generate: 'openapi-ts -i ./openapi.json -o made --no-log-file',
    program: `import { partControllerList, type PartControllerListData } from './made';
      async function list(query: PartControllerListData['query']) {
        const { data, response } = await partControllerList({ baseUrl, query });
        return data?.items ?? response?.status;
      }`,
    cases: [...FLAT, ...NESTED],
  },
  'orval with fetch': {
    generate: 'orval --input ./openapi.json --output made.ts --client fetch',
    program: `import { partControllerList, type PartControllerListParams } from './made';
      const send = fetch;
      globalThis.fetch = (path, options) => send(baseUrl + String(path), options);
      async function list(query: PartControllerListParams) {
        const answer = await partControllerList(query);
        return answer.status === 200 ? answer.data.items : answer.status;
      }`,
    cases: [...FLAT, [{ name: { eq: 'nut' } }, 400]],
  },
  'orval with axios': {
    generate: 'orval --input ./openapi.json --output made.ts --client axios-functions',
    program: `import { partControllerList, type PartControllerListParams } from './made';
      async function list(query: PartControllerListParams) {
        return (await partControllerList(query, { baseURL: baseUrl, proxy: false })).data.items;
      }`,
    cases: [...FLAT, ...NESTED, [{ name: { in: ['nut,bolt'] } }, [2]]],
  },
  'openapi-typescript': {
    generate: 'openapi-typescript openapi.json -o made.d.ts',
    program: `import createClient from 'openapi-fetch';
      import type { paths } from './made';
      async function list(query: paths['/parts']['get']['parameters']['query']) {
        const { data, response } = await createClient<paths>({ baseUrl }).GET('/parts', { params: { query } });
        return data?.items ?? response.status;
      }`,
    cases: [...FLAT, ...NESTED],
  },
};

/** This orval is older than the types of axios, and trips over them whatever the document says. */
const ORVAL_AGAINST_AXIOS = /^made\.ts.* TS2322: Type 'Promise<AxiosResponseResult</;

describe('a @Crud list', function () {
  this.timeout(180_000);
  let api: Awaited<ReturnType<typeof serve>>;

  before(async () => {
    api = await serve(
      { controllers: [PartController] },
      { databases: { default: { url: (await freshDatabase()).url } } },
    );
    for (const part of PARTS) expect((await api.post('/parts', part)).status).to.equal(201);
  });

  for (const [name, { generate, program, cases }] of Object.entries(CLIENTS)) {
    it(`is filtered and sorted by a client from ${name}`, async () => {
      const cwd = scratchFolder(join(root, 'build'));
      const calls = cases.map(([query]) => `await list(${JSON.stringify(query)})`);
      writeFileSync(join(cwd, 'openapi.json'), (await api.get('/openapi.json')).text);
      writeFileSync(
        join(cwd, 'main.ts'),
        `const baseUrl = '${api.app.url}';
        ${program}
        // @ts-expect-error A size is a number.
        void (() => list({ 'size[in]': ['big'] }));
        const pages = [${calls.join(', ')}];
        console.log(JSON.stringify(pages.map((page) => (Array.isArray(page) ? page.map(({ size }) => size) : page))));`,
      );
      let printed = '';
      for (const command of [
        generate,
        'tsc --strict --noEmit --skipLibCheck --module preserve --target es2022 --typeRoots none main.ts',
        'tsx main.ts',
      ]) {
        const [tool, ...args] = command.split(' ');
        const { code, output } = await run(join(root, 'node_modules/.bin', tool), args, { cwd });
        const faults = output.split('\n').filter((line) => /^\S/.test(line) && !ORVAL_AGAINST_AXIOS.test(line));
        if (code !== 0) expect(faults, output).to.deep.equal([]);
        printed = output;
      }
      expect(JSON.parse(printed)).to.deep.equal(cases.map(([, found]) => found));
    });
  }
});
