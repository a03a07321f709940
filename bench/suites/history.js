import { withOrders } from '../harness/orders-database.js';
import { comparison, figure, method } from '../harness/report.js';
import { measure } from '../harness/rounds.js';
import { withServer } from '../harness/server.js';
import { TENANTS, users } from '../harness/tokens.js';

export const title = 'Updates with history and without';

const SERVERS = [
  { name: 'corbel', about: '@History()', file: 'corbel/history.js', variant: { history: true } },
  { name: 'no-history', about: 'the same rows without it', file: 'corbel/history.js' },
];

const updatesFor = (rows) =>
  users.map(({ id, tenant, authorization }) => ({
    path: `/orders/any?first=${tenant}&step=${TENANTS}&count=${Math.floor(rows / TENANTS)}`,
    method: 'PATCH',
    authorization,
    answer: (row) => ({ ...row, sysClient: tenant, updatedBy: id }),
  }));

export function run(options) {
  const { rows = 1_000_000 } = options;
  return withOrders({ rows, tenants: TENANTS }, async ({ env, sql, version }) => {
    const servers = SERVERS.map((server) => ({ ...server, env }));
    await withServer({ ...servers[0], env: { ...env, NODE_ENV: 'development' } }, {}, () => undefined);
    // Through the trigger, so that the history starts with an entry for every row.
    await sql('INSERT INTO recorded_orders OVERRIDING SYSTEM VALUE SELECT * FROM orders ORDER BY id');
    await sql('VACUUM ANALYZE recorded_orders, corbel_history_recorded_orders');

    const suite = {
      servers,
      routes: [{ name: 'update', about: 'one field of a row at random', requests: updatesFor(rows) }],
    };
    const samples = await measure(suite, options);
    const counted = await sql(
      `SELECT count(*)::integer FROM corbel_history_recorded_orders WHERE operation = 'update'`,
    );
    const setUp = `Postgres ${version}, ${figure(rows)} rows in ${TENANTS} tenants. ${figure(counted.rows[0].count)} updates were recorded.`;
    return `${setUp} ${method(options)}\n\n${comparison(suite, samples)}`;
  });
}
