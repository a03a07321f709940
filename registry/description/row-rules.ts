import type { RowOperation } from '../records/allow.js';
import type { Column, RowRule, Table } from './description.js';

/** The alternatives that open an operation. On a table that has rules, none means that nobody may. */
export function rulesFor({ rules }: Table, operation: RowOperation): RowRule[] {
  return rules.filter(({ operations }) => operations.includes(operation));
}

/** The tables that the rules for reading lead to through `via`, however far. */
export function followedBy(table: Table): Table[] {
  const parents = rulesFor(table, 'read').flatMap(({ via }) => via?.references ?? []);
  return [...new Set(parents.flatMap((parent) => [parent, ...followedBy(parent)]))];
}

function fieldsIn(filter: unknown, seen: readonly unknown[] = []): string[] {
  if (typeof filter !== 'object' || filter === null || seen.includes(filter)) return [];
  return Object.entries(filter).flatMap(([key, value]: [string, unknown]) =>
    ['and', 'or', 'not'].includes(key) ? [value].flat().flatMap((each) => fieldsIn(each, [...seen, filter])) : key,
  );
}

/** The columns that the rules for reading look at. */
export function columnsOfReadRules(table: Table): Column[] {
  const rules = rulesFor(table, 'read');
  const fields = rules.flatMap(({ where }) => fieldsIn(where));
  return table.columns.filter(
    (column) => fields.includes(column.field.property) || rules.some(({ via }) => via === column),
  );
}
