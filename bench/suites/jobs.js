import { setTimeout as sleep } from 'node:timers/promises';
import { EmbeddedPostgres } from '../../dist/lib/data/embedded/embedded-postgres.js';
import { JobTable } from '../harness/job-table.js';
import { figure, median, ratio, table } from '../harness/report.js';
import { interleaved } from '../harness/rounds.js';
import { scratchFolder } from '../harness/scratch.js';
import { withServer } from '../harness/server.js';
import { TENANTS, users } from '../harness/tokens.js';

export const title = 'Jobs, against pg-boss used directly';

const JOBS_IN_ROUND = 3000;
const BACKLOG = 10_000;
const SAMPLES = 7;
const DAY = 86_400;

async function add(server, tenant, { count = 1, ms = 0, delaySeconds = 0 } = {}) {
  const { authorization } = users[tenant - 1];
  const url = `${server.url}/add/${count}/${ms}/${delaySeconds}`;
  const response = await fetch(url, { method: 'POST', headers: { authorization } });
  if (!response.ok) throw new Error(`Adding a job gave ${response.status}: ${await response.text()}`);
}

async function round({ name, server, jobs, tenants }) {
  await jobs.clear();
  const [node, backends] = [await server.memory(), await jobs.backendTimes()];
  await jobs.fill(JOBS_IN_ROUND, tenants);
  const rate = await jobs.rateOf(JOBS_IN_ROUND);
  const nodeUs = ((await server.memory()).cpuUs - node.cpuUs) / JOBS_IN_ROUND;
  let postgresUs = 0;
  for (const [pid, time] of await jobs.backendTimes()) postgresUs += (time - (backends.get(pid) ?? 0)) / JOBS_IN_ROUND;
  console.error(`${name}: ${figure(rate)} jobs/s, ${figure(nodeUs)} + ${figure(postgresUs)} µs of CPU a job`);
  return { server: name, rate, nodeUs, postgresUs };
}

async function rates(sides, { rounds }) {
  for (const side of sides) await round(side);
  const samples = [];
  for (const side of interleaved(sides, rounds * 2)) samples.push(await round(side));
  const of = (name, key) => median(samples, name, undefined, key);
  const lines = sides.map(({ name }) => [
    name,
    ...['rate', 'nodeUs', 'postgresUs'].map((key) => figure(of(name, key))),
    ratio(of(name, 'rate'), of(sides[0].name, 'rate')),
  ]);
  return table(['Worker', 'Jobs/s', 'Node µs/job', 'Postgres µs/job', '÷ pg-boss'], lines);
}

/** The milliseconds from the adding of a job by the last tenant until its write can be seen. */
async function waits(server, jobs, prepare = () => undefined) {
  const times = [];
  await jobs.clear();
  for (let sample = 1; sample <= SAMPLES; sample++) {
    await prepare();
    await sleep(Math.random() * 500);
    const began = performance.now();
    await add(server, TENANTS);
    await jobs.until(`select from effects where org = ${TENANTS} having count(*) = ${sample}`, 10);
    times.push(performance.now() - began);
  }
  return times.sort((a, b) => a - b);
}

/** Keeps the first tenant's backlog full, and then drops it. */
async function waitsBehind(server, jobs, ms) {
  const isWaiting = `state = 'created' and start_after <= now()`;
  await jobs.row(`update ${jobs.name} set data = data || $1 where start_after > now()`, [{ input: `${ms}` }]);
  const times = await waits(server, jobs, async () => {
    const { count } = await jobs.row(`select count(*)::integer from ${jobs.name} where ${isWaiting}`);
    await jobs.fill(BACKLOG - count, 1);
    await jobs.until(`select from ${jobs.name} where state = 'active' and group_id = '1' limit 1`);
  });
  await jobs.row(`delete from ${jobs.name} where ${isWaiting}`);
  await jobs.until(`select from ${jobs.name} where state = 'active' having count(*) = 0`);
  return times;
}

/** The worker is killed just after it took the job, when the lease has longest to run. */
async function recovery(server, jobs, restarted) {
  await jobs.clear();
  await add(server, 1, { ms: 60_000 });
  await jobs.until(`select from ${jobs.name} where state = 'active'`, 10);
  await server.terminate('SIGKILL');
  const began = performance.now();
  return restarted(async () => {
    await jobs.until(`select from ${jobs.name} where state = 'active' and retry_count = 1`);
    return [performance.now() - began];
  });
}

async function delays(server, jobs, restarted) {
  const cases = {
    'An idle worker': await waits(server, jobs),
    "Behind another tenant's 10,000 quick jobs": await waitsBehind(server, jobs, 0),
    "Behind another tenant's 10,000 jobs of 5 s": await waitsBehind(server, jobs, 5000),
    'Until the job of a killed worker starts again': await recovery(server, jobs, restarted),
  };
  const lines = Object.entries(cases).map(([name, ms]) => [name, figure(ms[ms.length >> 1]), figure(ms.at(-1))]);
  return table(['Wait', 'Median ms', 'Longest ms'], lines);
}

export async function run(options) {
  const postgres = await EmbeddedPostgres.start(scratchFolder());
  const [ownUrl, peerUrl] = [await postgres.urlOf('corbel'), await postgres.urlOf('direct')];
  const [own, peer] = [await JobTable.open(ownUrl, 'corbel_jobs'), await JobTable.open(peerUrl, 'pgboss')];
  const serving = (name, url) => (work) =>
    withServer({ name, file: `${name}/jobs.js`, env: { NODE_ENV: 'development', DATABASE_URL: url } }, options, work);
  const [withCorbel, withPeer] = [serving('corbel', ownUrl), serving('pg-boss', peerUrl)];
  try {
    return await withCorbel(async (server) => {
      for (let tenant = 1; tenant <= TENANTS; tenant++) await add(server, tenant, { delaySeconds: DAY });
      const sides = [
        { name: 'Corbel, one tenant', server, jobs: own, tenants: 1 },
        { name: `Corbel, ${TENANTS} tenants`, server, jobs: own, tenants: TENANTS },
      ];
      const compared = await withPeer((direct) =>
        rates([{ name: 'pg-boss', server: direct, jobs: peer, tenants: 1 }, ...sides], options),
      );
      const method = `Medians of ${options.rounds * 2} rounds of ${figure(JOBS_IN_ROUND)} jobs, five at a time. Each job writes a row and completes in one transaction.`;
      // A killed process writes no profile.
      return [method, compared, options.profile ? [] : await delays(server, own, withCorbel)].flat().join('\n\n');
    });
  } finally {
    await Promise.all([own.close(), peer.close()]);
    await postgres.stop();
  }
}
