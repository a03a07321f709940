import { DEFAULT_DATABASE } from '../../registry/description/description.js';
import type { Report } from '../../registry/errors/report.js';
import { databaseSettings, type Settings } from '../settings/settings.js';

export interface Capacity {
  /** How many jobs run at once. */
  readonly slots: number;
  /** While those are all held up, one more may run for a tenant that has none of them. */
  readonly hasGuestSlot: boolean;
}

/** Each running job may hold a connection, and requests must always be left one. */
function connectionsForJobs(settings: Settings): number {
  const { poolSize } = databaseSettings(settings, DEFAULT_DATABASE);
  return settings.jobs.role === 'worker' ? poolSize : poolSize - 1;
}

export function capacityOf(settings: Settings): Capacity {
  const { poolSize } = databaseSettings(settings, DEFAULT_DATABASE);
  const usual = settings.jobs.role === 'worker' ? poolSize - 1 : Math.floor(poolSize / 2);
  const slots = settings.jobs.concurrency ?? Math.max(usual, 1);
  return { slots, hasGuestSlot: slots < connectionsForJobs(settings) };
}

export function checkCapacity(settings: Settings, report: Report): void {
  const { role, concurrency } = settings.jobs;
  const most = connectionsForJobs(settings);
  if (role === 'web' || capacityOf(settings).slots <= most) return;
  const fix = `Raise databases.${DEFAULT_DATABASE}.poolSize`;
  if (concurrency === undefined)
    report.warnings.push(`The pool has one connection, so requests wait while a job uses it. ${fix}.`);
  else
    report.add(
      'INVALID_SETTING',
      'setting jobs.concurrency',
      `It is ${concurrency}, and the pool has ${most} connection(s) to spare for jobs.`,
      `${fix}, or run fewer jobs at once.`,
    );
}
