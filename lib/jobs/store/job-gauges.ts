import type { Logger } from '../../core/logger.js';
import { withinTime } from '../../core/time-limit.js';
import type { Gauge } from '../../subject/subject.js';
import type { JobPool } from './job-pool.js';
import { IS_OF_APP, IS_UNFINISHED, JOB_TABLE } from './layout.js';

/** However often the app is scraped, it counts no more often than this. */
const FRESH_MS = 5000;
const SCRAPE_WAIT_MS = 2000;

const IS_DUE = `state < 'active' AND start_after <= now()`;

/** The name of each gauge, its help, and its SQL. */
const MEASURES = [
  ['jobs_due', 'Jobs that are due and wait for a worker.', `count(*) FILTER (WHERE ${IS_DUE})`],
  [
    'jobs_delayed',
    'Jobs that wait for their time, or for their next attempt.',
    `count(*) FILTER (WHERE state < 'active' AND start_after > now())`,
  ],
  ['jobs_running', 'Jobs that a worker has taken.', `count(*) FILTER (WHERE state = 'active')`],
  ['jobs_retrying', 'Waiting jobs whose last attempt failed.', `count(*) FILTER (WHERE state = 'retry')`],
  ['jobs_failed', 'Jobs that have failed for good, and are kept.', `count(*) FILTER (WHERE state = 'failed')`],
  [
    'jobs_oldest_due_seconds',
    'How long the oldest due job has been due.',
    `extract(epoch FROM now() - min(start_after) FILTER (WHERE ${IS_DUE}))`,
  ],
] as const;

/** Under the policy Postgres overrates the work, and would spend more on starting helpers than on counting. */
const COUNT = `SET LOCAL max_parallel_workers_per_gather = 0; SET LOCAL jit = off;
SELECT name, ${MEASURES.map(([name, , sql]) => `(${sql})::float8 AS ${name}`).join(', ')}
FROM ${JOB_TABLE} WHERE ${IS_UNFINISHED} GROUP BY name HAVING ${IS_OF_APP}`;

type Counts = { name: string } & Partial<Record<(typeof MEASURES)[number][0], number | null>>;

/** The figures of the whole queue. While Postgres is away they are left out, since a zero would be a lie. */
export function jobGauges(pool: JobPool, declared: readonly string[], log: Logger): Gauge[] {
  let last: { counts: Promise<Counts[] | undefined>; staleAt: number } | undefined;
  const count = async (): Promise<Counts[] | undefined> => {
    try {
      const { rows } = await pool.executeSql<Counts>(COUNT);
      const idle = declared.filter((name) => !rows.some((row) => row.name === name));
      return [...rows, ...idle.map((name) => ({ name }))];
    } catch (err) {
      log.warn({ err }, 'the jobs could not be counted');
      return undefined;
    } finally {
      if (last) last.staleAt = performance.now() + FRESH_MS;
    }
  };
  const current = (): Promise<Counts[] | undefined> => {
    if (!last || performance.now() >= last.staleAt) last = { counts: count(), staleAt: Infinity };
    return withinTime(last.counts, SCRAPE_WAIT_MS, 'Postgres').catch(() => undefined);
  };
  return [
    ...MEASURES.map(([name, help]): Gauge => {
      const read: Gauge['read'] = async () =>
        ((await current()) ?? []).map((counts) => ({ labels: { name: counts.name }, value: counts[name] ?? 0 }));
      return { name, help, read };
    }),
    {
      name: 'jobs_counted',
      help: '1 if the jobs could be counted for this scrape, and else 0.',
      read: async () => [{ labels: {}, value: Number((await current()) !== undefined) }],
    },
  ];
}
