import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import fc from 'fast-check';
import jwt from 'jsonwebtoken';
import { scratchFolder } from '../../support/paths.js';
import { viaPgBouncer } from '../../support/pgbouncer.js';
import { dropConnections, freshDatabase, sql } from '../../support/postgres.js';
import { eventually } from '../../support/processes.js';
import { programOrSkip } from '../../support/programs.js';
import { client, ISSUER, SECRET } from '../../support/serve.js';
import { MISHAPS, MOMENTS } from './app.js';
import { follow, keptAlive } from './fleet.js';

const TENANTS = [1, 2, 3];
const CLIENTS = 6;
const PATIENCE_MS = 150_000;
const FAULTS = MISHAPS.flatMap((mishap) => MOMENTS.map((moment) => `${mishap} ${moment}`));

const habits = fc.record({
  tenant: fc.constantFrom(...TENANTS),
  replica: fc.nat(1),
  copies: fc.constantFrom(1, 1, 3),
});

/** Each fault strikes one client that retries and one that gives up, and hits whatever else is in flight. */
function scheduleOf(seed: number) {
  const wishes = [
    ...FAULTS.flatMap((fault) => [true, false].map((persists) => ({ fault, persists }))),
    ...Array(6).fill({ fault: 'refuse', persists: true }),
    ...Array(90).fill({ fault: 'none', persists: true }),
  ];
  const shuffled = fc.shuffledSubarray(wishes, { minLength: wishes.length });
  const [order] = fc.sample(shuffled, { seed, numRuns: 1 });
  return fc
    .sample(habits, { seed, numRuns: order.length })
    .map((habit, at) => ({ ref: `r${at}`, ...habit, ...order[at] }));
}
type Wish = ReturnType<typeof scheduleOf>[number];

const bearer = (tenant: number) => ({
  authorization: `Bearer ${jwt.sign({ sub: 'ann', sys_client: tenant }, SECRET, { issuer: ISSUER, expiresIn: '1h' })}`,
});

/** Gives the answers that settled the matter. A client that gives up may have none. */
async function place(urls: string[], { ref, fault, tenant, replica, copies, persists }: Wish) {
  const sendFrom = (turn: number) =>
    eventually(async () => {
      const answer = await client(urls[turn++ % urls.length], bearer(tenant))
        .post('/orders/place', { ref, fault }, { 'idempotency-key': ref })
        .catch((error) => ({ status: 0, body: error.cause?.code }));
      if (answer.status > 0 && answer.status < 500 && answer.status !== 409) return [answer];
      // Even a client that gives up waits for a replica that listens.
      if (persists || answer.body === 'ECONNREFUSED') throw new Error(`${ref} got ${JSON.stringify(answer.body)}`);
      return [];
    }, PATIENCE_MS);
  const sent = Array.from({ length: persists ? copies : 1 }, (_, copy) => sendFrom(replica + copy));
  return (await Promise.all(sent)).flat();
}

for (const [seed, way] of [
  [16, 'directly'],
  [61, 'through PgBouncer'],
] as const)
  describe(`keyed requests that write a row and add a job, ${way}`, function () {
    this.timeout(400_000);

    it('happen whole and once, while replicas are killed and Postgres drops its connections', async function () {
      const { url, superuserUrl } = await freshDatabase();
      const through = way === 'directly' ? url : await viaPgBouncer(programOrSkip(this, 'pgbouncer'), url, 8);
      const folder = scratchFolder();
      const env = { DATABASE_URL: through, SUPERUSER_URL: superuserUrl };
      const replicas = [await keptAlive(folder, env), await keptAlive(folder, env)];
      const urls = replicas.map((replica) => replica.url);
      const streamUrls = urls.map((each) => `${each}/orders/changes`);
      const streams = await Promise.all(TENANTS.map((tenant) => follow(streamUrls, bearer(tenant))));

      const schedule = scheduleOf(seed);
      const answers = new Map<string, Awaited<ReturnType<typeof place>>>();
      const queue = schedule.values();
      const work = async () => {
        for (const wish of queue) answers.set(wish.ref, await place(urls, wish));
      };
      await Promise.all(Array.from({ length: CLIENTS }, work));

      // Only the pauses between retries are cut short. A dead worker's lease runs out by itself.
      await eventually(async () => {
        await sql(superuserUrl, `update corbel_jobs.job set start_after = now() where state = 'retry'`);
        expect(await sql(superuserUrl, `select state from corbel_jobs.job where state <> 'completed'`)).to.eql([]);
      }, PATIENCE_MS);

      // After one more of each fault, every client that was answered asks again.
      await dropConnections(superuserUrl);
      replicas[0].kill();
      for (const wish of schedule.filter(({ ref }) => answers.get(ref).length > 0))
        answers.get(wish.ref).push(...(await place(urls, { ...wish, persists: true, copies: 1 })));

      const orders = await sql(superuserUrl, 'select id, org, ref from orders order by ref');
      const receipts = await sql(superuserUrl, 'select org, ref from receipts order by ref');
      const jobs = await sql(
        superuserUrl,
        `select (data ->> 'input')::jsonb ->> 'ref' as ref from corbel_jobs.job order by 1`,
      );
      for (const { ref, fault, tenant, persists } of schedule) {
        const rows = orders.filter((order) => order.ref === ref);
        const said = answers.get(ref).map(({ status, body }) => `${status} ${body.id}`);
        const story = `${ref}, with the fault "${fault}"`;
        expect(rows.length, story).to.be.within(persists && fault !== 'refuse' ? 1 : 0, fault === 'refuse' ? 0 : 1);
        for (const row of rows) expect(row.org, story).to.equal(tenant);
        for (const each of said)
          expect(each, story).to.equal(fault === 'refuse' ? '402 undefined' : `200 ${rows[0]?.id}`);
      }
      expect(receipts).to.eql(orders.map(({ org, ref }) => ({ org, ref })));
      expect(jobs).to.eql(orders.map(({ ref }) => ({ ref })));

      // A last order for each tenant shows when its stream has caught up.
      for (const [at, tenant] of TENANTS.entries()) {
        const [last] = await place(urls, {
          ref: `last${at}`,
          fault: 'none',
          tenant,
          replica: 0,
          copies: 1,
          persists: true,
        });
        const told = () => streams[at].events().map(({ operation, key }) => `${operation} ${key}`);
        await eventually(() => expect(told()).to.include(`insert ${last.body.id}`), PATIENCE_MS);
        const ids = [...orders.filter(({ org }) => org === tenant), last.body].map(({ id }) => `insert ${id}`);
        expect(told().sort()).to.eql(ids.sort());
      }

      // The run proves nothing unless the faults took place, and cut some requests off for good.
      const struck = schedule.filter(({ ref }) => existsSync(join(folder, `struck-${ref}`)));
      expect([...new Set(struck.map(({ fault }) => fault))]).to.have.members(FAULTS);
      expect(replicas[0].deaths + replicas[1].deaths).to.be.above(MOMENTS.length);
      expect(streams.map((stream) => stream.resumptions())).not.to.include(0);
      const unanswered = schedule.filter(({ ref }) => answers.get(ref).length === 0);
      expect(unanswered.filter(({ ref }) => !orders.some((order) => order.ref === ref))).not.to.eql([]);
    });
  });
