import { tenantTypeOf, type Column, type Table } from '../../../../registry/description/description.js';
import { functionBody, quoteName, tableName } from '../../sql/sql-text.js';
import { TENANT_POLICY } from '../../sql/tenancy-sql.js';
import { indexOn } from './indexes.js';
import { hashOf, nameFor, policy, trigger, type TableObject } from './table-object.js';
import { tenantCondition } from './tenancy.js';
import type { SideTable, StoredFunction, Wanted } from './wanted.js';

// A number is offered before a row is inserted, and counted only once it has been, since ON CONFLICT may decide
// against the row in between. Postgres runs AFTER triggers when the statement ends, too late for the statement's next
// row, but it judges their WHEN at once. So that is where a row is counted.
//
// A counter that was written for every row would slow a long statement quadratically. While one tenant's rows follow
// each other, the tenant and its last number are in a setting, the "run", which a rollback undoes as it does a row.

/** A table with no tenant has one counter, under this key. */
const WHOLE_TABLE = '0';
export const COUNT = 'corbel_count';

const namesIn = ({ auto: { tenant } }: Table, column: Column): { number: string; tenant?: string } => ({
  number: quoteName(column.name),
  tenant: tenant && quoteName(tenant.name),
});

function counterKeyType({ auto: { tenant } }: Table): string {
  const type = tenant ? tenantTypeOf(tenant) : 'integer';
  return type === 'integer' ? 'bigint' : type;
}

/** The last number of each tenant. Its name owes nothing to the column's, so that it outlives a rename. */
export function countersOf(table: Table): SideTable {
  const { tenant } = table.auto;
  const definitions = [`tenant ${counterKeyType(table)} PRIMARY KEY`, 'last bigint NOT NULL'];
  const place = { schema: table.schema, name: nameFor(table, ['counters'], tenant ? tenantTypeOf(tenant) : '') };
  const confined = tenant && policy(place, TENANT_POLICY, tenantCondition({ ...tenant, name: 'tenant' }));
  return { ...place, definitions, objects: confined ? [confined] : [] };
}

/** The statement that raises counters, and so locks them until the commit. `source` gives tenants and numbers. */
const raising = (counters: string, source: string): string =>
  `INSERT INTO ${counters} AS counter ${source}
    ON CONFLICT (tenant) DO UPDATE SET last = greatest(counter.last, excluded.last)`;

function storedFunction(prefix: string, signature: string, body: string): StoredFunction {
  const name = `${prefix}_${hashOf(signature + body)}`;
  return { name, create: `CREATE OR REPLACE FUNCTION ${name}${signature} LANGUAGE plpgsql AS ${functionBody(body)}` };
}

/** What the two functions share. Neither looks a name up in the search path, which a restore empties. */
function runSql(table: Table): { counters: string; setting: string; declare: string; save: string } {
  const counters = tableName(countersOf(table));
  const setting = `'corbel.run_${hashOf(counters)}'`;
  return {
    counters,
    setting,
    declare: `run text[] := nullif(current_setting(${setting}, true), '');`,
    save: `IF run IS NOT NULL THEN
    UPDATE ${counters} SET last = run[2]::bigint WHERE tenant = run[1]::${counterKeyType(table)} AND last < run[2]::bigint;
    PERFORM set_config(${setting}, '', true);
  END IF;`,
  };
}

/** Counts a row that was written. It is true when a run begins, so the trigger that saves a run fires once for each. */
function counting(table: Table): StoredFunction {
  const { counters, setting, declare, save } = runSql(table);
  const body = `DECLARE
  ${declare}
BEGIN
  IF run[1] = whose::text THEN
    PERFORM set_config(${setting}, ARRAY[run[1], greatest(run[2]::bigint, taken)::text]::text, true);
    RETURN false;
  END IF;
  ${save}
  ${raising(counters, 'VALUES (whose, taken)')} RETURNING last INTO taken;
  PERFORM set_config(${setting}, ARRAY[whose::text, taken::text]::text, true);
  RETURN true;
END`;
  return storedFunction(COUNT, `(whose ${counterKeyType(table)}, taken bigint) RETURNS boolean STRICT`, body);
}

