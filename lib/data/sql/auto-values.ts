import type { Column, Table } from '../../../registry/description/description.js';
import { fromText } from './from-text.js';
import { nowAs } from './removal.js';
import { quoteName } from './sql-text.js';
import { AUTHOR, currentTenant } from './tenancy-sql.js';

// A managed table fills its `auto` columns by defaults and a trigger. An unmanaged one has neither, so there the
// statements of repositories and entities carry the same SQL.

/** What an insert gives an `auto` column. `storedType` differs from the declared one only in an older table. */
export function autoValue(column: Column, storedType: string): string | undefined {
  const { auto } = column;
  if (auto === 'tenant') return currentTenant(column);
  if (auto === 'createdBy' || auto === 'updatedBy') return fromText(AUTHOR, column.sqlType);
  return auto === 'createdAt' || auto === 'updatedAt' ? nowAs(storedType) : undefined;
}

export const isSetByStatement = (table: Table, column: Column): boolean =>
  !table.isManaged && autoValue(column, column.sqlType) !== undefined;

/** The assignments that go with every update. `row` qualifies the old row's columns, as `ON CONFLICT` needs. */
export function updateStamps(table: Table, storedTypeOf: (column: Column) => string, row: string = ''): string[] {
  if (table.isManaged) return [];
  const { updatedAt, updatedBy } = table.auto;
  const stamps: string[] = [];
  if (updatedBy) {
    const name = quoteName(updatedBy.name);
    stamps.push(`${name} = coalesce(${fromText(AUTHOR, updatedBy.sqlType)}, ${row}${name})`);
  }
  if (updatedAt) {
    const name = quoteName(updatedAt.name);
    const now = nowAs(storedTypeOf(updatedAt)).replace('now()', 'clock_timestamp()');
    stamps.push(`${name} = greatest(${now}, ${row}${name} + '1 millisecond'::interval)`);
  }
  return stamps;
}
