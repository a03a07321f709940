import type { Column, Table } from '../../../../registry/description/description.js';
import { isLive } from '../../sql/removal.js';
import { index, nameList, type TableObject } from './table-object.js';
import type { Wanted } from './wanted.js';

const namesOf = (columns: readonly Column[]): string[] => columns.map(({ name }) => name);

/** Postgres checks unique indexes past the policy, and every query names its tenant, so all indexes start with it. */
export const withTenant = ({ auto: { tenant } }: Table, columns: readonly Column[]): string[] => [
  ...new Set(namesOf(tenant ? [tenant, ...columns] : columns)),
];

export const primaryKeyOf = (table: Table): string[] =>
  table.isKeyPerTenant ? withTenant(table, table.key) : namesOf(table.key);

function indexOn(table: Table, columns: readonly Column[], unique: boolean, predicate: string = ''): TableObject {
  return index(table, namesOf(columns), unique, `(${nameList(withTenant(table, columns))})${predicate}`);
}

/** It ends in the key, as every order does. */
export const orderedIndex = (table: Table, columns: readonly Column[]): TableObject =>
  indexOn(table, [...columns, ...table.key], false);

/** A removed row gives up its unique values. */
function uniqueIndex(table: Table, columns: readonly Column[]): TableObject {
  return { ...indexOn(table, columns, true, table.removal && ` WHERE ${isLive(table.removal)}`), columns };
}

function tenantIndex(table: Table): TableObject {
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
      ...table.indexes.map(({ columns, unique }) => (unique ? uniqueIndex : orderedIndex)(table, columns)),
    ],
  };
}
