import { jobLock } from '../data/connection/job-scope.js';
import type { Claim } from './claims.js';
import type { JobStore } from './store/job-store.js';
import { JOB_TABLE } from './store/layout.js';

export type LostJob = Pick<Claim, 'id' | 'name' | 'data'>;
type Held = Pick<Claim, 'id' | 'name' | 'retryCount'>;

/** A job whose worker has been silent for this long is given to another. */
export const LEASE_SECONDS = 12;
const BATCH = 1000;

/**
 * pg-boss has this search too. But it knows nothing of the lock that stands in for a heartbeat, and one row that a
 * frozen worker has locked would hold up the search for all others.
 */
const FIND_SILENT = `WITH silent AS MATERIALIZED (
  SELECT id, name, retry_count AS "retryCount" FROM ${JOB_TABLE}
  WHERE name = ANY ($1::text[]) AND state = 'active' AND heartbeat_on < now() - interval '${LEASE_SECONDS} seconds'
  LIMIT ${BATCH} FOR UPDATE SKIP LOCKED)
SELECT * FROM silent WHERE pg_try_advisory_xact_lock(${jobLock('id')})`;

/** In the form in which pg-boss gives its own reason, when a job outlasts its time. */
const SILENCE = { value: { message: 'Its worker died or stalled.' } };

/** Unwrapping the reason marks the job as seen, for one replica only. pg-boss would back off, for up to an hour. */
const RECOVER = `UPDATE ${JOB_TABLE} SET output = output -> 'value', start_after = least(start_after, now())
WHERE (name, id) IN (
  SELECT name, id FROM ${JOB_TABLE} WHERE name = ANY ($1::text[]) AND state IN ('retry', 'failed') AND output ? 'value'
  LIMIT ${BATCH} FOR UPDATE SKIP LOCKED)
RETURNING id, name, data, state::text`;

function byName(jobs: readonly Held[]): [string, Held[]][] {
  return [...new Set(jobs.map(({ name }) => name))].map((name) => [name, jobs.filter((job) => job.name === name)]);
}

/** Keeps a worker's hold on its jobs, and ends that of workers which have fallen silent. */
export class Leases {
  constructor(
    private readonly store: JobStore,
    private readonly names: readonly string[],
  ) {}

  async renew(held: readonly Held[]): Promise<void> {
    for (const [name, jobs] of byName(held)) await this.store.boss.touch(name, jobs);
  }

  /** Of the jobs whose worker died, those with a retry left become due at once. Gives the others, each only once. */
  async recover(): Promise<LostJob[]> {
    const { boss, pool } = this.store;
    const silent = await pool.executeSql<Held>(FIND_SILENT, [this.names]);
    for (const [name, jobs] of byName(silent.rows)) await boss.fail(name, jobs, SILENCE);
    const { rows } = await pool.executeSql<LostJob & { state: string }>(RECOVER, [this.names]);
    return rows.filter(({ state }) => state === 'failed');
  }
}
