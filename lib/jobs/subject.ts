import type { Isolation } from '../../registry/records/interception.js';
import { starting } from '../core/starting.js';
import type { Subject } from '../subject/subject.js';
import { Adder } from './adder.js';
import { Attempts } from './attempts.js';
import { checkCapacity } from './capacity.js';
import { Claims } from './claims.js';
import { DueJobs } from './due-jobs.js';
import { Jobs } from './jobs.js';
import { Leases } from './leases.js';
import { checkSchedules, CRON_SECONDS, keepSchedules } from './schedules.js';
import { openJobStore, type JobStore } from './store/job-store.js';
import { jobTables } from './store/tables.js';
import { Worker } from './worker.js';

async function strictDefault({ pool }: JobStore): Promise<Isolation | undefined> {
  const { rows } = await pool.executeSql<{ level: string }>(
    `SELECT upper(current_setting('default_transaction_isolation')) AS level`,
  );
  return (['REPEATABLE READ', 'SERIALIZABLE'] as const).find((level) => level === rows[0]?.level);
}

async function createQueues(store: JobStore, names: string[]): Promise<void> {
  const existing = new Set((await store.boss.getQueues(names)).map(({ name }) => name));
  for (const name of names) if (!existing.has(name)) await store.createQueue(name);
}

export const subject: Subject = {
  async check({ app, settings }, report) {
    checkCapacity(settings, report);
    if (app.jobs.some(({ schedule }) => schedule)) await checkSchedules(app.jobs, report);
  },
  tables: (_declared, report) => jobTables(report),
  async open(opening) {
    const { app, settings, running } = opening;
    const works = settings.jobs.role !== 'web';
    const store = await openJobStore(opening, {
      supervise: works,
      schedule: works && app.jobs.some(({ schedule }) => schedule),
      cronMonitorIntervalSeconds: CRON_SECONDS,
      // Corbel makes the spans, since only it knows a request's.
      openTelemetry: { enabled: false },
    });
    const names = app.jobs.map(({ name }) => name);
    await starting('jobs', 'Check that the database is running, and takes writes.', () => createQueues(store, names));
    const adder = new Adder(store, opening);
    const claims = new Claims(store, names);
    const attempts = new Attempts(claims, opening, await strictDefault(store));
    return {
      parts: [new Jobs(adder.add.bind(adder)), new DueJobs(claims, attempts, running.background)],
      gauges: store.gauges,
      serve() {
        if (!works) return {};
        keepSchedules(store, opening);
        new Worker({ claims, attempts, leases: new Leases(store, names) }, opening).start();
        return {};
      },
    };
  },
};
