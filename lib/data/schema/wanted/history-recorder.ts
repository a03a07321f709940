import type { Column, Table } from '../../../../registry/description/description.js';
import {
  columnMark,
  HISTORY_PREFIX,
  HISTORY_SETTING,
  historyTableOf,
  rowKeySql,
  storedTypeOf,
} from '../../sql/history-sql.js';
import { functionBody, quoteName, quoteLine, tableName } from '../../sql/sql-text.js';
import { AUTHOR } from '../../sql/tenancy-sql.js';
import { masked, needsMask } from './history-masks.js';
import { hashOf } from './table-object.js';
import type { StoredFunction } from './wanted.js';

/** Under these, a value has one text, whichever session writes it. */
export const KEY_SETTINGS = `SET datestyle = 'ISO' SET timezone = 'UTC' SET extra_float_digits = 3`;

const RECORDER_PREFIX = `${HISTORY_PREFIX}record_`;
const LEAVE = `leave := set_config('${HISTORY_SETTING}', 'write', true);`;

type Version = 'OLD' | 'NEW';

const valueIn = (row: Version, { name }: Column): string => `${row}.${quoteName(name)}`;

/** Byte for byte, since some types have no equality, and others call 1.0 and 1.00, or a and A, equal. */
const differs = (column: Column): string =>
  `record_image_ne(ROW(${valueIn('OLD', column)}), ROW(${valueIn('NEW', column)}))`;

/** As a SELECT would give it, which for some types a cast to text does not. `IS NOT NULL` would look inside a composite. */
function textIn(row: Version, column: Column): string {
  const value = valueIn(row, column);
  return needsMask(column)
    ? `${masked(column, value)}::text`
    : `CASE WHEN ${value} IS DISTINCT FROM NULL THEN concat(${value}) END`;
}

/** How the statement that records a column starts. The planner looks for it in the functions of earlier releases. */
export const recordingOf = (name: string): string => `changed := changed || jsonb_build_object(${quoteLine(name)}, `;

/** A hidden field makes an entry, but is not in it. */
function comparison(column: Column): string {
  const { name, field } = column;
  if (field.hidden) return `IF ${differs(column)} THEN has_changed := true; END IF;`;
  const change = `'name', ${quoteLine(field.wireName)}, 'type', '${storedTypeOf(column)}', 'from', ${textIn('OLD', column)}, 'to', ${textIn('NEW', column)}`;
  return `IF ${differs(column)} THEN
    ${recordingOf(name)}jsonb_build_object(${change}));
  END IF;`;
}

function operationOf({ removal }: Table): string {
  if (!removal) return `CASE TG_OP WHEN 'DELETE' THEN 'remove' ELSE lower(TG_OP) END`;
  const [before, after] = [valueIn('OLD', removal), valueIn('NEW', removal)];
  const removes = removal.auto
    ? `${before} IS NULL AND ${after} IS NOT NULL`
    : `${before} <> 'deleted' AND ${after} = 'deleted'`;
  return `CASE WHEN TG_OP = 'DELETE' OR TG_OP = 'UPDATE' AND ${removes} THEN 'remove' ELSE lower(TG_OP) END`;
}

/**
 * Entries follow their row to a new key or tenant, and are closed when it is deleted. A row that takes a key also closes
 * what an unrecorded deletion left open under it, but not what another trigger of this statement has just caused.
 */
function bodyOf(table: Table): string {
  const { columns, key, auto } = table;
  const entries = tableName(historyTableOf(table));
  const keyIn = (row: Version): string => rowKeySql(key.map((column) => `${valueIn(row, column)}::text`));
  const tenantIn = (row: Version): string => (auto.tenant ? `coalesce(${valueIn(row, auto.tenant)}::text, '')` : `''`);
  // The entry's own author and time say what these would.
  const compared = columns.filter((column) => column !== auto.updatedAt && column !== auto.updatedBy);
  return `DECLARE
  changed jsonb := '{}';
  has_changed boolean := TG_OP <> 'UPDATE';
  old_key text COLLATE "C" := ${keyIn('OLD')};
  new_key text COLLATE "C" := ${keyIn('NEW')};
  old_tenant text COLLATE "C" := ${tenantIn('OLD')};
  new_tenant text COLLATE "C" := ${tenantIn('NEW')};
  leave text;
BEGIN
  ${compared.map(comparison).join('\n  ')}
  IF changed = '{}' AND NOT has_changed THEN RETURN NULL; END IF;
  IF TG_OP <> 'UPDATE' OR old_key <> new_key OR old_tenant <> new_tenant THEN
    IF TG_OP = 'DELETE' THEN
      new_key := old_key;
      new_tenant := old_tenant;
    END IF;
    ${LEAVE}
    UPDATE ${entries} SET is_closed = true WHERE row_key = new_key AND tenant = new_tenant AND NOT is_closed
      AND (TG_OP = 'DELETE' OR changed_at < statement_timestamp());
    IF TG_OP = 'UPDATE' THEN
      ${LEAVE}
      UPDATE ${entries} SET row_key = new_key, tenant = new_tenant WHERE row_key = old_key AND tenant = old_tenant AND NOT is_closed;
    END IF;
  END IF;
  ${LEAVE}
  INSERT INTO ${entries} (row_key, tenant, is_closed, operation, changed_by, changed_at, changes, column_marks)
  VALUES (new_key, new_tenant, TG_OP = 'DELETE', ${operationOf(table)},
    ${AUTHOR}, clock_timestamp(), changed, '{${columns.map(columnMark).join()}}');
  RETURN NULL;
END`;
}

export const isRecorder = ({ name }: { name: string }): boolean => name.startsWith(RECORDER_PREFIX);

/** The trigger function that writes one table's entries. Hidden values never leave it. */
export function recorder(table: Table): StoredFunction {
  const body = bodyOf(table);
  // A session keeps the types that a function first met, so a retyped column needs a new one.
  const name = `${RECORDER_PREFIX}${hashOf(body + table.columns.map(({ sqlType }) => sqlType).join())}`;
  const path = table.columns.some(needsMask) ? ' SET search_path FROM CURRENT' : '';
  const create = `CREATE OR REPLACE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql ${KEY_SETTINGS}${path} AS ${functionBody(body)}`;
  return { name, create };
}
