import { readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect } from 'chai';
import { db } from 'corbel';
import { afterTest } from '../../../support/lifetime.js';
import { root, scratchFolder } from '../../../support/paths.js';
import { installedPostgresOrSkip, startPostgres } from '../../../support/postgres-versions.js';
import { asSuperuser, freshDatabase, managedUrl, sql } from '../../../support/postgres.js';
import { eventually, run } from '../../../support/processes.js';
import { bootError, serve } from '../../../support/serve.js';
import { standbyOf } from '../../../support/standby.js';
import { Note, SessionApi } from '../../../support/session-app.js';
import { ANN, BOB, Order } from '../../../support/shop-rows.js';
import { operations, Slug } from '../history/rows.js';
import { inProduction, project } from '../schema/project.js';
import { Place } from '../search/rows.js';
import { addProviderSchemas, confinedOf, on, roleOf } from './provider.js';

const TENANTS = [1, 2, 3];
const AWKWARD = `tab\t, line\n\\. and 'ü'`;

const MIGRATION = `-- up
create schema "Our reports"; create table "Our reports".totals (id serial, n int);
insert into "Our reports".totals (n) values (7); grant select on "Our reports".totals to pg_monitor;
grant create on schema public to pg_monitor;`;

/** The two blocks of commands below a heading of the manual. */
function commandsUnder(heading: string) {
  const section = readFileSync(join(root, 'docs/postgres.md'), 'utf8').split(`### ${heading}\n`)[1].split('\n#')[0];
  return [...section.matchAll(/^```sh\n(.*?)^```$/gms)].map(([, code]) => code);
}

/** Everything of the app's, as a superuser sees it. */
async function contentsOf(superuserUrl: string) {
  const ours = `in ('public', 'Our reports')`;
  const tables = await sql(
    superuserUrl,
    `select format('%I.%I', schemaname, tablename) as name from pg_tables where schemaname ${ours} and tablename <> 'theirs'`,
  );
  const queries = [
    ...tables.map(({ name }) => `table ${name}`),
    'table counted',
    `select sequencename, last_value from pg_sequences where schemaname ${ours} and sequencename !~ 'theirs'`,
    'table pg_policies',
    `select indexdef from pg_indexes where schemaname ${ours}`,
    'select pg_get_triggerdef(oid) from pg_trigger where not tgisinternal',
    `select relname, relrowsecurity, relforcerowsecurity,
       array(select (grantee::regrole, privilege_type)::text from aclexplode(relacl) where grantee <> relowner order by 1)
     from pg_class join pg_namespace n on n.oid = relnamespace where nspname ${ours} and relname !~ 'theirs'`,
    `select nspname, array(select unnest(nspacl)::text order by 1) from pg_namespace where nspname ${ours}`,
  ];
  const rowsOf = async (query) => [query, await sql(superuserUrl, `select t::text from (${query}) t order by 1`)];
  return Object.fromEntries(await Promise.all(queries.map(rowsOf)));
}

