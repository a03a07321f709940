import type { JobDescription } from '../../registry/description/jobs.js';
import type { Report } from '../../registry/errors/report.js';
import { messageOf } from '../../registry/errors/usage-error.js';
import { keepUp } from '../core/upkeep.js';
import type { Opening } from '../subject/subject.js';
import { termsOf } from './adder.js';
import { CRON_CALLER, type Envelope } from './envelope.js';
import type { JobStore } from './store/job-store.js';
import { groupOf, JOB_SCHEMA } from './store/layout.js';
import { loadPgBoss } from './store/pg-boss.js';

/** How often one of the workers looks for times that have come. */
export const CRON_SECONDS = 5;

const RENEW_SECONDS = 15;
const ABANDONED_SECONDS = 60;

const TICK: Envelope = { caller: CRON_CALLER, origin: {} };

/** By the clock of Postgres, which the replicas share. */
const STORED = `SELECT name, key, cron, timezone, updated_on > now() - interval '${ABANDONED_SECONDS}s' AS "isRenewed"
FROM ${JOB_SCHEMA}.schedule`;

type StoredSchedule = Record<'name' | 'key' | 'cron' | 'timezone', string> & { isRenewed: boolean };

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

/**
 * A schedule belongs to the workers that renew it, who may be those of another release or another app. So it is changed
 * or removed only once they have stopped, or by a worker that starts and has that job. One that is unchanged keeps its
 * place, so no time fires twice.
 */
async function renew({ boss, pool }: JobStore, jobs: readonly JobDescription[], isStart: boolean): Promise<void> {
  const { rows: stored } = await pool.executeSql<StoredSchedule>(STORED);
  const isOthers = ({ name, isRenewed }: StoredSchedule): boolean =>
    isRenewed && !(isStart && jobs.some((job) => job.name === name));
  for (const found of stored)
    if (!isOthers(found) && !jobs.some(({ name, schedule }) => name === found.name && schedule))
      await boss.unschedule(found.name, found.key);
  for (const job of jobs) {
    if (!job.schedule) continue;
    const { cron, timeZone: tz } = job.schedule;
    const found = stored.find(({ name }) => name === job.name);
    if (found && isOthers(found) && (found.cron !== cron || found.timezone !== tz)) continue;
    await boss.schedule(job.name, cron, TICK, { ...termsOf(job, groupOf(undefined)), tz, missed: 'once' });
  }
}

export function keepSchedules(store: JobStore, { app, resources, log }: Opening): void {
  let isStart = true;
  void keepUp(resources, RENEW_SECONDS * 1000, async () => {
    try {
      await renew(store, app.jobs, isStart);
      isStart = false;
    } catch (err) {
      log.warn({ err }, 'the schedules could not be stored');
    }
  });
}
