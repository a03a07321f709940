import type { Column, Table } from '../../../../registry/description/description.js';
import { holdsHidden } from '../../../../registry/description/hidden-fields.js';
import { historyTableOf, KEY_TEXT_FUNCTION, rowKeySql } from '../../sql/history-sql.js';
import { dollarQuoted, quoteLine, quoteName, tableName } from '../../sql/sql-text.js';
import type { Change } from './change.js';
import type { DecisionsByColumn, TablePair } from './decisions.js';
import { migrationError } from '../files/migration-error.js';
import { hasTenantPolicy, type ExistingSchema, type ExistingTable } from './inspect.js';
import { storesHidden } from './stored-recorder.js';
import { masked } from '../wanted/history-masks.js';
import { isRecorder } from '../wanted/history-recorder.js';
import { GUARD } from '../wanted/history-table.js';

// The changes to a history's old entries, after a change to its class.

/** One statement, so that the guard is never left off. */
function rewriting(table: Table, update: string): string {
  const entries = tableName(historyTableOf(table));
  const turn = (how: string): string => `ALTER TABLE ${entries} ${how} TRIGGER ${GUARD.name};`;
  return `DO ${dollarQuoted(`BEGIN\n  ${turn('DISABLE')}\n  UPDATE ${entries} entry ${update};\n  ${turn('ENABLE')}\nEND`)}`;
}

/** @param recordedAs The column's name in the entries. */
function scrubbing(table: Table, column: Column, recordedAs: string): Change {
  const name = quoteLine(recordedAs);
  const sides = ['from', 'to'].map(
    (side) => `'${side}', ${masked(column, `(changes -> ${name} ->> '${side}')`)}::text`,
  );
  // Hidden members cannot be picked out of what was not JSON.
  const scrubbed = column.field.hidden
    ? `changes - ${name}`
    : `CASE changes -> ${name} ->> 'type' WHEN 'json'
    THEN jsonb_set(changes, ARRAY[${name}], changes -> ${name} || jsonb_build_object(${sides.join(', ')}))
    ELSE changes - ${name} END`;
  const up = rewriting(table, `SET changes = ${scrubbed} WHERE changes ? ${name}`);
  const label = `${table.name}.${column.name}`;
  return {
    summary: `remove what is now hidden of ${label} from its history`,
    up,
    // By itself and last, so that reads of the table go on.
    live: { up: { cleanup: up } },
    warning: `What the history holds of the hidden values of ${label} is deleted for good, and writes to ${table.name} wait meanwhile. To keep it, take that statement out.`,
    isNeeded: false,
    isSafe: false,
  };
}

function scrubbings(
  table: Table,
  found: ExistingTable,
  existing: ExistingSchema,
  decided: DecisionsByColumn,
): Change[] {
  const recorder = existing.functions.find(({ name }) => name === found.objects.find(isRecorder)?.name);
  return found.columns.flatMap((old) => {
    const name = decided.get(old)?.to ?? old.name;
    const column = table.columns.find((each) => each.name === name && holdsHidden(each.field));
    // If history was off for a while, nothing says what its entries hold.
    return column && (!recorder || storesHidden(recorder.body, old.name, column))
      ? scrubbing(table, column, old.name)
      : [];
  });
}

/** Entries are filed under their row's tenant and key, and the tenant is no longer a part of the key. */
function refiling(table: Table, tenant: Column, found: ExistingTable): Change {
  const textOf = ({ name }: Column): string => `${KEY_TEXT_FUNCTION}(stored.${quoteName(name)})`;
  const wasKey = (column: Column): boolean =>
    table.key.includes(column) || (column === tenant && found.primaryKey.includes(tenant.name));
  const shared = `${rowKeySql(table.columns.filter(wasKey).map(textOf))}, ''`;
  const own = `${rowKeySql(table.key.map(textOf))}, ${textOf(tenant)}`;
  const move = (from: string, to: string): string =>
    rewriting(
      table,
      `SET (row_key, tenant) = (${to}) FROM ${tableName(table)} stored
  WHERE (entry.row_key COLLATE "C", entry.tenant COLLATE "C") = (${from}) AND NOT entry.is_closed AND ${textOf(tenant)} IS NOT NULL`,
    );
  return {
    summary: `give the history of each row of ${table.name} to the row's tenant`,
    up: move(shared, own),
    down: move(own, shared),
    warning: `Giving the history of ${table.name} to its tenants writes to each entry, which blocks the table meanwhile.`,
    isNeeded: false,
    isSafe: true,
  };
}

/** They come after the table's columns and objects. */
export function historyChanges(
  { table, found }: TablePair,
  existing: ExistingSchema,
  decided: DecisionsByColumn,
): Change[] {
  if (!table.hasHistory || !found) return [];
  const { tenant } = table.auto;
  // Two tenants' rows may have one key, and would then have one history.
  if (!tenant && !table.isStandard && hasTenantPolicy(found))
    throw migrationError(
      table.row.name,
      `The rows of ${table.name} belong to tenants, but the class has no tenant field, so @History would mix their entries.`,
      "Give its tenant field auto: 'tenant'. To share the rows, first drop the policy corbel_tenant in a migration of your own.",
    );
  const place = tableName(historyTableOf(table));
  if (!existing.tables.some((each) => tableName(each) === place)) return [];
  return [
    ...(tenant && !hasTenantPolicy(found) ? [refiling(table, tenant, found)] : []),
    ...scrubbings(table, found, existing, decided),
  ];
}
