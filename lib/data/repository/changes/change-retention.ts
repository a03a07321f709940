import type { Database } from '../../connection/database.js';
import { inBatches } from '../../connection/pruning.js';
import { ENTRIES, EVERY_TENANT, PRUNING } from '../../sql/changes-sql.js';

const BATCH = 5000;

const IS_NOTE = `is_landmark AND source = ${PRUNING} AND tenant = '${EVERY_TENANT}'`;

/**
 * Each batch leaves a note of the last transaction that it took entries from, in place of the earlier notes. It spares
 * what is newer than an open transaction, or every reader would seem to have missed something. A logical restore can
 * bring xids from the future, which mean nothing here.
 */
const PRUNE = `WITH now AS (SELECT pg_snapshot_xmin(pg_current_snapshot()) AS first_open, pg_snapshot_xmax(pg_current_snapshot()) AS next),
pruned AS (
  DELETE FROM ${ENTRIES} WHERE id = ANY (ARRAY(
    SELECT id FROM (SELECT * FROM ${ENTRIES} WHERE source <> ${PRUNING} ORDER BY id LIMIT ${BATCH}) oldest, now
    WHERE changed_at < now() - make_interval(hours => $1) AND (xid < first_open OR xid >= next)))
  RETURNING xid),
replaced AS (DELETE FROM ${ENTRIES} WHERE ${IS_NOTE} AND EXISTS (TABLE pruned) RETURNING xid),
noted AS (
  INSERT INTO ${ENTRIES} (xid, source, tenant, operation, is_landmark)
  SELECT coalesce(max(xid) FILTER (WHERE xid < next), '0'), ${PRUNING}, '${EVERY_TENANT}', 'prune', true
  FROM (TABLE pruned UNION ALL TABLE replaced) gone, now HAVING count(*) > 0)
SELECT count(*) FROM pruned`;

/** SQL for whether an entry that came after a mark may have been pruned. `at` is the mark's first parameter. */
export const prunedSince = (at: number): string =>
  `EXISTS (SELECT FROM ${ENTRIES} WHERE ${IS_NOTE} AND age(xmin) <= age(xid::xid)
    AND (xid >= $${at + 1}::xid8 OR xid >= ANY ($${at + 2}::xid8[])))`;

/** Each batch commits by itself. It needs to run across tenants. */
export async function pruneChanges(database: Database, hours: number, signal: AbortSignal): Promise<void> {
  const statement = { text: PRUNE, values: [String(hours)], once: true };
  await inBatches(BATCH, signal, async () => Number((await database.run(statement)).rows[0]?.[0]));
}
