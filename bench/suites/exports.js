import { chosen } from '../harness/options.js';
import { withOrders } from '../harness/orders-database.js';
import { figure, mebibytes, table } from '../harness/report.js';
import { withServer } from '../harness/server.js';
import { users } from '../harness/tokens.js';

export const title = 'Exports within a small heap';

const HEAP_MB = 128;
const SAMPLE_MS = 100;
const [{ authorization }] = users;

const FORMATS = [
  { format: 'ndjson', accept: 'application/x-ndjson', headerLines: 0, id: /^\{"id":(\d+)/ },
  { format: 'csv', accept: 'text/csv', headerLines: 1, id: /^(\d+)/ },
];
const ROUTES = [
  ['id', 'the key'],
  ['quantity', 'no index'],
].flatMap(([order, about]) => FORMATS.map((each) => ({ ...each, name: `${each.format}-${order}`, order, about })));

/** Counts the lines and adds up their ids, which shows a row that is missing or repeated. */
async function download({ url }, { accept, order, id }) {
  const startedAt = performance.now();
  const response = await fetch(`${url}/exports?order=${order}`, { headers: { accept, authorization } });
  if (!response.ok) throw new Error(`The export was answered with ${response.status}.`);
  const seen = { firstMs: performance.now() - startedAt, lines: 0, idSum: 0, bytes: 0 };
  let rest = '';
  for await (const chunk of response.body) {
    const lines = (rest + Buffer.from(chunk).toString('latin1')).split('\n');
    rest = lines.pop();
    seen.bytes += chunk.length;
    seen.lines += lines.length;
    for (const line of lines) seen.idSum += Number(id.exec(line)?.[1] ?? 0);
  }
  return { ...seen, seconds: (performance.now() - startedAt) / 1000 };
}

async function measure(running, route, rows) {
  const peak = { heapUsed: 0, rss: 0 };
  const note = (usage) => Object.keys(peak).forEach((key) => (peak[key] = Math.max(peak[key], usage[key])));
  const sampling = setInterval(() => running.memory().then(note, () => undefined), SAMPLE_MS);
  const { firstMs, lines, idSum, bytes, seconds } = await download(running, route).finally(() =>
    clearInterval(sampling),
  );
  note(await running.memory());
  if (lines !== rows + route.headerLines || idSum !== (rows * (rows + 1)) / 2)
    throw new Error(`${route.name} did not have each row once.`);
  const sizes = [bytes, peak.heapUsed, peak.rss].map((size) => mebibytes(size));
  return [route.format, route.about, figure(firstMs), figure(seconds, 1), figure(rows / seconds), ...sizes];
}

export function run(options) {
  const { rows = 1_000_000 } = options;
  return withOrders({ rows, tenants: 1 }, async ({ env, version }) => {
    const limited = { ...env, NODE_OPTIONS: `--max-old-space-size=${HEAP_MB}` };
    const server = { name: 'corbel', file: 'corbel/exports.js', env: limited };
    const lines = [];
    for (const route of chosen('route', ROUTES, options.routes))
      lines.push(await withServer(server, options, (running) => measure(running, route, rows)));
    const head = ['Format', 'Order', 'First byte ms', 'Seconds', 'Rows/s', 'Body MiB', 'Peak heap MiB', 'Peak RSS MiB'];
    const setUp = `Postgres ${version}, ${figure(rows)} rows of 13 columns, --max-old-space-size=${HEAP_MB}, a new process for each.`;
    return `${setUp}\n\n${table(head, lines, 2)}`;
  });
}
