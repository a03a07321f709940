import type { Table } from '../../../../registry/description/description.js';
import { quoteName, tableName, type TablePlace } from '../../sql/sql-text.js';
import { undoable } from './addition.js';
import type { Change } from './change.js';
import type { ExistingFunction, ExistingSchema } from './inspect.js';
import type { Site } from './plan-objects.js';
import { columnDefinition } from '../wanted/columns.js';
import { functionsOf, sideTablesOf } from '../wanted/features.js';
import { primaryKeyOf } from '../wanted/indexes.js';
import { hasPolicy } from '../wanted/row-security.js';
import { hasOnlyRules } from '../wanted/rules.js';
import { nameList } from '../wanted/table-object.js';
import type { SideTable, Wanted } from '../wanted/wanted.js';

// The changes that make schemas, functions and whole tables.

const ADDITIVE = { isNeeded: true, isSafe: true };

/** The policies are only as good as the functions that they call, so an altered one counts as missing. */
function isIntact(create: string, { body, traits }: ExistingFunction): boolean {
  const head = create.slice(0, create.indexOf('$')).toLowerCase();
  const hasBody = create.replace(/\s/g, '').includes(`$${body.replace(/\s/g, '')}$`);
  return hasBody && traits.every((trait) => head.includes(trait));
}

export function foundations(tables: readonly Table[], own: readonly Wanted[], existing: ExistingSchema): Change[] {
  const schemas = [...new Set([...tables, ...sideTablesOf(tables, own)].map(({ schema }) => schema))].filter(
    (schema) => !existing.schemas.includes(schema),
  );
  const functions = functionsOf(tables, own).filter(
    ({ name, create }) => !existing.functions.some((found) => found.name === name && isIntact(create, found)),
  );
  return [
    ...schemas.map((schema) => ({
      ...ADDITIVE,
      summary: `create the schema ${schema}`,
      up: `CREATE SCHEMA IF NOT EXISTS ${quoteName(schema)}`,
    })),
    ...functions.map(({ name, create }) => ({ ...ADDITIVE, summary: `create the function ${name}`, up: create })),
  ];
}

const createTable = (table: TablePlace, definitions: readonly string[]): string =>
  `CREATE TABLE IF NOT EXISTS ${tableName(table)} (\n  ${definitions.join(',\n  ')}\n)`;

export function creation(table: Table): Change {
  const key = table.key.length > 0 ? [`PRIMARY KEY (${nameList(primaryKeyOf(table))})`] : [];
  const up = createTable(table, [...table.columns.map(columnDefinition), ...key]);
  return {
    ...ADDITIVE,
    summary: `create the table ${table.name}`,
    ...undoable(table, undefined, up, `DROP TABLE ${tableName(table)}`),
  };
}

export function sideCreation(table: SideTable): Change {
  const [up, down] = [createTable(table, table.definitions), `DROP TABLE ${tableName(table)}`];
  return { ...ADDITIVE, summary: `create the table ${table.name}`, up, down };
}

/** A table with a policy has row-level security, forced so that it binds the owner too. */
export function confinement({ table, wanted, found, isKept }: Site): Change[] {
  const alter = `ALTER TABLE ${tableName(table)}`;
  const [on, off] = [
    `${alter} ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY`,
    `${alter} DISABLE ROW LEVEL SECURITY, NO FORCE ROW LEVEL SECURITY`,
  ];
  if (hasPolicy(wanted))
    return found?.isConfined
      ? []
      : [{ ...ADDITIVE, summary: `force row-level security on ${table.name}`, up: on, down: off }];
  if (!found || !hasPolicy(found.objects) || isKept) return [];
  const opening = { up: off, down: on, isNeeded: true };
  return hasOnlyRules(found.objects)
    ? [{ ...opening, summary: `show the rows of ${table.name} to every caller`, isSafe: true, isDispensable: true }]
    : [{ ...opening, summary: `show the rows of ${table.name} to every tenant`, isSafe: false }];
}
