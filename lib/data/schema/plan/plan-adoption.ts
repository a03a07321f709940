import type { Table } from '../../../../registry/description/description.js';
import { quoteName, quoteText, tableName, when } from '../../sql/sql-text.js';
import { MADE_BY_CORBEL } from './addition.js';
import type { Change } from './change.js';
import type { ExistingTable } from './inspect.js';
import type { Site } from './plan-objects.js';
import { autoDefault } from '../wanted/columns.js';
import { hasOwnPolicies } from '../wanted/row-security.js';
import { PERMIT } from '../wanted/table-object.js';

// What differs when Corbel comes to manage a table that is older than the app.

/** Corbel's permissive policy would open what the table's own keep closed, so there it is neither made nor dropped. */
export function besideOwnPolicies(site: Site): Site {
  const { table, wanted, found, real } = site;
  const isOther = ({ name }: { name: string }): boolean => name !== PERMIT;
  if (found?.hasOwnPolicies)
    return { ...site, wanted: wanted.filter(isOther), found: { ...found, objects: found.objects.filter(isOther) } };
  if (!real?.hasOwnPolicies) return site;
  const isNeeded = `NOT ${hasOwnPolicies(`${quoteText(tableName(table))}::regclass`)}`;
  const guarded = wanted.map((each) => (isOther(each) ? each : { ...each, create: when(isNeeded, each.create) }));
  return { ...site, wanted: guarded };
}

/** A generated file passes over the CREATE TABLE of such a table, and so over the defaults of its `auto` columns. */
export function adoptedDefaults(
  table: Table,
  replayed: ExistingTable | undefined,
  real: ExistingTable | undefined,
): Change[] {
  if (table.isStandard || !real || real.isMadeByCorbel) return [];
  const isOlder = `obj_description(${quoteText(tableName(table))}::regclass, 'pg_class') IS DISTINCT FROM ${MADE_BY_CORBEL}`;
  return table.columns.flatMap((column) => {
    const [stored, planned] = [real, replayed].map((each) => each?.columns.find(({ name }) => name === column.name));
    const auto = stored && autoDefault(column, stored.sqlType);
    if (!stored || !auto || planned?.default) return [];
    const alter = `ALTER TABLE ${tableName(table)} ALTER COLUMN ${quoteName(column.name)}`;
    return {
      summary: `give ${table.name}.${column.name} its default, where the table is older than the app`,
      up: when(isOlder, `${alter} SET DEFAULT ${auto.sql}`),
      down: when(isOlder, `${alter} ${stored.default === null ? 'DROP DEFAULT' : `SET DEFAULT ${stored.default}`}`),
      isNeeded: true,
      isSafe: true,
    };
  });
}
