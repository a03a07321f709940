import type { ConstructorOptions, Db, PgBoss, Queue } from 'pg-boss';
import { DEFAULT_DATABASE } from '../../../registry/description/description.js';
import { starting } from '../../core/starting.js';
import { keepUp, PRUNE_INTERVAL_MS } from '../../core/upkeep.js';
import type { Database } from '../../data/connection/database.js';
import { parameterText, rawResult } from '../../data/connection/raw-values.js';
import { DatabaseUrls } from '../../data/database-urls.js';
import { Databases } from '../../data/databases.js';
import { databaseSettings } from '../../settings/settings.js';
import type { Gauge, Opening } from '../../subject/subject.js';
import { jobGauges } from './job-gauges.js';
import { JobPool } from './job-pool.js';
import { JOB_SCHEMA } from './layout.js';
import { loadPgBoss } from './pg-boss.js';
import { KEEP_EVERY_JOB, removeCompleted } from './retention.js';

export interface JobStore {
  /** It has started, and stops when the app closes. Its statements see every tenant's jobs. */
  readonly boss: PgBoss;
  /** The connections that `boss` uses. */
  readonly pool: JobPool;
  /** For the `db` option of a call to `boss`, which then joins the current unit of work. It too sees every tenant's jobs. */
  readonly inCurrentUnit: Db;
  /** The app's own, whose transactions a job shares. */
  readonly database: Database;
  readonly gauges: readonly Gauge[];
  /** Makes the queue if there is none. Only a queue that is made here keeps its failed and waiting jobs for good. */
  createQueue(name: string, options?: Omit<Queue, 'name' | 'partition' | 'notify'>): Promise<void>;
}

/** No DDL at run time, no NOTIFY, which a pooler loses, and no rows but those of jobs, queues and schedules. */
export const FIXED_OPTIONS = {
  schema: JOB_SCHEMA,
  migrate: false,
  createSchema: false,
  reindex: false,
  persistQueueStats: false,
  persistWarnings: false,
  registerInstance: false,
  useListenNotify: false,
} as const satisfies ConstructorOptions;

const adapterOf = (database: Database): Db => ({
  async executeSql(text, values = []) {
    // A plan that was kept from a time when the table was small would read all of a backlog, for each job.
    const once = text.includes('UPDATE');
    const statement = { text, values: values.map(parameterText), once, describe: true, isAboveTenants: true };
    return rawResult(await database.run(statement));
  },
});

/** `options` says whether pg-boss supervises and fires schedules, which it does by default, and how often. */
export async function openJobStore(opening: Opening, options: ConstructorOptions = {}): Promise<JobStore> {
  const { app, settings, running, resources, log } = opening;
  const { library } = await loadPgBoss();
  const address = await running.part(DatabaseUrls).of(DEFAULT_DATABASE);
  const pool = new JobPool(address, databaseSettings(settings, DEFAULT_DATABASE), log, running.tracer);
  resources.add(() => pool.close());

  const boss = new library.PgBoss({ ...options, ...FIXED_OPTIONS, db: pool });
  boss.on('error', (err) => log.warn({ err }, 'the upkeep of the job queue failed'));
  // A warning's data may hold a statement's values.
  boss.on('warning', ({ message }) => log.warn(`pg-boss: ${message}`));
  resources.add(() => boss.stop({ graceful: false, close: false }));
  await starting('jobs', 'Check that the database is running, and takes writes.', () => boss.start());
  void keepUp(resources, PRUNE_INTERVAL_MS, removeCompleted(pool, log));

  const names = app.jobs.map(({ name }) => name);
  const { database } = running.part(Databases).get();
  return {
    boss,
    pool,
    inCurrentUnit: adapterOf(database),
    database,
    gauges: jobGauges(pool, names, log),
    createQueue: (name, queue) => boss.createQueue(name, { ...queue, ...KEEP_EVERY_JOB }),
  };
}
