import type { Table } from '../../../../registry/description/description.js';
import { quoteName, quoteText, tableName, when } from '../../sql/sql-text.js';
import type { Change } from './change.js';

export const MADE_BY_CORBEL = quoteText('corbel: made for a row class');

/**
 * The statements that add a table, or one column, and drop it again. A `@Repo` table may be older than the app, so
 * there a comment records that the addition took place, and nothing without that comment is dropped.
 */
export function undoable(
  table: Table,
  column: string | undefined,
  add: string,
  drop: string,
): Pick<Change, 'up' | 'down'> {
  if (table.isStandard) return { up: add, down: drop };
  const relation = `to_regclass(${quoteText(tableName(table))})`;
  const attribute = `FROM pg_attribute WHERE attrelid = ${relation} AND attname = ${quoteText(column ?? '')}`;
  const [target, isMissing, comment] =
    column === undefined
      ? [`TABLE ${tableName(table)}`, `${relation} IS NULL`, `obj_description(${relation}, 'pg_class')`]
      : [
          `COLUMN ${tableName(table)}.${quoteName(column)}`,
          `NOT EXISTS (SELECT ${attribute})`,
          `(SELECT col_description(attrelid, attnum) ${attribute})`,
        ];
  return {
    up: when(isMissing, `${add};\nCOMMENT ON ${target} IS ${MADE_BY_CORBEL}`),
    down: when(`${comment} = ${MADE_BY_CORBEL}`, drop),
  };
}
