import { withOrders } from '../harness/orders-database.js';
import { comparison, figure, method } from '../harness/report.js';
import { measure } from '../harness/rounds.js';
import { withServer } from '../harness/server.js';
import { TENANTS, users } from '../harness/tokens.js';

export const title = 'Rows under an owner rule';

const PAGE_SIZE = 50;
/** A prime, so that neighbouring requests reach rows that lie far apart. */
const STRIDE = 7919;

const file = 'corbel/rules.js';
const SERVERS = [
  { name: 'corbel', about: 'an admin rule and an owner rule', file, variant: { ruled: true }, table: 'ruled_notes' },
  { name: 'no-rule', about: 'the tenant policy alone', file, variant: {}, table: 'open_notes' },
];

/** The callers own the rows in turn. */
const seed = (table) => `
  INSERT INTO ${table} (id, org_id, author, text) OVERRIDING SYSTEM VALUE
  SELECT n, (n - 1) % ${TENANTS} + 1, 'user-' || (n - 1) % ${users.length}, 'Note ' || n
  FROM generate_series(1, $1::integer) n`;

function routesFor(rows) {
  const perUser = Math.floor(rows / users.length);
  const noteOf = (user, position) => {
    const id = position * users.length + user + 1;
    return { id, orgId: users[user].tenant, author: users[user].id, text: `Note ${id}` };
  };
  const reads = Array.from({ length: 10 * users.length }, (_, index) => {
    const user = index % users.length;
    const answer = noteOf(user, (index * STRIDE + Math.floor(index / users.length)) % perUser);
    return { path: `/notes/${answer.id}`, authorization: users[user].authorization, answer };
  });
  const pages = users.map(({ authorization }, user) => ({
    path: '/notes',
    authorization,
    answer: () => Array.from({ length: Math.min(PAGE_SIZE, perUser) }, (_, position) => noteOf(user, position)),
  }));
  return [
    { name: 'read', about: "one of the caller's rows by id", requests: reads },
    { name: 'page', about: `the caller's first ${PAGE_SIZE} rows`, requests: pages },
  ];
}

/** Postgres counts a connection's scans by the time that it has ended. */
async function scansOf(sql) {
  const { rows } = await sql(`SELECT seq_tup_read, idx_scan FROM pg_stat_user_tables WHERE relname = 'ruled_notes'`);
  return { sequentialRows: Number(rows[0].seq_tup_read), byIndex: Number(rows[0].idx_scan) };
}

export function run(options) {
  const { rows = 1_000_000 } = options;
  return withOrders({ rows: 0, tenants: TENANTS }, async ({ env, sql, version }) => {
    for (const server of SERVERS) {
      await withServer({ ...server, env: { ...env, NODE_ENV: 'development' } }, {}, () => undefined);
      console.error(`Seeding ${rows} rows of ${server.table}`);
      await sql(seed(server.table), [rows]);
      // Otherwise Postgres expects few rows of an owner and sorts them all, which only a page under a rule is spared.
      await sql(`CREATE STATISTICS ${server.table}_owners (dependencies) ON org_id, author FROM ${server.table}`);
      await sql(`VACUUM ANALYZE ${server.table}`);
    }
    const suite = { servers: SERVERS.map((server) => ({ ...server, env })), routes: routesFor(rows) };
    const samples = await measure(suite, options);
    const { sequentialRows, byIndex } = await scansOf(sql);
    return [
      `Postgres ${version}, ${figure(rows)} rows of ${figure(users.length)} owners in ${TENANTS} tenants. ${method(options)}`,
      comparison(suite, samples),
      `Under the rule: ${figure(byIndex)} index scans, and ${figure(sequentialRows)} rows read in sequence.`,
    ].join('\n\n');
  });
}
