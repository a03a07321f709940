import { withOrders } from '../harness/orders-database.js';
import { comparison, figure, method } from '../harness/report.js';
import { measure } from '../harness/rounds.js';
import { withServer } from '../harness/server.js';
import { TENANTS, users } from '../harness/tokens.js';

export const title = 'Updates with history and without';

/** A prime, so that neighbouring requests reach rows that lie far apart. */
const STRIDE = 7919;
const ROWS_UPDATED = 5000;

const SERVERS = [
  { name: 'corbel', about: '@History()', file: 'corbel/history.js', variant: { history: true } },
  { name: 'no-history', about: 'the same rows without it', file: 'corbel/history.js' },
];

/**
 * An update that changes nothing is not recorded, and would flatter the result. The load starts anew each second, so
 * each row gets two values in turn, and ends with another than it starts with.
 */
function updatesFor(rows) {
  const perTenant = Math.floor(rows / TENANTS);
  const count = Math.min(ROWS_UPDATED, perTenant);
  const blocks = Array.from({ length: Math.ceil(count / 100) }, (_, block) => block * 100);
  return blocks.flatMap((start) =>
    ['20.10', '20.20'].flatMap((total) =>
      Array.from({ length: 100 }, (_, offset) => {
        const { tenant, authorization } = users[(start + offset) % users.length];
        const id = (((start + offset) * STRIDE) % perTenant) * TENANTS + tenant;
        const answer = (row) => ({ ...row, id, total });
        return { path: `/orders/${id}`, method: 'PATCH', authorization, body: { total }, answer };
      }),
    ),
  );
}

export function run(options) {
  const { rows = 1_000_000 } = options;
  return withOrders({ rows, tenants: TENANTS }, async ({ env, sql, version }) => {
    const servers = SERVERS.map((server) => ({ ...server, env }));
    await withServer({ ...servers[0], env: { ...env, NODE_ENV: 'development' } }, {}, () => undefined);
    // Through the trigger, so that the history starts with an entry for every row.
    await sql('INSERT INTO recorded_orders OVERRIDING SYSTEM VALUE SELECT * FROM orders ORDER BY id');
    await sql('VACUUM ANALYZE recorded_orders, corbel_history_recorded_orders');

    const suite = { servers, routes: [{ name: 'update', about: 'PATCH of one field', requests: updatesFor(rows) }] };
    const samples = await measure(suite, options);
    const counts = `SELECT n_tup_upd AS updates, (SELECT count(*) FROM corbel_history_recorded_orders WHERE operation = 'update') AS entries
      FROM pg_stat_user_tables WHERE relname = 'recorded_orders'`;
    const [{ updates, entries }] = (await sql(counts)).rows;
    const setUp = `Postgres ${version}, ${figure(rows)} rows in ${TENANTS} tenants. ${figure(Number(updates))} updates made ${figure(Number(entries))} entries.`;
    return `${setUp} ${method(options)}\n\n${comparison(suite, samples)}`;
  });
}
