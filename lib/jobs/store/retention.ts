import type { Logger } from '../../core/logger.js';
import type { Chore } from '../../core/upkeep.js';
import { inBatches, warnOfPruning } from '../../data/connection/pruning.js';
import type { JobPool } from './job-pool.js';
import { JOB_SCHEMA, JOB_TABLE } from './layout.js';

const KEEP_COMPLETED_HOURS = 24;
const BATCH = 5000;

/**
 * pg-boss removes failed jobs on the same terms as completed ones, and waiting ones after a time too. So it is told to
 * remove nothing: 0 means never, and the other is the longest that it can store, 68 years.
 */
export const KEEP_EVERY_JOB = { deleteAfterSeconds: 0, retentionSeconds: 2 ** 31 - 1 } as const;

/** The names let it use pg-boss's index of the times of completion. */
const REMOVE = `WITH removed AS (
  DELETE FROM ${JOB_TABLE} WHERE (name, id) IN (
    SELECT name, id FROM ${JOB_TABLE}
    WHERE name = ANY (ARRAY(SELECT name FROM ${JOB_SCHEMA}.queue))
      AND state = 'completed' AND completed_on < now() - interval '${KEEP_COMPLETED_HOURS} hours'
    LIMIT ${BATCH} FOR UPDATE SKIP LOCKED)
  RETURNING 1)
SELECT count(*)::integer AS count FROM removed`;

export function removeCompleted(pool: JobPool, log: Logger): Chore {
  const remove = async (): Promise<unknown> => (await pool.executeSql<{ count: number }>(REMOVE)).rows[0]?.count;
  return (closing) => inBatches(BATCH, closing, remove).catch(warnOfPruning(log, 'completed jobs'));
}
