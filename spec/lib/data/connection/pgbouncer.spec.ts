import { expect } from 'chai';
import { db, HttpError } from 'corbel';
import { viaPgBouncer } from '../../../support/pgbouncer.js';
import { freshDatabase, managedUrl, sql } from '../../../support/postgres.js';
import { programOrSkip } from '../../../support/programs.js';
import { rejection, serve } from '../../../support/serve.js';
import { add, independent, ledger, nested, Secret, spoilCommit } from '../../core/ledger.js';

describe('behind PgBouncer in transaction mode', () => {
  let program: string;
  before(function () {
    program = programOrSkip(this, 'pgbouncer');
  });

  const via = (url: string) => viaPgBouncer(program, url);

  for (const role of ['owner', 'superuser', 'managed']) {
    it(`keeps tenants apart with the ${role} role's URL`, async () => {
      let pooled: string;
      const { app } = await ledger({
        superuser: role !== 'owner',
        via: async (url) => (pooled = await via(role === 'managed' ? await managedUrl(url) : url)),
      });
      const secrets = app.repository(Secret);
      const texts = async () => (await db().query('select text from secrets order by id')).map(({ text }) => text);
      const work = async (tenant: number) => {
        const own = [];
        for (let turn = 0; turn < 12; turn++) {
          const text = `${tenant}-${turn}`;
          if (turn % 3 === 0)
            await rejection(nested(() => secrets.insert({ text }).then(() => db().query('select 1 / 0'))));
          else
            own.push((await (turn % 3 === 1 ? secrets.insert({ text }) : nested(() => secrets.insert({ text })))).text);
          expect(await texts()).to.eql(own);
          expect(await secrets.count({})).to.equal(own.length);
          const refusal = await rejection(app.runAs({ id: 'nobody' }, texts));
          expect(refusal.message).to.include('tenant');
        }
      };
      await app.runAs({ id: 'u', tenant: 9 }, () => secrets.insert({ text: 'of a tenant that is away' }));
      await Promise.all([1, 2, 3, 4, 5].map((tenant) => app.runAs({ id: 'u', tenant }, () => work(tenant))));

      const left = `select coalesce(current_setting('corbel.tenant', true), '') as tenant, current_user = session_user as "isSelf"`;
      for (let turn = 0; turn < 4; turn++) expect(await sql(pooled, left)).to.eql([{ tenant: '', isSelf: true }]);
    });
  }

  it('commits and rolls back requests', async () => {
    const app = await ledger({ via });
    expect((await app.run(() => add('a'))).status).to.equal(200);
    expect((await app.run(() => add('b').then(() => Promise.reject(new HttpError(400))))).status).to.equal(400);
    expect((await app.run(() => add('c').then(spoilCommit))).status).to.equal(409);
    expect(await app.stored()).to.eql(['a']);
  });

  it('takes away a lock that a transaction would leave on the server', async () => {
    const app = await ledger({ via });
    await app.job(() => nested(() => db().query('select pg_advisory_lock(7)')));
    const locks = `select from pg_locks join pg_database d on d.oid = database where locktype = 'advisory' and datname = current_database()`;
    expect(await sql(app.url, locks)).to.eql([]);
  });

  it('tells independent work that it waits for its own request, and cancels its statement', async () => {
    const app = await ledger({ via, database: { statementTimeoutMs: 600_000 } });
    const { code } = await rejection(app.job(() => nested(() => add('a').then(() => independent(() => add('a'))))));
    expect([code, await app.stored()]).to.eql(['TRANSACTION_MISUSE', []]);
  });

  it('lets replicas make the schema together', async () => {
    const databases = { default: { url: await via((await freshDatabase()).url) } };
    const replicas = await Promise.all(
      [1, 2, 3].map(() => serve({ controllers: [], schemas: [Secret] }, { databases })),
    );
    for (const [index, { app }] of replicas.entries()) {
      const row = await app.runAs({ id: 'u', tenant: 1 }, () => app.repository(Secret).insert({ text: 'a' }));
      expect(row.id).to.equal(index + 1);
    }
  });
});
