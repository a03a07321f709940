import type { Column, Index, Table } from '../../../registry/description/description.js';
import { foundTables, type OwnUnique } from './found-tables.js';
import { isLive } from './removal.js';
import { quoteName } from './sql-text.js';

/** A unique index by which an insert can find the row in its way. */
export interface ConflictTarget extends OwnUnique {
  /** As they were declared. */
  readonly columns: readonly Column[];
  readonly ignoresCase: boolean;
}

/** Postgres checks unique indexes past the policy, and every query names its tenant, so all indexes start with it. */
export const withTenant = ({ auto: { tenant } }: Table, columns: readonly Column[]): string[] => [
  ...new Set((tenant ? [tenant, ...columns] : columns).map(({ name }) => name)),
];

/**
 * Text without its case. The database's own collation may know only ASCII, so ICU's root rules decide. Either function
 * alone would keep some pairs apart: `lower` σ and ς, and `upper` ß and ẞ. The index is ordered by bytes, which an
 * upgrade of ICU cannot change.
 */
export const caseless = (sql: string): string => `upper(lower(${sql} COLLATE "und-x-icu")) COLLATE "C"`;

function keysOf(table: Table, { columns, ignoresCase }: Index): OwnUnique['keys'] {
  return withTenant(table, columns).map((column) => ({
    column,
    sql: ignoresCase && columns.some(({ name }) => name === column) ? caseless(quoteName(column)) : quoteName(column),
  }));
}

const listOf = (keys: OwnUnique['keys']): string => `(${keys.map(({ sql }) => sql).join(', ')})`;

/** A unique index, as both `CREATE INDEX` and `ON CONFLICT` name it. A removed row gives up its unique values. */
export function uniqueTarget(table: Table, index: Index): string {
  return `${listOf(keysOf(table, index))}${table.removal ? ` WHERE ${isLive(table.removal)}` : ''}`;
}

/** The key, if callers choose it, and each unique field and group. */
export function conflictTargets(table: Table): ConflictTarget[] {
  const targetOf = (declared: Index | 'key'): ConflictTarget => {
    const isKey = declared === 'key';
    const index = isKey ? { columns: table.key, unique: true } : declared;
    const keys = keysOf(table, index);
    const found = foundTables.get(table)?.ownUniques.get(declared) ?? {
      target: isKey ? listOf(keys) : uniqueTarget(table, index),
      keys,
      spansTenants: false,
      countsRemoved: isKey && table.removal !== undefined,
    };
    return { ...found, columns: index.columns, ignoresCase: index.ignoresCase === true };
  };
  const isKeyChosen = table.key.length > 0 && !table.key.some(({ generated }) => generated);
  return [...(isKeyChosen ? [targetOf('key')] : []), ...table.indexes.filter(({ unique }) => unique).map(targetOf)];
}

/** Whether a target has just these columns, in any order. The tenant goes without saying. */
export function hasColumns({ columns }: ConflictTarget, asked: readonly Column[]): boolean {
  const covers = (all: readonly Column[], some: readonly Column[]): boolean =>
    some.every((column) => column.auto === 'tenant' || all.includes(column));
  return asked.length > 0 && covers(columns, asked) && covers(asked, columns);
}
