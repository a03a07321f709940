import pg from 'pg';
import { Allow, bootstrap, caller, Field, Locked, Repo, ServerApi, t } from '../../dist/index.js';
import { EmbeddedPostgres } from '../../dist/lib/data/embedded/embedded-postgres.js';
import { figure, ratio, table } from '../harness/report.js';
import { scratchFolder } from '../harness/scratch.js';

export const title = 'Search among ten times the rows';

const OWNERS = 10;
const CALLER = { id: 'user-0', tenant: 1 };
/** Postgres may settle on a generic plan after five. */
const WARM_UP = 10;
const CALLS = 41;

/** `n` is the id of one of the caller's rows, and `found` how many a page must have. */
const SEARCHES = [
  { name: 'a rare word', text: (n) => `w${n}x`, found: 1 },
  { name: 'a rare and a common word', text: (n) => `invoice w${n}x`, found: 1 },
  { name: 'a rare word, newest first', text: (n) => `w${n}x`, order: '-id', found: 1 },
  { name: 'one letter', text: () => 'w', found: 50 },
  { name: 'two common words', text: () => 'invoice zur', found: 50 },
];

function rowClass(isRuled) {
  class Row {}
  Field(t.int32, { primary: true })(Row.prototype, 'id');
  Locked()(Row.prototype, 'id');
  Field(t.int32, { auto: 'tenant' })(Row.prototype, 'org');
  Field(t.string)(Row.prototype, 'owner');
  Field(t.string, { search: true })(Row.prototype, 'text');
  if (isRuled) Allow('all', { where: { owner: caller.id } })(Row);
  Repo({ table: 'notes' })(Row);
  return Row;
}

const SEED = `INSERT INTO notes (org, owner, text)
  SELECT 1, 'user-' || n % ${OWNERS}, 'Invoice w' || n || 'x ' || CASE WHEN n % 7 = 0 THEN 'Zürich' ELSE 'Bern' END
  FROM generate_series($1::integer, $2::integer) n`;

async function medianMs(app, notes, { text, order, found }, rows) {
  const times = [];
  for (let call = -WARM_UP; call < CALLS; call++) {
    const search = text(OWNERS * (1 + (((call + WARM_UP) * 7919) % Math.floor(rows / OWNERS))));
    const start = performance.now();
    const { items } = await app.runAs(CALLER, () => notes.page({ search, order }));
    if (call >= 0) times.push(performance.now() - start);
    if (items.length !== found && rows >= 10_000) throw new Error(`"${search}" found ${items.length} rows.`);
  }
  return times.sort((a, b) => a - b)[Math.floor(CALLS / 2)];
}

/** A development boot adds or removes the rule, so both cases search the same rows. */
async function withApp(url, isRuled, work) {
  const Row = rowClass(isRuled);
  const settings = { port: 0, log: { level: 'error' }, databases: { default: { url, poolSize: 1 } } };
  class Api {}
  ServerApi({ controllers: [], schemas: [Row] })(Api);
  const app = await bootstrap(Api, settings);
  try {
    return await work(app, app.repository(Row));
  } finally {
    await app.close();
  }
}

async function measureAll(url, rows) {
  const results = [];
  for (const isRuled of [false, true])
    await withApp(url, isRuled, async (app, notes) => {
      for (const search of SEARCHES)
        results.push([search.name, isRuled ? 'owner rule' : 'tenant', await medianMs(app, notes, search, rows)]);
    });
  return results;
}

export async function run({ rows = 1_000_000 }) {
  const sizes = [Math.floor(rows / 10), rows];
  const postgres = await EmbeddedPostgres.start(scratchFolder());
  let client;
  try {
    const url = await postgres.urlOf('bench');
    await withApp(url, false, () => undefined);
    await (client = new pg.Client(url)).connect();
    await client.query(`SET corbel.tenant = '*'`);
    const measured = [];
    let seedMs = 0;
    for (const [at, size] of sizes.entries()) {
      console.error(`Seeding ${size} rows`);
      const start = performance.now();
      await client.query(SEED, [(sizes[at - 1] ?? 0) + 1, size]);
      seedMs += performance.now() - start;
      await client.query('VACUUM ANALYZE');
      measured.push(await measureAll(url, size));
    }
    const [small, large] = measured;
    const lines = small.map(([name, under, ms], at) => {
      const largeMs = large[at][2];
      return [name, under, figure(ms, 2), figure(largeMs, 2), ratio(largeMs, ms)];
    });
    const version = (await client.query('SHOW server_version')).rows[0].server_version;
    return [
      `Postgres ${version}, one tenant, ${OWNERS} owners. The median of ${CALLS} calls of page({ search }) on one connection, after ${WARM_UP}.`,
      table(['Search', 'Under', ...sizes.map((size) => `${figure(size)} rows, ms`), 'Ratio'], lines, 2),
      `Inserting a row of three words took ${figure((1000 * seedMs) / rows)} µs.`,
    ].join('\n\n');
  } finally {
    await client?.end();
    await postgres.stop();
  }
}
