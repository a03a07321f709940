import type { AnyTenant } from '../../../registry/records/principal.js';
import { NO_TENANT } from '../../core/tenant.js';

// Where and how jobs are stored. All of it is a format.

export const JOB_SCHEMA = 'corbel_jobs';
export const JOB_TABLE = `${JOB_SCHEMA}.job`;
/** The partition that holds them all, since no queue has one of its own. */
export const JOB_PARTITION = `${JOB_TABLE}_common`;

/** A job's `group_id`. No tenant can have the name that stands for none. */
export const groupOf = (tenant: AnyTenant | undefined): string => tenant?.toString() ?? NO_TENANT;

/** SQL for the rows, of jobs or of queues, that are not pg-boss's own, as those by which it fires schedules are. */
export const IS_OF_APP = `NOT starts_with(name, '__pgboss__')`;

/** SQL that is also the condition of an index, so a query with it reads no completed jobs. */
export const IS_UNFINISHED = `state IN ('created', 'retry', 'active', 'failed')`;
