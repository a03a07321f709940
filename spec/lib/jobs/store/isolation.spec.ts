import { randomBytes } from 'node:crypto';
import { expect } from 'chai';
import { db } from 'corbel';
import { viaPgBouncer } from '../../../support/pgbouncer.js';
import { freshDatabase, managedUrl, sql } from '../../../support/postgres.js';
import { programOrSkip } from '../../../support/programs.js';
import { bootError, rejection, serve } from '../../../support/serve.js';
import { Api, store } from './stored.js';

const on = (url: string) => ({ databases: { default: { url } } });
type Urls = Awaited<ReturnType<typeof freshDatabase>>;

/** The boot says what to grant, and that is enough. */
async function ownerOfNothing({ url, superuserUrl }: Urls) {
  await (await serve(Api, on(url))).app.close();
  const role = `guest_${randomBytes(6).toString('hex')}`;
  await sql(
    superuserUrl,
    `create role ${role} login password 'guest'; grant all on all tables in schema public to ${role}`,
  );
  const guest = Object.assign(new URL(url), { username: role, password: 'guest' }).href;
  const [{ code, fix }] = (await bootError(Api, on(guest))).mistakes;
  expect(code).to.equal('UNSAFE_DATABASE_ROLE');
  await sql(url, fix.split('run: ')[1]);
  return guest;
}

const ROLES: Record<string, (urls: Urls, context: Mocha.Context) => string | Promise<string>> = {
  'an owner': ({ url }) => url,
  'a superuser': ({ superuserUrl }) => superuserUrl,
  'a managed role': ({ superuserUrl }) => managedUrl(superuserUrl),
  'a role that owns nothing': ownerOfNothing,
  'an owner behind PgBouncer': ({ url }, context) => viaPgBouncer(programOrSkip(context, 'pgbouncer'), url),
};

describe("the app's SQL and the tables of jobs", function () {
  this.timeout(60_000);

  for (const [role, urlFor] of Object.entries(ROLES))
    it(`reads only its tenant's jobs, and writes none, as ${role}`, async function () {
      const urls = await freshDatabase();
      const { app, get } = await serve(Api, on(await urlFor(urls, this)));
      await store(urls.superuserUrl, { group_id: `(array['1', '2', 'none'])[n]` }, 3);
      const stored = () => sql(urls.superuserUrl, 'select * from corbel_jobs.job order by id');
      const before = await stored();
      const tables = await sql(urls.superuserUrl, `select tablename from pg_tables where schemaname = 'corbel_jobs'`);
      expect(tables.length).to.be.above(8);

      for (const [actor, groups] of [
        [{ id: 'ann', tenant: 1 }, ['1']],
        [{ id: 'nomad' }, []],
        [{ anonymous: true }, []],
      ] as const)
        await app.runAs(actor, async () => {
          for (const { tablename } of tables) {
            const rows = await db().query(`select * from corbel_jobs.${tablename}`);
            const holdsJobs = ['job', 'job_common'].includes(tablename);
            expect(
              rows.map((row) => row.group_id),
              tablename,
            ).to.eql(holdsJobs ? groups : []);
            await db().query(`delete from corbel_jobs.${tablename}`);
            await rejection(db().query(`truncate corbel_jobs.${tablename} cascade`));
          }
          const writes = [
            `insert into corbel_jobs.schedule (name, cron) values ('mail', '* * * * *')`,
            `select corbel_jobs.create_queue('mine', '{"policy": "standard", "partition": true}')`,
          ];
          for (const table of ['corbel_jobs.job', 'corbel_jobs.job_common']) {
            await db().query(`update ${table} set data = '{"caller": {"tenant": 2}}'`);
            for (const group of [`'1'`, `'2'`, `'none'`, 'null'])
              writes.push(`insert into ${table} (name, group_id) values ('mail', ${group})`);
          }
          for (const write of writes) expect((await rejection(db().query(write))).code, write).to.equal('42501');
          await db().query(`select corbel_jobs.job_table_run('delete from corbel_jobs.job')`);
          await rejection(db().query(`select corbel_jobs.delete_queue('mail')`));
        });

      expect(await stored()).to.eql(before);
      const all = await app.runAs({ id: 'ops', allTenants: true }, () => db().query('select from corbel_jobs.job'));
      expect(all).to.have.length(3);
      expect((await get('/metrics')).text).to.include('jobs_delayed{name="mail"} 3');
    });
});
