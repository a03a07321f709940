import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { viaPgBouncer } from '../../../support/pgbouncer.js';
import { freshDatabase, sql } from '../../../support/postgres.js';
import { programOrSkip } from '../../../support/programs.js';
import { startRedis } from '../../../support/redis.js';
import { serve } from '../../../support/serve.js';
import { from, inTurn, LIMITED, newKey, statuses } from './fixtures/limited-app.js';

for (const store of ['Postgres', 'Postgres behind PgBouncer', 'Redis']) {
  describe(`rate limits on two replicas, in ${store}`, () => {
    let replicas: Awaited<ReturnType<typeof serve>>[];
    /** Every key with its count. */
    let stored: () => Promise<string[]>;
    const on = (index: number) => replicas[index % 2];
    const total = async () => (await stored()).reduce((sum, line) => sum + Number(line.split(' ')[1]), 0);

    before(async function () {
      const { url: direct } = await freshDatabase();
      const url = store.includes('PgBouncer') ? await viaPgBouncer(programOrSkip(this, 'pgbouncer'), direct) : direct;
      const redis = store === 'Redis' ? await startRedis(this) : undefined;
      const settings = {
        trustProxy: 1,
        cors: true,
        databases: { default: { url, poolSize: 2, poolTimeoutMs: 10_000 } },
        redis: { url: redis?.url, timeoutMs: 10_000 },
      };
      replicas = await inTurn(2, () => serve(LIMITED, settings));
      stored = async () => {
        if (!redis) return (await sql(direct, 'select * from corbel_rate_limits')).map((r) => `${r.key} ${r.calls}`);
        const keys = (await redis.command('KEYS *')) as unknown as string[];
        const counts = (await redis.command(`MGET ${keys.join(' ')}`)) as unknown as string[];
        return keys.map((key, index) => `${key} ${counts[index] ?? 0}`);
      };
    });

    it('lets exactly the limit through, each with a place of its own', async () => {
      const key = newKey();
      const answers = await Promise.all(Array.from({ length: 80 }, (_, index) => on(index).get('/many', key)));
      const passed = answers.filter(({ status }) => status < 400);
      expect(passed.map(({ headers }) => Number(/r=(\d+)/.exec(headers.get('ratelimit'))[1]))).to.have.members([
        ...Array(25).keys(),
      ]);
      expect(statuses(answers).filter((status) => status === 429)).to.have.length(55);
    });

    it('refuses with Retry-After and the RateLimit headers, which a page may read', async () => {
      const key = { ...newKey(), origin: 'https://shop.test' };
      const [first, second] = await inTurn(2, (index) => on(index).get('/one', key));
      for (const { headers } of [first, second]) {
        expect(headers.get('ratelimit-policy')).to.equal('"key";q=1;w=3600');
        expect(headers.get('ratelimit')).to.match(/^"key";r=0;t=3(600|5\d\d)$/);
        expect(headers.get('access-control-expose-headers')).to.include('RateLimit,RateLimit-Policy,Retry-After');
      }
      expect(first.headers.has('retry-after')).to.equal(false);
      expect(second.body).to.include({ status: 429, code: 'RATE_LIMITED' });
      expect(Number(second.headers.get('retry-after'))).to.be.within(3500, 3600);
    });

    it('counts a 400, and a 500 that rolls back', async () => {
      const key = newKey();
      const answers = await inTurn(3, (index) => on(index).post('/fail', { amount: index || 'x' }, key));
      expect(statuses(answers)).to.deep.equal([400, 500, 429]);
      expect(answers[0].headers.get('ratelimit')).to.include('r=1');
    });

    it('counts a 401 by address, and a 403 by user', async () => {
      const guesses = await inTurn(3, (i) => on(i).get('/login', { ...from('10.0.0.1'), authorization: 'Bearer x' }));
      expect(statuses(guesses)).to.deep.equal([401, 401, 429]);
      const tries = await inTurn(3, (index) => on(index).as({ id: 'clerk' }).get('/admin'));
      expect(statuses(tries)).to.deep.equal([403, 403, 429]);
    });

    it("shares a class's budget among its routes, and spends neither budget on a refusal", async () => {
      const as = (index: number, id: string) => on(index).as({ id, tenant: 7 });
      const sent = await inTurn(5, (index) => as(index, 'ann').post('/memos/send'));
      expect(statuses(sent)).to.deep.equal([204, 204, 429, 429, 429]);
      expect(sent[0].headers.get('ratelimit-policy')).to.equal('"tenant";q=4;w=3600, "user";q=2;w=3600');
      expect((await as(0, 'ann').post('/memos', { text: 'a' })).headers.get('ratelimit')).to.include('r=1');
      expect((await as(0, 'bob').get('/memos')).status).to.equal(200);
      const before = await total();
      expect((await as(1, 'bob').post('/memos/send')).status).to.equal(429);
      expect(await total()).to.equal(before);
      expect((await on(1).as({ id: 'ann', tenant: 8 }).get('/memos')).status).to.equal(200);
    });

    it('keeps a flood of refused calls from the store', async () => {
      const [key, before] = [newKey(), await total()];
      await Promise.all(Array.from({ length: 100 }, (_, index) => on(index).get('/one', key)));
      expect((await total()) - before).to.equal(2);
    });

    it('does so too when a limit by address stands before the one that refuses', async () => {
      const [user, before] = [on(0).as({ id: 'flooder' }), await total()];
      const answers = await inTurn(40, () => user.get('/both', from('10.0.0.2')));
      expect(statuses(answers)).to.deep.equal([204, ...Array(39).fill(429)]);
      expect((await total()) - before).to.be.below(8);
    });

    it('serves more writes at once than the pool has connections', async () => {
      const answers = await Promise.all(Array.from({ length: 20 }, () => on(0).post('/write', undefined, newKey())));
      expect(statuses(answers)).to.deep.equal(Array(20).fill(204));
    });

    it('stores a key of any size as a short hash', async () => {
      expect((await on(0).get('/one', { 'x-key': 'secret'.repeat(1000) })).status).to.equal(204);
      for (const line of await stored()) expect(line).to.match(/^(corbel:rate:)?[\w-]{43} \d+$/);
    });

    it('renews a budget once its window has ended', async () => {
      const key = newKey();
      expect((await on(0).get('/brief', key)).status).to.equal(204);
      await sleep(1100);
      expect((await on(0).get('/brief', key)).status).to.equal(204);
    });

    it('pays no heed to a replica whose clock is ahead', async () => {
      const [key, { now }] = [newKey(), Date];
      await on(0).get('/one', key);
      Date.now = () => now() + 2 * 3600_000;
      const late = await on(1)
        .get('/one', key)
        .finally(() => (Date.now = now));
      expect(late.status).to.equal(429);
      expect(Number(late.headers.get('retry-after'))).to.be.within(3500, 3600);
    });
  });
}
