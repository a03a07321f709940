import { get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { EmbeddedPostgres } from '../../dist/lib/data/embedded/embedded-postgres.js';
import { figure, median, method, ratio, table } from '../harness/report.js';
import { scratchFolder } from '../harness/scratch.js';
import { withServer } from '../harness/server.js';
import { TENANTS, users } from '../harness/tokens.js';
import { load } from '../harness/wrk.js';

export const title = 'Live changes: the delay with 1,000 subscribers, and the cost to writes';

const BULK_ROWS = 20_000;
const SETTLE_MS = 60_000;
const STREAMS = [
  { name: 'shared', about: 'A tenant hears each row', perSecond: 50, hearers: users.length / TENANTS },
  { name: 'owned', about: 'Its owner hears each row', perSecond: 500, hearers: 1 },
];

const insertInto = (name) => `INSERT INTO ${name} (sys_client, owner, quantity, created_by, updated_by)`;

/** Resolves with the request once the stream is ready. */
const subscribe = (url, { authorization }, onKey) =>
  new Promise((resolve, reject) => {
    const request = get(url, { headers: { authorization }, agent: false }, (response) => {
      if (response.statusCode !== 200) return reject(new Error(`${url} answered ${response.statusCode}.`));
      let rest = '';
      response.setEncoding('utf8').on('error', () => undefined);
      response.on('data', (chunk) => {
        const frames = (rest + chunk).split('\n\n');
        rest = frames.pop();
        for (const frame of frames) {
          const key = /"key":(\d+)/.exec(frame)?.[1];
          if (key) onKey(Number(key));
        }
        resolve(request);
      });
    }).on('error', reject);
  });

/** The clock starts before each INSERT is sent, so a delay includes its commit. */
async function delays(server, client, { name, about, perSecond, hearers }, { rounds, seconds }) {
  const [sentAt, heard, requests] = [new Map(), [], []];
  for (let first = 0; first < users.length; first += 100) {
    const follow = (user) =>
      subscribe(`${server.url}/${name}/changes`, user, (key) => heard.push([key, performance.now()]));
    requests.push(...(await Promise.all(users.slice(first, first + 100).map(follow))));
  }
  const [count, start] = [perSecond * seconds * rounds, performance.now()];
  for (let at = 0; at < count; at++) {
    const earlyMs = start + (at * 1000) / perSecond - performance.now();
    if (earlyMs > 0) await sleep(earlyMs);
    const [{ id, tenant }, now] = [users[at % users.length], performance.now()];
    const { rows } = await client.query(`${insertInto(name)} VALUES ($1, $2, 1, '', '') RETURNING id`, [tenant, id]);
    sentAt.set(rows[0].id, now);
  }
  const rate = (count * 1000) / (performance.now() - start);
  const held = await client.query(
    `SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND backend_type = 'client backend' AND pid <> pg_backend_pid()`,
  );
  for (const end = performance.now() + SETTLE_MS; heard.length < count * hearers && performance.now() < end;)
    await sleep(50);
  if (heard.length !== count * hearers) throw new Error(`${heard.length} events came, and not ${count * hearers}.`);
  for (const request of requests) request.destroy();
  const sorted = heard.map(([key, at]) => at - sentAt.get(key)).sort((a, b) => a - b);
  const marks = [0.5, 0.99, 1].map((share) => figure(sorted[Math.ceil(share * sorted.length) - 1]));
  return [about, figure(rate), figure(rate * hearers), ...marks, held.rows[0].count];
}

async function writes(server, client, options) {
  const posts = async (name, seconds) => {
    const requests = users.map(({ id, authorization }) => ({
      path: `/${name}`,
      authorization,
      body: { owner: id, quantity: 1 },
    }));
    return (await load(server, requests, { ...options, seconds })).perSecond;
  };
  const bulk = async (name) => {
    const start = performance.now();
    await client.query(`${insertInto(name)} SELECT 1, '', n, '', '' FROM generate_series(1, ${BULK_ROWS}) n`);
    return (BULK_ROWS * 1000) / (performance.now() - start);
  };
  const [names, samples] = [['unwatched', 'shared'], []];
  for (const name of names) await posts(name, options.warmup);
  for (let round = 0; round < options.rounds; round++)
    for (const name of names)
      samples.push({ server: name, post: await posts(name, options.seconds), bulk: await bulk(name) });
  return Object.entries({ post: 'POST of one row', bulk: `One INSERT of ${figure(BULK_ROWS)} rows` }).map(
    ([key, about]) => {
      const [without, withChanges] = names.map((name) => median(samples, name, undefined, key));
      return [about, figure(withChanges), figure(without), ratio(withChanges, without)];
    },
  );
}

export async function run(options) {
  const postgres = await EmbeddedPostgres.start(scratchFolder());
  const url = await postgres.urlOf('bench');
  const client = new pg.Client({ connectionString: url, options: '-c corbel.tenant=*' });
  try {
    await client.connect();
    const server = { name: 'corbel', file: 'corbel/changes.js', env: { NODE_ENV: 'development', DATABASE_URL: url } };
    return await withServer(server, options, async (running) => {
      const lines = [];
      for (const stream of STREAMS) lines.push(await delays(running, client, stream, options));
      return [
        `${figure(users.length)} subscribers in ${TENANTS} tenants, and writes by SQL from another process.`,
        table(['Stream', 'Commits/s', 'Events/s', 'Median ms', 'p99 ms', 'Most ms', 'Connections'], lines),
        `With no subscriber. ${method(options)}`,
        table(['Write', 'Rows/s with changes', 'Without', 'With ÷ without'], await writes(running, client, options)),
      ].join('\n\n');
    });
  } finally {
    await client.end();
    await postgres.stop();
  }
}
