import type { Column, Table } from '../../../../registry/description/description.js';
import { columnKey } from '../../sql/postgres-errors.js';
import { tableName } from '../../sql/sql-text.js';
import { audit } from './audit.js';
import { changes } from './changes.js';
import { history } from './history.js';
import { indexes } from './indexes.js';
import { references } from './references.js';
import { hasPolicy, rowSecurity } from './row-security.js';
import { rules } from './rules.js';
import { search } from './search.js';
import { sequence } from './sequence.js';
import { standard } from './standard.js';
import type { TableObject } from './table-object.js';
import { tenancy } from './tenancy.js';
import type { SideTable, StoredFunction, Wanted } from './wanted.js';

/** Each says what a table needs in the database for one feature, and nothing if the table does not use it. */
const FEATURES: readonly ((table: Table) => Wanted)[] = [
  indexes,
  references,
  standard,
  audit,
  tenancy,
  rules,
  history,
  sequence,
  search,
  changes,
];

const distinct = <T>(all: readonly T[], keyOf: (each: T) => string): T[] => [
  ...new Map(all.map((each) => [keyOf(each), each])).values(),
];

/** Gives each side table that has a policy what such a table needs. */
function completed(parts: readonly Wanted[]): Wanted[] {
  const sides = parts
    .flatMap((part) => part.sideTables ?? [])
    .map((side): Wanted => {
      const { functions, objects: more = [] } = rowSecurity(side, side.objects);
      return { functions, sideTables: [{ ...side, objects: [...side.objects, ...more] }] };
    });
  return [...parts.map((part) => ({ ...part, sideTables: [] })), ...sides];
}

function wantedBy(table: Table): Wanted[] {
  const parts = FEATURES.map((feature) => feature(table));
  const objects = parts.flatMap((part) => part.objects ?? []);
  return completed([...parts, rowSecurity(table, objects)]);
}

/** `own` is what subjects want, apart from any row class. */
const allWanted = (tables: readonly Table[], own: readonly Wanted[]): Wanted[] => [
  ...tables.flatMap(wantedBy),
  ...completed(own),
];

export function objectsOf(table: Table): TableObject[] {
  const objects = wantedBy(table).flatMap((part) => part.objects ?? []);
  return distinct(objects, ({ kind, name }) => `${kind} ${name}`);
}

export function functionsOf(tables: readonly Table[], own: readonly Wanted[] = []): StoredFunction[] {
  const functions = allWanted(tables, own).flatMap((part) => part.functions ?? []);
  return distinct(functions, ({ name }) => name);
}

export function sideTablesOf(tables: readonly Table[], own: readonly Wanted[] = []): SideTable[] {
  const sideTables = allWanted(tables, own).flatMap((part) => part.sideTables ?? []);
  return distinct(sideTables, tableName);
}

/** Whether any of these tables, or of those beside them, relies on row-level security. */
export function needsConfinement(tables: readonly Table[], own: readonly Wanted[]): boolean {
  return hasPolicy([...tables.flatMap(objectsOf), ...sideTablesOf(tables, own).flatMap(({ objects }) => objects)]);
}

/** The fields behind each constraint, to name them in an error. */
export function constraintColumns(tables: readonly Table[]): Map<string, readonly Column[]> {
  const named = tables.flatMap((table) => [
    ...objectsOf(table),
    { name: `${table.name}_pkey`, columns: table.key },
    ...table.columns.map((column) => ({ name: columnKey(table.schema, table.name, column.name), columns: [column] })),
  ]);
  return new Map(named.flatMap(({ name, columns }) => (columns ? [[name, columns]] : [])));
}
