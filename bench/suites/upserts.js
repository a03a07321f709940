import { EmbeddedPostgres } from '../../dist/lib/data/embedded/embedded-postgres.js';
import { figure, median, ratio, table } from '../harness/report.js';
import { scratchFolder } from '../harness/scratch.js';
import { withServer } from '../harness/server.js';
import { users } from '../harness/tokens.js';

export const title = 'Upserts, counters and totals, against hand-written SQL';

const WAYS = ['sql', 'repository'];
const JOBS = {
  'Upsert one row': 'upsert/1',
  'Upsert 2,000 rows': 'upsert/2000',
  'Increment a field': 'increment/views',
  'Increment a field with a minimum': 'increment/stock',
  'Sum 2,000 rows': 'aggregate',
};

async function callsPerSecond(url, seconds) {
  const startedAt = performance.now();
  let count = 0;
  do {
    const response = await fetch(url, { method: 'POST', headers: { authorization: users[0].authorization } });
    const text = await response.text();
    if (!response.ok) throw new Error(`${url} was answered with ${response.status}: ${text}`);
    count++;
  } while (performance.now() - startedAt < seconds * 1000);
  return (count * 1000) / (performance.now() - startedAt);
}

async function measure(url, { rounds, seconds, warmup }) {
  const samples = [];
  for (const [route, path] of Object.entries(JOBS)) {
    for (const way of WAYS) await callsPerSecond(`${url}/${way}/${path}`, warmup);
    for (let round = 0; round < rounds; round++)
      for (const way of WAYS)
        samples.push({ server: way, route, rate: await callsPerSecond(`${url}/${way}/${path}`, seconds) });
  }
  return Object.keys(JOBS).map((name) => {
    const [sql, repository] = WAYS.map((way) => median(samples, way, name, 'rate'));
    return [name, figure(sql), figure(repository), ratio(repository, sql)];
  });
}

export async function run(options) {
  const postgres = await EmbeddedPostgres.start(scratchFolder());
  try {
    const env = { NODE_ENV: 'development', DATABASE_URL: await postgres.urlOf('bench') };
    const server = { name: 'corbel', file: 'corbel/upserts.js', env };
    const lines = await withServer(server, options, ({ url }) => measure(url, options));
    return table(['Job', 'Calls/s by SQL', 'Calls/s by repository', 'Repository ÷ SQL'], lines);
  } finally {
    await postgres.stop();
  }
}