describe('with the programs of an installed Postgres', function () {
  this.timeout(120_000);
  let programs: string;
  let newDatabase: (name: string) => ReturnType<typeof freshDatabase>;

  // pg_dump cannot read a newer server, so the original is on its own version. The copy goes to this run's server.
  before(async function () {
    programs = installedPostgresOrSkip(this);
    const dataDir = scratchFolder();
    const server = await startPostgres(dataDir, 'temporary', programs);
    afterTest(() => server.stop());
    newDatabase = (name) => server.urlOf(name).then((url) => ({ url, superuserUrl: asSuperuser(url, dataDir) }));
  });

  for (const heading of ['As an ordinary owner', 'As a managed role']) {
    it(`the manual's backup restores everything on another server: ${heading}`, async () => {
      const isManaged = heading.includes('managed');
      const [original, copy] = [await newDatabase(isManaged ? 'managed' : 'owned'), await freshDatabase()];
      if (isManaged) {
        original.url = await managedUrl(original.superuserUrl);
        copy.url = await managedUrl(copy.superuserUrl, roleOf(original.url));
        for (const { url, superuserUrl } of [original, copy]) await addProviderSchemas(superuserUrl, url);
      }
      const { folder, write } = await project(scratchFolder(), original);
      write('1700000000000-reports.sql', MIGRATION);
      const boot = (url) => serve(SessionApi, { ...on(url), migrationsDir: join(folder, 'migrations') });
      const api = await boot(original.url);
      const cookies = [];
      for (const tenant of TENANTS) {
        const { headers } = await api.post('/login', { tenant, note: `${AWKWARD} of ${tenant}` });
        cookies.push(headers.getSetCookie()[0].split(';')[0]);
      }
      const [{ name: notes }] = await sql(
        original.url,
        `select tablename as name from pg_policies where policyname = 'corbel_tenant'`,
      );
      await sql(
        original.url,
        `set corbel.tenant = '*'; create materialized view counted as select count(*) from ${notes}`,
      );
      await boot(original.url);
      const withHistory = (url) =>
        serve({ schemas: [Slug, Place] }, { ...on(url), migrationsDir: join(folder, 'migrations') });
      const { app: recording } = await withHistory(original.url);
      await recording.runAs(ANN, () =>
        db().query(`insert into slugs (slug, target) values ('kept', ''), ('gone', '')`),
      );
      await recording.runAs(ANN, () => recording.repository(Slug).remove('gone'));
      await recording.runAs(ANN, () => db().query(`insert into places (name) values ('Café')`));

      const env = { PATH: programs + delimiter + process.env.PATH, DATABASE_URL: original.url, RESTORE_URL: copy.url };
      for (const commands of commandsUnder(heading)) {
        const script = commands.replace(/app(?=\$| NOLOGIN)/g, roleOf(original.url));
        const { code, output } = await run('sh', ['-ec', script], { cwd: folder, env });
        expect(code, output).to.equal(0);
        expect(output).not.to.match(/warning|error/i);
      }

      const contents = await contentsOf(original.superuserUrl);
      const counts = [notes, 'corbel_sessions', 'corbel_migrations', 'corbel_history_slugs'].map(
        (name) => contents[`table public.${name}`].length,
      );
      expect(counts).to.eql([3, 3, 1, 3]);
      expect(await contentsOf(copy.superuserUrl)).to.eql(contents);

      const restored = await inProduction(() => boot(copy.url));
      for (const [index, tenant] of TENANTS.entries()) {
        const cookie = cookies[index];
        expect((await restored.get('/notes', { cookie })).body).to.eql((await api.get('/notes', { cookie })).body);
        const texts = await restored.app.runAs({ id: 'u1', tenant }, () => db().query(`select text from ${notes}`));
        expect(texts).to.eql([{ text: `${AWKWARD} of ${tenant}` }]);
        expect((await restored.get('/peek', { cookie })).body).to.eql([]);
      }
      const added = await restored.app.runAs(ANN, () => restored.app.repository(Note).insert({ text: 'new' }));
      expect(added.id).to.equal(4);
      const { app: continued } = await inProduction(() => withHistory(copy.url));
      const slugs = continued.repository(Slug);
      const entries = await continued.runAs(ANN, () =>
        slugs.update('kept', { target: 'x' }).then(() => slugs.history('kept')),
      );
      expect(operations(entries)).to.eql(['insert', 'update']);
      await continued.runAs(ANN, async () => {
        await db().query(`insert into places (name) values ('Cafeteria')`);
        expect(await continued.repository(Place).count({}, { search: 'cafe' })).to.equal(2);
      });
    });
  }

  it('a managed role is confined on a standby, once it has booted on the primary', async () => {
    const { superuserUrl } = await newDatabase('replicated');
    const url = await managedUrl(superuserUrl);
    const api = { schemas: [Order] };
    const { app } = await serve(api, on(url));
    await app.runAs(ANN, () => app.repository(Order).insert({ reference: 'a' }));
    await sql(superuserUrl, `drop owned by ${confinedOf(url)}; drop role ${confinedOf(url)}`);

    const standbyUrl = (await standbyOf(programs, superuserUrl))(url);

    const { message } = await inProduction(() => bootError(api, on(standbyUrl)));
    expect(message).to.include('UNSAFE_DATABASE_ROLE').and.include('Boot the app once on the primary');
    await serve(api, on(url));
    const reader = await inProduction(() => eventually(() => serve(api, on(standbyUrl)), 60_000));
    const references = (who) => reader.app.runAs(who, () => db().query('select reference from orders'));
    expect([await references(ANN), await references(BOB)]).to.eql([[{ reference: 'a' }], []]);
  });
});
