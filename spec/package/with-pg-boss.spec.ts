import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { filesOf } from '../support/manual.js';
import { folderWithDependencies, installInto, packedTarball } from '../support/packed.js';
import { root } from '../support/paths.js';
import { freshDatabase } from '../support/postgres.js';
import { eventually, launch, run, succeeds } from '../support/processes.js';
import { SECRETS } from '../support/replica.js';
import { client } from '../support/serve.js';
import { OPTIONS } from './service.js';

const API = filesOf('docs/jobs.md').get('api.ts');
const MAIN = `import { bootstrap } from 'corbel';
import { Api } from './api.js';
const app = await bootstrap(Api, { host: '127.0.0.1', port: 0 });
console.log('ready', app.url, app.signToken({ id: 'ann', tenant: 1 }), '.');`;

/** Fails any import of pg-boss, or of Corbel's code for running jobs. */
const WATCH = `export const resolve = async (specifier, context, next) => {
  const found = await next(specifier, context);
  if (/pg-boss|lib\\/jobs\\/(?!jobs\\.js)/.test(found.url)) throw new Error('loaded ' + found.url);
  return found;
};`;
const WITHOUT_JOBS = `import { register } from 'node:module';
register('./watch.js', import.meta.url);
const { bootstrap, ServerApi } = await import('corbel');
class Api {}
ServerApi({ database: true })(Api);
await (await bootstrap(Api, { port: 0 })).close();
await import('pg-boss').catch(() => console.log('the watch works'));`;

describe('the installed package, with pg-boss', function () {
  this.timeout(300_000);
  let cwd: string;

  before(async () => {
    const { version } = JSON.parse(readFileSync(join(root, 'node_modules/pg-boss/package.json'), 'utf8'));
    cwd = await installInto(await folderWithDependencies(), await packedTarball(), `pg-boss@${version}`);
    const tsconfig = JSON.stringify({ compilerOptions: { ...OPTIONS, skipLibCheck: true, outDir: 'dist' } });
    const files = {
      'api.ts': API,
      'main.ts': MAIN,
      'tsconfig.json': tsconfig,
      'watch.js': WATCH,
      'plain.js': WITHOUT_JOBS,
    };
    for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
    await succeeds(cwd, join(root, 'node_modules/.bin/tsc'));
  });

  const corbel = async (args: string, env: Record<string, string>) => {
    const { code, output } = await run(join(cwd, 'node_modules/.bin/corbel'), args.split(' '), { cwd, env });
    expect(code, output).to.equal(0);
    return output;
  };

  async function start(env: Record<string, string>) {
    const app = launch(process.execPath, ['dist/main.js'], { cwd, env });
    const [, url, token] = await app.waitFor(/ready (\S+) (\S+) \./, 120_000);
    return {
      invoice: async () =>
        (await client(url, { authorization: `Bearer ${token}` }).post('/invoices', { email: 'bo' })).status,
      mailed: () => app.waitFor(/Mail to bo: Invoice 1/),
      async stop() {
        app.child.kill('SIGTERM');
        expect(await app.exit, app.output).to.equal(0);
        expect(app.output).to.not.match(/"level":[456]0/);
        return app.output;
      },
    };
  }

  it("runs the manual's jobs on the embedded Postgres", async () => {
    const app = await start({ DATABASE_URL: undefined });
    expect(await app.invoice()).to.equal(201);
    await app.mailed();
    await eventually(
      async () =>
        expect(await corbel('jobs list --state completed', { DATABASE_URL: undefined })).to.include('send-invoice'),
      60_000,
    );
    await app.stop();
  });

  it('runs them in production once they are migrated, on a web replica and a worker', async () => {
    const env = { ...SECRETS, NODE_ENV: 'production', DATABASE_URL: (await freshDatabase()).url };
    await corbel('migrate generate --name jobs', { DATABASE_URL: undefined });
    expect((await run(process.execPath, ['dist/main.js'], { cwd, env })).output).to.include('corbel migrate run');
    await corbel('migrate run', env);

    const web = await start({ ...env, CORBEL_JOBS__ROLE: 'web' });
    expect(await web.invoice()).to.equal(201);
    expect(await corbel('jobs list', env)).to.match(/send-invoice +waiting +1 /);
    expect(await web.stop()).to.not.include('Mail to');
    const worker = await start({ ...env, CORBEL_JOBS__ROLE: 'worker' });
    await worker.mailed();
    expect(await worker.invoice()).to.equal(404);
    await worker.stop();
  });

  it('does not load it for an app without jobs', async () => {
    const env = { DATABASE_URL: (await freshDatabase()).url };
    const { code, output } = await run(process.execPath, ['plain.js'], { cwd, env });
    expect([code, output.includes('the watch works')], output).to.eql([0, true]);
  });
});
