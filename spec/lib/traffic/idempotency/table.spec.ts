import { join } from 'node:path';
import { expect } from 'chai';
import { Controller, Database, db, Idempotent, Post } from 'corbel';
import { freshDatabase, managedUrl, sql } from '../../../support/postgres.js';
import { eventually } from '../../../support/processes.js';
import { bootError, rejection, serve } from '../../../support/serve.js';
import { inProduction, project } from '../../data/schema/project.js';
import { ANN, KeyedApi, newKey } from './fixtures/keyed-app.js';
import { Api } from './fixtures/rowless-app.js';

const KEYS = 'corbel_idempotency_keys';
const MODULE = `export { Api } from '${new URL('fixtures/rowless-app.js', import.meta.url)}';`;
const at = (url: string) => ({ databases: { default: { url } } });

describe('the table of idempotency keys', function () {
  this.timeout(120_000);

  for (const role of ['an owner', 'a superuser', 'a managed role'])
    it(`is hidden from the SQL of an app that connects as ${role}`, async () => {
      const { url: owner, superuserUrl } = await freshDatabase();
      const url = role === 'an owner' ? owner : role === 'a superuser' ? superuserUrl : await managedUrl(superuserUrl);
      const { app, as } = await serve(KeyedApi, at(url));
      await as(ANN).post('/payments', { memo: 'confidential' }, newKey());
      const [stored] = await sql(superuserUrl, `select * from ${KEYS}`);
      expect(stored).to.include({ tenant: '1', caller: 'ann', route: 'POST /payments' });
      expect(stored.answer.includes('confidential')).to.equal(false);
      const asOther = (text: string, values?: unknown[]) =>
        app.runAs({ ...ANN, tenant: 2 }, () => db().query(text, values));
      expect(await asOther(`select * from ${KEYS}`)).to.deep.equal([]);
      expect(await asOther('select kept_answer from corbel_claim_key($1, 1)', [stored.id])).to.deep.equal([
        { kept_answer: null },
      ]);
      await asOther(`delete from ${KEYS}`);
      await rejection(asOther(`truncate ${KEYS}`));
      await rejection(asOther(`insert into ${KEYS} values ('a', '2', '', '', '', '', now())`));
      expect(await sql(superuserUrl, `select * from ${KEYS}`)).to.deep.equal([stored]);
    });

  it('lets a key expire, and removes the expired ones', async () => {
    const [{ url, superuserUrl }, key] = [await freshDatabase(), newKey()];
    const { post } = await serve(Api, { ...at(url), idempotency: { retentionSeconds: 7200 } });
    const first = await post('/draw?n=1', undefined, key);
    const [{ hours }] = await sql(
      superuserUrl,
      `select round(extract(epoch from expires_at - now()) / 3600) as hours from ${KEYS}`,
    );
    expect(hours).to.equal('2');
    await sql(superuserUrl, `update ${KEYS} set expires_at = now()`);
    const second = await post('/draw?n=2', undefined, key);
    expect([second.status, second.text === first.text]).to.deep.equal([200, false]);

    await sql(
      superuserUrl,
      `insert into ${KEYS} select int4send(n), '', '', '', '', '', now() from generate_series(1, 5001) n`,
    );
    await serve(Api, at(url));
    await eventually(async () => expect(await sql(superuserUrl, `select from ${KEYS}`)).to.have.length(1));
    expect((await post('/draw?n=2', undefined, key)).text).to.equal(second.text);
  });

  it('is not made for an app that does not use it', async () => {
    @Controller({ name: '' })
    class Plain {
      @Post('/') write() {}
    }
    const { url } = await freshDatabase();
    const { post } = await serve({ controllers: [Plain], database: true }, at(url));
    expect((await post('/', undefined, newKey('"malformed'))).status).to.equal(204);
    expect(await sql(url, `select to_regclass('${KEYS}') as found`)).to.deep.equal([{ found: null }]);
  });

  it('arrives by a migration, serves a role that owns nothing, and leaves by a revert', async () => {
    const { ok, url, folder, sql } = await project();
    const migrationsDir = join(folder, 'migrations');
    await ok(MODULE, 'generate');
    expect((await inProduction(() => bootError(Api, { ...at(url), migrationsDir }))).message).to.include(
      'SCHEMA_BEHIND',
    );
    await ok(MODULE, 'run', { NODE_ENV: 'production' });

    const role = `user_${new URL(url).pathname.slice(1)}`;
    await sql(`CREATE ROLE ${role} LOGIN PASSWORD 'p'; GRANT CONNECT ON DATABASE ${role.slice(5)} TO ${role};
      GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO ${role}`);
    const asUser = Object.assign(new URL(url), { username: role, password: 'p' }).href;
    const [{ post }, key] = [await inProduction(() => serve(Api, { ...at(asUser), migrationsDir })), newKey()];
    const [first, second] = [await post('/draw', undefined, key), await post('/draw', undefined, key)];
    expect([second.status, second.text]).to.deep.equal([200, first.text]);

    await ok(MODULE, 'revert');
    expect(await sql(`select to_regclass('${KEYS}') as found`)).to.deep.equal([{ found: null }]);
  });

  it('replays a row as this release stores it', async () => {
    const { url, superuserUrl } = await freshDatabase();
    const ann = (await serve(KeyedApi, at(url))).as(ANN);
    const row = [
      '20c72e1a1ee1acf22566cdc051ca9a048f15b101cc943bf437628282392d1aae',
      'd34c03f8282d426ba178160d1e82118d1b1c7b330e9a2a2a06e9b160c74839dd',
      'e1893d49ff01226c290a790ff7a7c884575920f7cf3d1a7701250940416d58791728337f99cb41af7a642745d6f789408b3248124f6748fb8885d90b088ed3da76b20924710028d25baa2b802e6e5a096e359dcdf6e9a5486648c38a976049367bc9c8472cbdd508837dd56c0e7ca0f4a57e3154ee99eddfe1621c7ffa04a8c9c29f225b5da3d2bf793890a47793a8ace5213b1996854121ebc9e918',
    ].map((hex) => Buffer.from(hex, 'hex'));
    await sql(superuserUrl, `insert into ${KEYS} values ($1, '1', 'ann', '', $2, $3, 'infinity')`, row);
    const { body, headers } = await ann.post('/payments/plain?a=1', { memo: 'kept' }, newKey('pinned'));
    expect([body.id, headers.get('idempotent-replayed')]).to.deep.equal([1, 'true']);
  });

  it("does not lend its view of all tenants to the app's deferred triggers", async () => {
    const { url, superuserUrl } = await freshDatabase();
    const { as } = await serve(KeyedApi, at(url));
    await as({ ...ANN, tenant: 2 }).post('/payments', { memo: 'theirs' });
    await sql(
      url,
      `create function alone() returns trigger language plpgsql as 'begin assert (select count(*) = 1 from payment); return null; end';
      create constraint trigger alone after insert on payment initially deferred for each row execute function alone()`,
    );
    expect((await as(ANN).post('/payments', { memo: 'mine' }, newKey())).status).to.equal(201);
    expect(await sql(superuserUrl, `select from ${KEYS}`)).to.have.length(1);
  });

  it('gets no key when another database refuses to commit', async () => {
    @Controller({ name: '' })
    class Elsewhere {
      @Post('/') @Idempotent() @Database({ name: 'other' }) async write() {
        await db().query('insert into twice values (1), (1)');
      }
    }
    const [own, other] = [await freshDatabase(), await freshDatabase()];
    await sql(other.url, 'create table twice (n integer unique initially deferred)');
    const databases = { default: { url: own.url }, other: { url: other.url } };
    const { post } = await serve({ controllers: [Elsewhere] }, { databases });
    expect((await post('/', undefined, newKey())).body.code).to.equal('DUPLICATE_VALUE');
    expect(await sql(own.superuserUrl, `select from ${KEYS}`)).to.deep.equal([]);
  });
});
