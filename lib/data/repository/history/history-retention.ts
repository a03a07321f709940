import { erasingSql, historyTableOf } from '../../sql/history-sql.js';
import { tableName } from '../../sql/sql-text.js';
import type { TableAccess } from '../table/table-access.js';

const BATCH = 5000;

/** Each batch commits by itself, and passes over what another replica has taken. It needs to run across tenants. */
export async function pruneHistory(access: TableAccess, days: number, signal: AbortSignal): Promise<void> {
  const history = tableName(historyTableOf(access.table));
  const old = `SELECT ctid FROM ${history} WHERE changed_at < now() - make_interval(days => $1) ORDER BY changed_at LIMIT ${BATCH} FOR UPDATE SKIP LOCKED`;
  const statement = { text: erasingSql(history, `ctid = ANY (ARRAY(${old}))`), values: [String(days)] };
  let erased = BATCH;
  while (erased === BATCH && !signal.aborted) erased = Number((await access.run(statement)).rows[0]?.[0]);
}
