import { EmbeddedPostgres } from '../../dist/lib/data/embedded/embedded-postgres.js';
import { figure, median, ratio, table } from '../harness/report.js';
import { scratchFolder } from '../harness/scratch.js';
import { withServer } from '../harness/server.js';
import { redis } from '../harness/standby-pairs.js';
import { users } from '../harness/tokens.js';
import { load } from '../harness/wrk.js';

export const title = 'What @RateLimit costs';

const ROUTES = {
  '/free': 'No limit',
  '/user': 'A budget for each user',
  '/shared': 'One budget for all',
  '/two': 'By tenant and by user',
};

async function measure(server, options) {
  const loadOn = (path, seconds) => {
    const requests = users.map(({ authorization }) => ({ method: 'GET', path, authorization }));
    return load(server, requests, { ...options, seconds });
  };
  await loadOn('/two', options.warmup);
  const samples = [];
  for (let round = 0; round < options.rounds; round++)
    for (const route of Object.keys(ROUTES))
      samples.push({ server: server.name, route, ...(await loadOn(route, options.seconds)) });
  const rateOf = (route) => median(samples, server.name, route, 'perSecond');
  return Object.entries(ROUTES).map(([route, name]) => [
    server.name,
    name,
    figure(rateOf(route)),
    ratio(rateOf(route), rateOf('/free')),
  ]);
}

export async function run(options) {
  const postgres = await EmbeddedPostgres.start(scratchFolder());
  let cache;
  try {
    cache = await redis();
    const stores = {
      Redis: { REDIS_URL: `redis://127.0.0.1:${cache.port}` },
      Postgres: { DATABASE_URL: await postgres.urlOf('bench') },
    };
    const lines = [];
    for (const [name, env] of Object.entries(stores)) {
      const server = { name, file: 'corbel/rate-limits.js', env: { NODE_ENV: 'development', ...env } };
      lines.push(...(await withServer(server, options, (running) => measure(running, options))));
    }
    return table(['Store', 'Route', 'Requests/s', '÷ no limit'], lines);
  } finally {
    await cache?.kill();
    await postgres.stop();
  }
}
