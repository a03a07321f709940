import type { Column, Index, Table } from '../../../../registry/description/description.js';
import { uniqueTarget, withTenant } from '../../sql/unique-targets.js';
import type { UniqueJob } from './jobs.js';
import { index, nameList, type TableObject } from './table-object.js';
import type { Wanted } from './wanted.js';

const namesOf = (columns: readonly Column[]): string[] => columns.map(({ name }) => name);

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