/**
 * Before an insert it offers the next number, and after a statement it saves the run. Rows that were loaded with
 * triggers off may be past the counter, so it also looks for those, among the ones that the caller can see.
 */
function numbering(table: Table, column: Column): StoredFunction {
  const { counters, declare, save } = runSql(table);
  const { number, tenant } = namesIn(table, column);
  const body = `#variable_conflict use_variable
DECLARE
  ${declare}
  whose ${counterKeyType(table)} := ${tenant ? `NEW.${tenant}` : WHOLE_TABLE};
  taken bigint;
BEGIN
  IF TG_WHEN = 'BEFORE' AND run[1] = whose::text THEN
    NEW.${number} := run[2]::bigint + 1;
    RETURN NEW;
  END IF;
  ${save}
  IF TG_WHEN = 'AFTER' THEN RETURN NULL; END IF;
  SELECT last INTO taken FROM ${counters} WHERE tenant = whose FOR UPDATE;
  IF NOT FOUND THEN
    ${raising(counters, 'VALUES (whose, 0)')} RETURNING last INTO taken;
  END IF;
  SELECT coalesce(max(stored.${number}), taken) + 1 INTO NEW.${number} FROM ${tableName(table)} stored
  WHERE stored.${number} > taken${tenant ? ` AND stored.${tenant} = NEW.${tenant}` : ''};
  RETURN NEW;
END`;
  return storedFunction('corbel_number', '() RETURNS trigger', body);
}

/** As it names both columns, it is made anew when their types change, and connections then forget its function's plans. */
function numberingTrigger(table: Table, column: Column, name: string): TableObject {
  const { number, tenant } = namesIn(table, column);
  const condition = `NEW.${number} IS NULL${tenant ? ` AND NEW.${tenant} IS NOT NULL` : ''}`;
  return trigger(table, name, 'BEFORE INSERT', `FOR EACH ROW WHEN (${condition}) EXECUTE FUNCTION ${name}()`);
}

/** It starts from the numbers that are there. An update is counted too, or an insert would be offered what it set. */
function countingTrigger(table: Table, column: Column, count: string, save: string): TableObject {
  const { number, tenant } = namesIn(table, column);
  const whose = (row: string): string => `${tenant ? row + tenant : WHOLE_TABLE}::${counterKeyType(table)}`;
  const events = `AFTER INSERT OR UPDATE OF ${tenant ? `${tenant}, ` : ''}${number}`;
  const action = `FOR EACH ROW WHEN (${count}(${whose('NEW.')}, NEW.${number}::bigint)) EXECUTE FUNCTION ${save}()`;
  const made = trigger(table, `${COUNT}_${hashOf(action)}`, events, action);
  const highest = `SELECT ${whose('')}, max(${number}) FROM ${tableName(table)}
    WHERE ${tenant ? `${tenant} IS NOT NULL AND ` : ''}${number} > 0 GROUP BY 1`;
  return { ...made, create: `${raising(tableName(countersOf(table)), highest)};\n${made.create}` };
}

/** Numbers each tenant's rows with no gaps. */
export function sequence(table: Table): Wanted {
  const { sequence: column } = table.auto;
  if (!column) return {};
  const [count, number] = [counting(table), numbering(table, column)];
  const isKey = table.key.length === 1 && table.key[0] === column;
  return {
    functions: [count, number],
    sideTables: [countersOf(table)],
    objects: [
      // Unlike a `unique` value, a number is not given up by a removed row.
      ...(isKey ? [] : [{ ...indexOn(table, [column], true), columns: [column] }]),
      numberingTrigger(table, column, number.name),
      countingTrigger(table, column, count.name, number.name),
    ],
  };
}
