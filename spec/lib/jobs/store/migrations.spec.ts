import { readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect } from 'chai';
import { getRollbackPlans } from 'pg-boss';
import { afterTest } from '../../../support/lifetime.js';
import { root, scratchFolder } from '../../../support/paths.js';
import { installedPostgresOrSkip, startPostgres } from '../../../support/postgres-versions.js';
import { asSuperuser, freshDatabase, sql } from '../../../support/postgres.js';
import { run } from '../../../support/processes.js';
import { bootError, serve } from '../../../support/serve.js';
import { inProduction, project } from '../../data/schema/project.js';
import { Api, ENTRY, FAILED, store } from './stored.js';

const PRODUCTION = { NODE_ENV: 'production' };
const settingsOf = ({ url, folder }) => ({
  migrationsDir: join(folder, 'migrations'),
  databases: { default: { url } },
});
const bootOnce = async (site) => (await serve(Api, settingsOf(site))).app.close();
const refusal = async (site) => (await inProduction(() => bootError(Api, settingsOf(site)))).message;
const versionIn = async (site) => (await site.sql('select version from corbel_jobs.version'))[0].version as number;

describe("pg-boss's tables", function () {
  this.timeout(120_000);

  it('are not made for an app without jobs', async () => {
    const site = await project();
    await site.boot({ text: ['string'] });
    expect(await site.sql(`select from pg_namespace where nspname = 'corbel_jobs'`)).to.eql([]);
  });

  it('come with a migration, which is not reverted over unfinished jobs', async () => {
    const site = await project();
    expect(await refusal(site))
      .to.include('create the tables of pg-boss')
      .and.include('corbel migrate generate');
    expect(await site.ok(ENTRY, 'generate')).not.to.match(/Note|Warning/);
    await site.ok(ENTRY, 'run', PRODUCTION);
    const catalogue = await site.version();
    await inProduction(() => bootOnce(site));
    expect(await site.version()).to.eql(catalogue);

    await store(site.superuserUrl);
    await store(site.superuserUrl, FAILED);
    const { code, output } = await site.migrate(ENTRY, 'revert');
    expect([code, output.includes('2 job(s) are waiting, running or failed')], output).to.eql([1, true]);
    expect(await site.ok(ENTRY, 'status')).to.include('up to date');
    await site.sql(`update corbel_jobs.job set state = 'completed'`);
    await site.ok(ENTRY, 'revert');
    expect(await site.sql(`select from pg_tables where schemaname = 'corbel_jobs'`)).to.eql([]);
  });

  it('keep their jobs when the migration follows a development boot, and have their policies checked', async () => {
    const site = await project();
    await bootOnce(site);
    await store(site.superuserUrl);
    await site.ok(ENTRY, 'generate');
    await site.ok(ENTRY, 'run');
    expect(await site.sql('select from corbel_jobs.job')).to.have.length(1);
    await site.sql('alter policy corbel_own on corbel_jobs.job_common using (true)');
    expect(await refusal(site)).to.include('replace the altered policy corbel_own on job_common');
  });

  it("are upgraded by a migration from pg-boss's plans, with their jobs and policies", async () => {
    const site = await project();
    await site.ok(ENTRY, 'generate');
    await site.ok(ENTRY, 'run');
    const newest = await versionIn(site);
    // pg-boss's own way back leaves the tables as an earlier release had them.
    const back = [0, 1, 2, 3].map((step) => getRollbackPlans('corbel_jobs', newest - step)).join('\n');
    site.write(`${Date.now()}-older.sql`, `-- up\n-- corbel: no-transaction\n${back}`);
    await site.ok(ENTRY, 'run');
    await store(site.superuserUrl);
    const guards = () => site.sql(`select * from pg_policies where schemaname = 'corbel_jobs' order by 2, 3`);
    const before = await guards();
    const summary = `upgrade the tables of pg-boss from version ${newest - 4} to ${newest}`;
    expect(await refusal(site)).to.include(summary);

    expect(await site.ok(ENTRY, 'generate')).to.include(summary);
    expect(site.lastMigration()).to.include('CREATE INDEX CONCURRENTLY');
    await site.ok(ENTRY, 'run', PRODUCTION);
    await inProduction(() => bootOnce(site));
    expect(await guards()).to.deep.include.members(before);
    await site.ok(ENTRY, 'revert');
    expect([await versionIn(site), await guards()]).to.eql([newest - 4, before]);
    expect(await site.sql('select from corbel_jobs.job')).to.have.length(1);
  });

  it('are upgraded by a development boot, which refuses a version that it cannot use', async () => {
    const site = await project();
    await bootOnce(site);
    const newest = await versionIn(site);
    for (const step of [0, 1, 2])
      await sql(site.url, `set corbel.tenant = '*'; ${getRollbackPlans('corbel_jobs', newest - step)}`);
    await bootOnce(site);
    expect(await versionIn(site)).to.equal(newest);
    for (const [change, cause] of [
      ['update corbel_jobs.version set version = 999', 'Install the newer pg-boss'],
      ['update corbel_jobs.version set version = 3', 'cannot upgrade'],
      ['delete from corbel_jobs.version', 'must have one row'],
    ]) {
      await site.sql(change);
      expect((await bootError(Api, settingsOf(site))).message)
        .to.include(cause)
        .and.include('PACKAGE_MISMATCH');
    }
  });

  it("come back from the manual's backup", async function () {
    const [programs, dataDir] = [installedPostgresOrSkip(this), scratchFolder()];
    const server = await startPostgres(dataDir, 'temporary', programs);
    afterTest(() => server.stop());
    const [url, copy, folder] = [await server.urlOf('original'), await freshDatabase(), scratchFolder()];
    await bootOnce({ url, folder });
    await store(asSuperuser(url, dataDir), { group_id: `(array['1', '2', 'none'])[n]` }, 3);
    const manual = readFileSync(join(root, 'docs/postgres.md'), 'utf8');
    const env = { PATH: programs + delimiter + process.env.PATH, DATABASE_URL: url, RESTORE_URL: copy.url };
    const commands = manual.match(/^PGOPTIONS=.*/gm).join('\n');
    expect(await run('sh', ['-ec', commands], { cwd: folder, env })).to.include({ code: 0, output: '' });
    await inProduction(() => bootOnce({ url: copy.url, folder }));
    const jobs = 'select * from corbel_jobs.job order by id';
    expect(await sql(copy.superuserUrl, jobs))
      .to.have.length(3)
      .and.eql(await sql(asSuperuser(url, dataDir), jobs));
  });
});
