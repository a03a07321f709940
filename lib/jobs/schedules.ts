import type { PgBoss } from 'pg-boss';
import type { JobDescription } from '../../registry/description/jobs.js';
import type { Report } from '../../registry/errors/report.js';
import { messageOf } from '../../registry/errors/usage-error.js';
import { termsOf } from './adder.js';
import { CRON_CALLER, type Envelope } from './envelope.js';
import { groupOf } from './store/layout.js';
import { loadPgBoss } from './store/pg-boss.js';

/** How often one of the workers looks for times that have come. */
export const CRON_SECONDS = 5;

const TICK: Envelope = { caller: CRON_CALLER, origin: {} };

/** Asks the parser that will fire them. That pg-boss is missing is reported with its tables. */
export async function checkSchedules(jobs: readonly JobDescription[], report: Report): Promise<void> {
  const installed = await loadPgBoss().catch(() => undefined);
  if (!installed) return;
  const unconnected = new installed.library.PgBoss({ db: { executeSql: () => Promise.resolve({ rows: [] }) } });
  for (const { target, schedule } of jobs) {
    try {
      if (schedule) unconnected.previewSchedule(schedule.cron, { tz: schedule.timeZone, count: 1 });
    } catch (error) {
      report.add(
        'INVALID_OPTION',
        target.name,
        `cron cannot be "${schedule?.cron}": ${messageOf(error)}`,
        "Give a minute, hour, day of the month, month and day of the week that occur, as in '30 6 * * 1-5'.",
      );
    }
  }
}

/** Makes the stored schedules those of this app. One that is unchanged keeps its place, so no time fires twice. */
export async function storeSchedules(boss: PgBoss, jobs: readonly JobDescription[]): Promise<void> {
  for (const { name, key } of await boss.getSchedules())
    if (!jobs.some((job) => job.name === name && job.schedule)) await boss.unschedule(name, key);
  for (const job of jobs) {
    if (!job.schedule) continue;
    const { cron, timeZone: tz } = job.schedule;
    await boss.schedule(job.name, cron, TICK, { ...termsOf(job, groupOf(undefined)), tz, missed: 'once' });
  }
}
