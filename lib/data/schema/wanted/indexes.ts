import type { Column, Index, Table } from '../../../../registry/description/description.js';
import { isLive } from '../../sql/removal.js';
import { quoteName } from '../../sql/sql-text.js';
import type { UniqueJob } from './jobs.js';
import { index, nameList, type TableObject } from './table-object.js';
import type { Wanted } from './wanted.js';

const namesOf = (columns: readonly Column[]): string[] => columns.map(({ name }) => name);

/** Postgres checks unique indexes past the policy, and every query names its tenant, so all indexes start with it. */
export const withTenant = ({ auto: { tenant } }: Table, columns: readonly Column[]): string[] => [
  ...new Set(namesOf(tenant ? [tenant, ...columns] : columns)),
];

export const primaryKeyOf = (table: Table): string[] =>
  table.isKeyPerTenant ? withTenant(table, table.key) : namesOf(table.key);

export function indexOn(table: Table, columns: readonly Column[], unique: boolean): TableObject {
  const names = withTenant(table, columns);
  const made = index(table, namesOf(columns), unique, `(${nameList(names)})`);
  return unique ? { ...made, job: { kind: 'unique', columns: names, caseless: [], isTarget: true } } : made;
}

/** It ends in the key, as every order does. */
export function orderedIndex(table: Table, columns: readonly Column[]): TableObject {
  // The rows that refer to one row are all of its tenant.
  const starts = [withTenant(table, columns), ...(columns[0]?.references ? [namesOf(columns)] : [])];
  return { ...indexOn(table, [...columns, ...table.key], false), job: { kind: 'order', starts } };
}

/**
 * Text without its case. The database's own collation may know only ASCII, so ICU's root rules decide. Either function
 * alone would keep some pairs apart: `lower` σ and ς, and `upper` ß and ẞ. The index is ordered by bytes, which an
 * upgrade of ICU cannot change.
 */
export const caseless = (sql: string): string => `upper(lower(${sql} COLLATE "und-x-icu")) COLLATE "C"`;

/** A unique index, as both `CREATE INDEX` and `ON CONFLICT` name it. A removed row gives up its unique values. */
export function uniqueTarget(table: Table, { columns, ignoresCase }: Index): string {
  const parts = withTenant(table, columns).map((name) =>
    ignoresCase && columns.some((column) => column.name === name) ? caseless(quoteName(name)) : quoteName(name),
  );
  return `(${parts.join(', ')})${table.removal ? ` WHERE ${isLive(table.removal)}` : ''}`;
}

export const uniqueJob = (table: Table, { columns, ignoresCase }: Index): UniqueJob => ({
  kind: 'unique',
  columns: withTenant(table, columns),
  caseless: ignoresCase ? namesOf(columns) : [],
  removal: table.removal?.name,
});

export function declaredIndex(table: Table, declared: Index): TableObject {
  const { columns, unique } = declared;
  if (!unique) return orderedIndex(table, columns);
  const made = index(table, namesOf(columns), true, uniqueTarget(table, declared));
  return { ...made, columns, job: uniqueJob(table, declared) };
}

export function tenantIndex(table: Table): TableObject {
  const { key } = table;
  if (key.length === 0) return orderedIndex(table, []);
  return { ...indexOn(table, key, true), columns: key, tenantKey: withTenant(table, key) };
}

export function indexes(table: Table): Wanted {
  const { tenant, createdAt } = table.auto;
  return {
    objects: [
      ...(tenant ? [tenantIndex(table)] : []),
      ...(createdAt ? [orderedIndex(table, [createdAt])] : []),
      ...table.indexes.map((declared) => declaredIndex(table, declared)),
    ],
  };
}
