import { join } from 'node:path';
import { expect } from 'chai';
import { afterTest } from '../../../support/lifetime.js';
import { scratchFolder } from '../../../support/paths.js';
import { installedPostgresOrSkip, startPostgres } from '../../../support/postgres-versions.js';
import { asSuperuser, freshDatabase, sql } from '../../../support/postgres.js';
import { run } from '../../../support/processes.js';
import { bootError, serve } from '../../../support/serve.js';
import { OFFICE } from '../rules/office.js';
import { tasksApp } from '../rules/tasks-app.js';
import { catalogueVersion, inProduction } from './project.js';

const on = (url: string) => ({ databases: { default: { url } } });
const { Api } = tasksApp({ rule: 'owner or admin' });

/** A word in braces stands for the name of that policy or trigger of the table task. */
const ALTERATIONS = [
  'drop policy {select} on task',
  'alter policy {select} on task using (true)',
  `alter policy {insert} on task with check (owner is not null)`,
  'alter policy {update} on task with check (true)',
  'alter policy {delete} on task to pg_monitor',
  'alter policy corbel_tenant on task using (true)',
  'alter policy corbel_tenant on task with check (true)',
  'alter policy corbel_tenant on task using (id = (select corbel_tenant()) or (select corbel_tenant()) is null)',
  'drop policy corbel_tenant on task; create policy corbel_tenant on task using (sys_client = (select corbel_tenant()) or (select corbel_tenant()) is null)',
  'drop policy corbel_tenant on task; create policy corbel_tenant on task as restrictive for select using (sys_client = (select corbel_tenant()) or (select corbel_tenant()) is null)',
  'alter table task disable row level security',
  'alter table task no force row level security',
  'alter table task disable trigger {change}',
  'alter table task enable replica trigger {change}',
  'create or replace trigger {change} before update on task for each row execute function {change}()',
  'create or replace trigger {change} before update of status or delete on task for each row execute function {change}()',
  'create or replace trigger {change} before update or delete on task for each row when (false) execute function {change}()',
  'create or replace trigger {change} before update or delete on task for each row execute function corbel_audit()',
  'create or replace trigger corbel_audit after update on task for each row execute function corbel_audit()',
  'create or replace function {change}() returns trigger language plpgsql as $$ begin return new; end $$',
  `alter function {change} set corbel.tenant = '*'`,
  'alter function {change} security definer',
  'alter function corbel_tenant immutable',
];

describe('a policy or trigger that was altered', () => {
  let urls, names: string[];
  const boot = async (url = urls.url) => (await serve(Api, on(url))).app.close();

  before(async () => {
    urls = await freshDatabase();
    await boot();
    const found = await sql(
      urls.url,
      `select polname as name from pg_policy where polrelid = 'task'::regclass union select tgname from pg_trigger where tgrelid = 'task'::regclass`,
    );
    names = found.map(({ name }) => name);
  });

  async function expectRefusalAndRepair(alteration: string) {
    await sql(urls.superuserUrl, alteration);
    expect((await inProduction(() => bootError(Api, on(urls.url)))).message).to.include('SCHEMA_BEHIND');
    await boot();
    await inProduction(boot);
  }

  for (const alteration of ALTERATIONS)
    it(`stops production, and is restored in development: ${alteration}`, () =>
      expectRefusalAndRepair(
        alteration.replace(/{(\w+)}/g, (_, word) => names.find((name) => name.includes(`_${word}_`))),
      ));

  it('is found out by one changed word, however deep', async () => {
    for (const [table, from, to] of [
      ['task', 'ADMIN', 'admin'],
      ['step', '.task_id', '.id'],
      ['step', 'EXISTS', 'NOT EXISTS'],
    ]) {
      const [{ policyname, qual }] = await sql(
        urls.url,
        `select * from pg_policies where tablename = $1 and cmd = 'SELECT'`,
        [table],
      );
      await expectRefusalAndRepair(`alter policy ${policyname} on ${table} using (${qual.replace(from, to)})`);
    }
  });

  it('is no alarm when nothing was altered, and a boot then writes nothing', async () => {
    const before = await catalogueVersion(urls.superuserUrl);
    const readOnly = new URL(urls.url);
    readOnly.search += `&options=${encodeURIComponent('-c default_transaction_read_only=on')}`;
    await boot();
    await inProduction(() => boot(readOnly.href));
    expect(await catalogueVersion(urls.superuserUrl)).to.eql(before);
  });

  it("is no alarm after a dump by an installed Postgres, and a restore on this run's", async function () {
    this.timeout(120_000);
    const [programs, folder] = [installedPostgresOrSkip(this), scratchFolder()];
    const server = await startPostgres(folder, 'temporary', programs);
    afterTest(() => server.stop());
    const [original, copy] = [await server.urlOf('original'), await freshDatabase()];
    for (const api of [Api, OFFICE]) await serve(api, on(original));
    const dump = join(scratchFolder(), 'dump.sql');
    for (const [program, ...args] of [
      ['pg_dump', '--no-owner', '--file', dump, asSuperuser(original, folder)],
      ['psql', '--set', 'ON_ERROR_STOP=1', '--file', dump, copy.url],
    ]) {
      const { code, output } = await run(join(programs, program), args);
      expect(code, output).to.equal(0);
    }
    for (const api of [Api, OFFICE]) await inProduction(() => serve(api, on(copy.url)));
  });
});
