import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { expect } from 'chai';
import { viaPgBouncer } from '../../../support/pgbouncer.js';
import { freshDatabase, managedUrl, sql } from '../../../support/postgres.js';
import { eventually } from '../../../support/processes.js';
import { programOrSkip } from '../../../support/programs.js';
import { startReplica } from '../../../support/replica.js';
import { client, serve } from '../../../support/serve.js';
import { ANN, gate, KeyedApi, newKey } from './fixtures/keyed-app.js';

for (const setup of ['as an owner', 'as a managed role', 'behind PgBouncer', 'where REPEATABLE READ is the default'])
  describe(`an idempotency key on two replicas, ${setup}`, () => {
    let replicas: Awaited<ReturnType<typeof serve>>[];
    let url: string, superuserUrl: string;
    const on = (index: number) => replicas[index % 2].as(ANN);
    const effects = async (memo: string) =>
      (await sql(superuserUrl, 'select from payment where memo = $1', [memo])).length;

    before(async function () {
      ({ url, superuserUrl } = await freshDatabase());
      const database = new URL(url).pathname.slice(1);
      if (setup.includes('managed')) url = await managedUrl(superuserUrl);
      if (setup.includes('PgBouncer')) url = await viaPgBouncer(programOrSkip(this, 'pgbouncer'), url);
      if (setup.includes('REPEATABLE'))
        await sql(url, `alter database ${database} set default_transaction_isolation = 'repeatable read'`);
      const settings = { databases: { default: { url, poolSize: 3, poolTimeoutMs: 20_000 } } };
      replicas = [await serve(KeyedApi, settings), await serve(KeyedApi, settings)];
    });

    for (const path of ['/payments', '/payments/serializable'])
      it(`gives ten calls at once of ${path} one effect`, async () => {
        for (let round = 0; round < 5; round++) {
          const [key, memo] = [newKey(), randomUUID()];
          const answers = await Promise.all(Array.from({ length: 10 }, (_, n) => on(n).post(path, { memo }, key)));
          const passed = [...answers.filter(({ status }) => status !== 409), await on(0).post(path, { memo }, key)];
          expect(passed[0].status, passed[0].text).to.be.below(300);
          expect(new Set(passed.map(({ status, text }) => status + text)).size).to.equal(1);
          expect(passed.filter(({ headers }) => !headers.has('idempotent-replayed'))).to.have.length(1);
          expect(await effects(memo)).to.equal(1);
        }
      });

    for (const path of ['/payments/plain', '/payments/serializable'])
      it(`answers 409 while ${path} is in flight, and then repeats its answer`, async () => {
        const [key, order] = [newKey(), { memo: randomUUID(), held: true }];
        const first = on(0).post(path, order, key);
        await once(gate, 'reached');
        const second = await on(1).post(path, order, key);
        gate.emit('open');
        expect(second.body).to.include({ status: 409, code: 'IDEMPOTENCY_KEY_IN_USE' });
        expect(second.headers.get('retry-after')).to.equal('1');
        const { body } = await first;
        expect(body.isolation === 'serializable').to.equal(path.endsWith('serializable'));
        expect((await on(1).post(path, order, key)).body).to.deep.equal(body);
        const locks = `select from pg_locks join pg_database d on d.oid = database where locktype = 'advisory' and datname = current_database()`;
        expect(await sql(superuserUrl, locks)).to.deep.equal([]);
      });

    it('leaves no key when the request fails', async () => {
      const [key, memo] = [newKey(), randomUUID()];
      for (const failWith of [402, 500, 402])
        expect((await on(0).post('/payments/plain', { memo, failWith }, key)).status).to.equal(failWith);
      expect((await on(1).post('/payments/plain', { memo }, key)).status).to.equal(200);
      expect(await effects(memo)).to.equal(1);
    });

    if (setup !== 'as an owner') return;

    it('leaves no key when the replica is killed', async function () {
      this.timeout(90_000);
      const main = new URL('keyed-main.js', import.meta.url);
      const { replica, url: address } = await startReplica({ DATABASE_URL: url }, main);
      const [key, memo] = [newKey(), randomUUID()];
      const doomed = client(address, { authorization: `Bearer ${replicas[0].app.signToken(ANN)}` });
      const lost = doomed.post('/payments/plain', { memo, held: true }, key).catch(() => 'lost');
      await replica.waitFor(/reached/);
      replica.child.kill('SIGKILL');
      expect(await lost).to.equal('lost');
      await eventually(async () => expect((await on(0).post('/payments/plain', { memo }, key)).status).to.equal(200));
      expect(await effects(memo)).to.equal(1);
    });

    it('has one effect when the client leaves and tries again', async () => {
      const [key, order, leaving] = [newKey(), { memo: randomUUID(), held: true }, new AbortController()];
      const { app } = replicas[0];
      const headers = { ...key, authorization: `Bearer ${app.signToken(ANN)}`, 'content-type': 'application/json' };
      const sent = { method: 'POST', headers, body: JSON.stringify(order), signal: leaving.signal };
      const left = fetch(`${app.url}/payments/plain`, sent).catch(() => undefined);
      await once(gate, 'reached');
      leaving.abort();
      await left;
      expect((await on(1).post('/payments/plain', order, key)).status).to.equal(409);
      gate.emit('open');
      const again = await eventually(async () => {
        const answer = await on(1).post('/payments/plain', order, key);
        expect(answer.status).to.equal(200);
        return answer;
      });
      expect(again.headers.get('idempotent-replayed')).to.equal('true');
      expect(await effects(order.memo)).to.equal(1);
    });

    it('keeps neither the row nor the key when one of them cannot be committed', async () => {
      await sql(superuserUrl, `create function fail() returns trigger language plpgsql as 'begin raise ''No.''; end'`);
      for (const table of ['payment', 'corbel_idempotency_keys']) {
        const [key, memo] = [newKey(), randomUUID()];
        await sql(
          superuserUrl,
          `create constraint trigger fail after insert on ${table} initially deferred for each row execute function fail()`,
        );
        const { status } = await on(0).post('/payments', { memo }, key);
        await sql(superuserUrl, `drop trigger fail on ${table}`);
        expect([status, await effects(memo)]).to.deep.equal([500, 0]);
        expect([(await on(1).post('/payments', { memo }, key)).status, await effects(memo)]).to.deep.equal([201, 1]);
      }
    });
  });
