import { isWritable } from '../../../../registry/description/shape.js';
import type { ColumnCodec } from '../../columns/column-codec.js';
import { isSetByStatement } from '../../sql/auto-values.js';
import { Parameters } from '../filters/parameters.js';
import type { AnyRow } from '../filters/query-types.js';
import type { TableAccess } from '../table/table-access.js';
import { Writes } from './writes.js';

/** Each row is compared with every key before its own, so a statement's cost grows with the square of this. */
const MAX_ROWS_PER_UPDATE = 250;
const MAX_PARAMETERS_PER_UPDATE = 9000;

export interface RowUpdate {
  readonly key: unknown;
  readonly changes: AnyRow;
}

export function rowsPerUpdate({ columns }: TableAccess): number {
  return Math.min(MAX_ROWS_PER_UPDATE, Math.floor(MAX_PARAMETERS_PER_UPDATE / (columns.length + 1)));
}

/**
 * Gives up to `rowsPerUpdate` rows each its own changes, in one statement. In a CASE, unlike in a list of VALUES, a
 * parameter takes the type of its column, whatever that is.
 *
 * @param among A filter within which `key` names one row.
 */
export async function updateEach(
  access: TableAccess,
  key: ColumnCodec,
  updates: readonly RowUpdate[],
  among: AnyRow,
): Promise<void> {
  const writes = new Writes(access);
  const parameters = new Parameters();
  const branches = new Map<ColumnCodec, string>();
  for (const update of updates) {
    const place = parameters.add(key.compared(update.key));
    for (const [column, value] of writes.changed(update.changes))
      branches.set(column, `${branches.get(column) ?? ''} WHEN ${place} THEN ${parameters.add(column.stored(value))}`);
  }
  const assignments = [...branches].map(
    ([{ sql }, whens]) => `${sql} = CASE ${key.comparable}${whens} ELSE ${sql} END`,
  );
  const where = { ...among, [key.property]: { in: updates.map((update) => update.key) } };
  await writes.apply(`UPDATE ${access.sql} SET ${assignments.join(', ')}`, { where }, parameters);
}

/** Writes a row as it is. That moves its `updatedAt` on, and lets a transaction with an older snapshot know of a conflict. */
export async function touch(access: TableAccess, id: unknown): Promise<void> {
  const { updatedAt, updatedBy } = access.table.auto;
  // Where the statement stamps a column, it cannot assign that one a second time.
  const column = access.columns.find(({ column: each }) =>
    each === (updatedAt ?? updatedBy) ? !isSetByStatement(access.table, each) : isWritable(each.field, 'update'),
  );
  if (!column) return;
  await new Writes(access).apply(`UPDATE ${access.sql} SET ${column.sql} = ${column.sql}`, { id }, new Parameters());
}
