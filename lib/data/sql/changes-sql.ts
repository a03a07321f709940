import type { Column, Table } from '../../../registry/description/description.js';
import { columnsOfReadRules } from '../../../registry/description/row-rules.js';
import { quoteLine, quoteName, tableName, type TablePlace } from './sql-text.js';

// What is defined here is stored in users' databases, as is the form of an entry. Later releases must read it.

export const CHANGES_PREFIX = 'corbel_changes_';

/** One for a database, so that one statement finds what is new, and the entries of related tables have one order. */
export const CHANGE_TABLE: TablePlace = { schema: 'public', name: 'corbel_changes' };
export const ENTRIES = tableName(CHANGE_TABLE);

/** As the tenant of an entry: it may concern every tenant. */
export const EVERY_TENANT = '';

/** The source of the entries that say up to which transaction the others have been deleted. */
export const PRUNING = `''`;

/** SQL for the source of the entries about a table's own rows. */
export const sourceOf = (table: Table): string => quoteLine(tableName(table));

/** The same for the entries that a child files under the key of its parent. */
export const listSourceOf = (child: Table, reference: Column): string =>
  quoteLine(`${tableName(child)}.${quoteName(reference.name)}`);

/** The columns that decide who sees a row. An entry holds these, and no others. */
export function decidingColumns(table: Table): Column[] {
  const ofRules = columnsOfReadRules(table);
  return table.columns.filter((column) => column === table.removal || ofRules.includes(column));
}

/** SQL for a JSON object of these columns. `row` qualifies them. */
export const valuesIn = (row: string, columns: readonly Column[]): string =>
  columns.map(({ name }) => `jsonb_build_object(${quoteLine(name)}, ${row}.${quoteName(name)})`).join(' || ') ||
  `'{}'::jsonb`;
