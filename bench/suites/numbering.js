import pg from 'pg';
import { EmbeddedPostgres } from '../../dist/lib/data/embedded/embedded-postgres.js';
import { figure, median, ratio, table } from '../harness/report.js';
import { scratchFolder } from '../harness/scratch.js';
import { withServer } from '../harness/server.js';
import { TENANTS, users } from '../harness/tokens.js';

export const title = "What auto: 'sequence' costs";

const TABLES = ['plain', 'numbered'];
const LOADS = [
  { name: 'One caller', callers: 1, tenants: 1 },
  { name: '8 callers in 8 tenants', callers: 8, tenants: 8 },
  { name: '8 callers in one tenant', callers: 8, tenants: 1 },
  { name: '8 tenants, 20 ms of work after the insert', callers: 8, tenants: 8, pauseMs: 20 },
  { name: 'One tenant, 20 ms of work after the insert', callers: 8, tenants: 1, pauseMs: 20 },
  { name: 'One caller, 10,000 rows a statement', callers: 1, tenants: 1, rows: 10_000 },
];
const GAPS = `SELECT FROM numbered GROUP BY org HAVING count(*) <> max(number)`;

async function rowsPerSecond(url, target, { callers, tenants, rows = 1, pauseMs = 0 }, seconds) {
  const startedAt = performance.now();
  let count = 0;
  async function call(_, index) {
    const { authorization } = users[index * TENANTS + (index % tenants)];
    while (performance.now() - startedAt < seconds * 1000) {
      const response = await fetch(`${url}/${target}/${rows}/${pauseMs}`, {
        method: 'POST',
        headers: { authorization },
      });
      const text = await response.text();
      if (!response.ok) throw new Error(`An insert was answered with ${response.status}: ${text}`);
      count += rows;
    }
  }
  await Promise.all(Array.from({ length: callers }, call));
  return (count * 1000) / (performance.now() - startedAt);
}

async function measure(url, { rounds, seconds, warmup }) {
  for (const target of TABLES) await rowsPerSecond(url, target, LOADS[1], warmup);
  const samples = [];
  for (let round = 0; round < rounds; round++)
    for (const load of LOADS)
      for (const target of TABLES)
        samples.push({ server: target, route: load.name, rate: await rowsPerSecond(url, target, load, seconds) });
  return LOADS.map(({ name }) => {
    const [plain, numbered] = TABLES.map((target) => median(samples, target, name, 'rate'));
    return [name, figure(plain), figure(numbered), ratio(numbered, plain)];
  });
}

export async function run(options) {
  // Not a temporary server, whose commits do not wait for the disk.
  const postgres = await EmbeddedPostgres.start(scratchFolder());
  let client;
  try {
    const env = { NODE_ENV: 'development', DATABASE_URL: await postgres.urlOf('bench') };
    const server = { name: 'corbel', file: 'corbel/numbering.js', env, variant: { poolSize: 20 } };
    const lines = await withServer(server, options, ({ url }) => measure(url, options));
    client = new pg.Client({ connectionString: env.DATABASE_URL, options: '-c corbel.tenant=*' });
    await client.connect();
    if ((await client.query(GAPS)).rowCount > 0) throw new Error('The numbers have a gap.');
    return table(['Load', 'Rows/s without', 'Rows/s with', 'With ÷ without'], lines);
  } finally {
    await client?.end();
    await postgres.stop();
  }
}
