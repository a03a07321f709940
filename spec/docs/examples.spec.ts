// Every `ts` block in the manual is compiled strictly and run. CONTRIBUTING.md describes the conventions.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { loadControllers } from '#dist/files/load-controllers.js';
import { signatureWarnings } from '#dist/lib/cli/signature-warnings.js';
import { Report } from '#dist/registry/errors/report.js';
import { resolveApp } from '#dist/registry/resolve/app.js';
import { blocksOf, filesOf } from '../support/manual.js';
import { root, scratchFolder } from '../support/paths.js';
import { freshDatabase, sql } from '../support/postgres.js';
import { launch, run } from '../support/processes.js';
import { client, QUIET, serve } from '../support/serve.js';

const pages = ['README.md', ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)].filter((page) =>
  page.endsWith('.md'),
);

/** Paragraphs of `http` blocks, in pairs: a request, and the status and part of the body that it gets. */
function exchangesOf(page: string) {
  const paragraphs = blocksOf(page).flatMap(({ language, code }) =>
    language === 'http' ? code.trim().split('\n\n') : [],
  );
  return paragraphs.flatMap((request, index) => (index % 2 === 0 ? { request, response: paragraphs[index + 1] } : []));
}

async function checkExchange(app, { request, response }) {
  const [, method, path, headerLines, body] = /^(\S+) (\S+)((?:\n[\w-]+: .*)*)\n?([^]*)$/.exec(request);
  const withToken = (value: string) =>
    value.replace(/<(\w+)(?:, tenant ([\w-]+))?((?:, \w+)*)>/, (_, id, tenant, roles) =>
      app.signToken({ id, tenant: /^\d+$/.test(tenant) ? Number(tenant) : tenant, roles: roles.split(', ').slice(1) }),
    );
  const headers = Object.fromEntries(
    [...headerLines.matchAll(/([\w-]+): (.*)/g)].map(([, name, value]) => [name.toLowerCase(), withToken(value)]),
  );
  const answer = await client(app.url).request(method, path, body || undefined, {
    'content-type': 'application/json',
    ...headers,
  });
  const [, status, expected] = /^(\d+)\s*([^]*)$/.exec(response);
  expect(answer.status, `${request}\n${answer.text}`).to.equal(Number(status));
  if (/^[[{]/.test(expected)) expect(answer.body, request).to.containSubset(JSON.parse(expected));
  else expect(answer.text, request).to.include(expected);
}

describe('the examples in the manual', function () {
  this.timeout(180_000);
  const withCode = pages.filter((page) => [...filesOf(page).keys()].some((name) => name.endsWith('.ts')));
  let folder: string;

  before(async () => {
    // Inside the checkout, where 'corbel' resolves to this build.
    folder = scratchFolder(join(root, 'build'));
    for (const page of withCode) {
      for (const [name, code] of filesOf(page)) {
        mkdirSync(dirname(join(folder, page, name)), { recursive: true });
        writeFileSync(join(folder, page, name), code);
      }
    }
    const compilerOptions = { emitDecoratorMetadata: true, incremental: false, types: ['node', 'mocha'] };
    writeFileSync(
      join(folder, 'tsconfig.json'),
      JSON.stringify({ extends: join(root, 'tsconfig.base.json'), compilerOptions }),
    );
    const { code, output } = await run(join(root, 'node_modules/.bin/tsc'), ['--project', folder]);
    expect(code, output).to.equal(0);
  });

  afterEach(() => process.chdir(root));

  for (const page of withCode) {
    it(`run as ${page} says`, async () => {
      const cwd = join(folder, page);
      process.chdir(cwd);
      const scripts = [...filesOf(page).keys()]
        .filter((name) => name.endsWith('.ts'))
        .map((name) => name.replace(/ts$/, 'js'));
      const journeys = scripts.filter((name) => /\.(journey|spec)\.js$/.test(name));
      const modules = await Promise.all(
        scripts.filter((name) => name !== 'main.js' && !journeys.includes(name)).map((name) => import(join(cwd, name))),
      );
      const api = modules.find((module) => module.Api)?.Api;
      expect(api ?? scripts.includes('main.js'), 'an exported Api, or a main.ts').to.be.ok;
      const { url } = await freshDatabase();
      if (existsSync('existing.sql')) await sql(url, readFileSync('existing.sql', 'utf8'));

      if (api) {
        const described = await resolveApp(api, new Report(), loadControllers);
        expect(await signatureWarnings({ app: described, warnings: [] })).to.eql([]);
        const { app } = await serve(api, { ...QUIET, dataDir: scratchFolder(), databases: { default: { url } } });
        for (const exchange of exchangesOf(page)) await checkExchange(app, exchange);
      }
      if (existsSync('main.js')) {
        const main = launch(process.execPath, ['main.js'], {
          cwd,
          env: { PORT: '0', DATABASE_URL: url, CORBEL_DATA_DIR: scratchFolder() },
        });
        await main.waitFor(/listening/i);
        main.child.kill('SIGTERM');
        expect(await main.exit, main.output).to.equal(0);
      }
      if (journeys.length > 0) {
        const { code, output } = await run(
          join(root, 'node_modules/.bin/mocha'),
          ['--no-config', '--no-package', ...journeys],
          { cwd },
        );
        expect(code, output).to.equal(0);
      }
    });
  }
});
