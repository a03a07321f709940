import { expect } from 'chai';
import { db } from 'corbel';
import { freshDatabase, managedUrl, sql } from '../../../support/postgres.js';
import { eventually } from '../../../support/processes.js';
import { rejection, serve } from '../../../support/serve.js';
import { nested } from '../../core/ledger.js';
import { inProduction } from '../schema/project.js';
import { on } from '../tenants/provider.js';
import { Account, ALL, ANN, API, BOB, operations, Slug } from './rows.js';

type Database = Awaited<ReturnType<typeof freshDatabase>>;

async function ownsNothing({ url, superuserUrl }: Database) {
  await serve(API, on(url));
  const role = `guest_${new URL(url).pathname.slice(1)}`;
  await sql(
    superuserUrl,
    `create role ${role} login password 'guest'; grant connect on database ${new URL(url).pathname.slice(1)} to ${role};
     grant usage on schema public, "Odd $$ schema" to ${role};
     grant select, insert, update, delete on all tables in schema public, "Odd $$ schema" to ${role}`,
  );
  return Object.assign(new URL(url), { username: role, password: 'guest' }).href;
}

const ROLES: Record<string, (database: Database) => Promise<string> | string> = {
  'the owner': ({ url }) => url,
  'a superuser': ({ superuserUrl }) => superuserUrl,
  'a managed role': ({ superuserUrl }) => managedUrl(superuserUrl),
  'a role that owns nothing': ownsNothing,
};

const COLUMNS = 'row_key, tenant, is_closed, operation, changed_by, changed_at, changes, column_marks';
const CHANGES = [
  `insert into corbel_history_accounts (${COLUMNS}) select ${COLUMNS} from corbel_history_accounts`,
  `update corbel_history_accounts set changed_by = 'someone'`,
  'delete from corbel_history_accounts',
  'with gone as (delete from corbel_history_accounts returning 1) select count(*) from gone',
  'merge into corbel_history_accounts using (select) one on true when matched then delete',
  'truncate corbel_history_accounts',
  'truncate accounts',
  'truncate plans',
];

describe('the table of a history', () => {
  for (const [role, urlOf] of Object.entries(ROLES)) {
    it(`shows entries with their row, and refuses the app's changes, as ${role}`, async () => {
      const database = await freshDatabase();
      const url = await urlOf(database);
      const boot = () => serve(API, on(url));
      const { app } = await (role.includes('nothing') ? inProduction(boot) : boot());
      const accounts = app.repository<any>(Account);
      const { id } = await app.runAs(ANN, () => accounts.insert({ name: 'a' }));
      const seenBy = async (who) => (await app.runAs(who, () => db().query('table corbel_history_accounts'))).length;
      expect([await seenBy(ANN), await seenBy(BOB), await seenBy({ id: 'nobody' }), await seenBy(ALL)]).to.eql([
        1, 0, 0, 1,
      ]);

      // What Corbel's own writes were let through by must not last for the rest of their transaction.
      const after = {
        write: [ANN, () => accounts.update(id, { name: 'b' })],
        erase: [ALL, () => accounts.eraseHistory(id + 1, { tenant: 1 })],
      } as const;
      for (const [who, first] of Object.values(after)) {
        for (const change of CHANGES) {
          const error = await rejection(app.runAs(who, () => nested(() => first().then(() => db().query(change)))));
          expect(error.code, `${change}: ${error.message}`).to.equal('42501');
        }
      }
      expect((await app.runAs(ANN, () => accounts.history(id))).map(({ by }) => by)).to.eql(['ann']);

      await sql(database.superuserUrl, `create policy mine on accounts as restrictive using (name <> 'a')`);
      expect(await seenBy(ANN)).to.equal(0);
      expect(await app.runAs(ALL, () => accounts.eraseHistory(id, { tenant: 1 }))).to.equal(1);
    });
  }

  it('is pruned in batches by several replicas, and only when a retention is set', async () => {
    const { url, superuserUrl } = await freshDatabase();
    const { app } = await serve(API, on(url));
    const slugs = app.repository(Slug);
    await app.runAs(ANN, () =>
      db().query(`insert into slugs (slug, target) select n, '' from generate_series(1, 11000) n`),
    );
    await sql(
      superuserUrl,
      `set session_replication_role = replica;
       update corbel_history_slugs set changed_at = now() - interval '1 day' * case row_key when '1' then 29 else 31 end`,
    );
    const count = async () => (await sql(superuserUrl, 'select count(*)::int from corbel_history_slugs'))[0].count;
    await serve(API, on(url));
    expect(await count()).to.equal(11_000);
    await Promise.all([1, 2].map(() => serve(API, { ...on(url), history: { retentionDays: 30 } })));
    await eventually(async () => expect(await count()).to.equal(1));
    expect(operations(await app.runAs(ANN, () => slugs.history('1')))).to.eql(['insert']);
  });
});
