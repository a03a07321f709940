import type { Column, RecordedChanges, Table } from '../../../../registry/description/description.js';
import { allowedSql } from '../../repository/rules/rule-sql.js';
import {
  CHANGES_PREFIX,
  decidingColumns,
  ENTRIES,
  EVERY_TENANT,
  listSourceOf,
  sourceOf,
  valuesIn,
} from '../../sql/changes-sql.js';
import { functionBody, quoteName } from '../../sql/sql-text.js';
import { NO_TENANT } from '../../sql/tenancy-sql.js';
import { masked, needsMask } from './history-masks.js';
import { keySettings } from './search-table.js';
import { hashOf } from './table-object.js';
import type { StoredFunction } from './wanted.js';

const RECORDER_PREFIX = `${CHANGES_PREFIX}record_`;
const INSERT = `INSERT INTO ${ENTRIES} (source, tenant, row_key, operation, is_landmark, old_values, new_values) VALUES`;

type Version = 'OLD' | 'NEW';

const textIn = (row: Version, { name }: Column): string => `to_jsonb(${row}.${quoteName(name)}) #>> '{}'`;

/** Whether a client could tell the two versions apart. Byte for byte, since some types have no equality. */
function looksDifferent({ columns }: Table): string {
  const shown = columns.filter(({ field }) => !field.hidden);
  const valueIn = (row: Version, column: Column): string => {
    const value = `${row}.${quoteName(column.name)}`;
    return needsMask(column) ? masked(column, value) : value;
  };
  const rowOf = (row: Version): string => `ROW(${shown.map((column) => valueIn(row, column)).join(', ')})`;
  return `record_image_ne(${rowOf('OLD')}, ${rowOf('NEW')})`;
}

/** A row that gets another key or tenant is recorded as one that goes and one that comes. */
function ownEntries(table: Table, { isServed, isConsulted }: RecordedChanges): string {
  const [source, key] = [sourceOf(table), table.key[0] as Column];
  return `old_key := ${textIn('OLD', key)};
  new_key := ${textIn('NEW', key)};
  IF TG_OP = 'UPDATE' AND old_key = new_key AND old_tenant = new_tenant THEN
    IF ${isServed ? 'is_shown OR ' : ''}old_values <> new_values THEN
      ${INSERT} (${source}, new_tenant, new_key, CASE WHEN is_shown THEN 'update' ELSE 'hidden' END,
        ${isConsulted ? 'old_values <> new_values' : 'false'}, old_values, new_values);
    END IF;
  ELSE
    IF TG_OP <> 'INSERT' THEN
      ${INSERT} (${source}, old_tenant, old_key, 'delete', ${isConsulted}, old_values, NULL);
    END IF;
    IF TG_OP <> 'DELETE' THEN
      ${INSERT} (${source}, new_tenant, new_key, 'insert', ${isConsulted}, NULL, new_values);
    END IF;
  END IF;`;
}

/** A child that moves changes two lists. */
function listEntries(table: Table, reference: Column): string {
  const source = listSourceOf(table, reference);
  return `old_key := ${textIn('OLD', reference)};
  new_key := ${textIn('NEW', reference)};
  IF old_key = new_key AND old_tenant = new_tenant THEN
    IF is_shown OR old_values <> new_values THEN
      ${INSERT} (${source}, new_tenant, new_key, CASE WHEN is_shown THEN 'update' ELSE 'hidden' END, false, old_values, new_values);
    END IF;
  ELSE
    IF old_key IS NOT NULL THEN
      ${INSERT} (${source}, old_tenant, old_key, 'delete', false, old_values, NULL);
    END IF;
    IF new_key IS NOT NULL THEN
      ${INSERT} (${source}, new_tenant, new_key, 'insert', false, NULL, new_values);
    END IF;
  END IF;`;
}

function bodyOf(table: Table, changes: RecordedChanges): string {
  const { tenant } = table.auto;
  const deciding = decidingColumns(table);
  const tenantIn = (row: Version): string =>
    tenant ? `coalesce(${row}.${quoteName(tenant.name)}::text, '${NO_TENANT}')` : `'${EVERY_TENANT}'`;
  const entries = [
    ...(changes.isServed || changes.isConsulted ? [ownEntries(table, changes)] : []),
    ...changes.listedBy.map((reference) => listEntries(table, reference)),
  ];
  return `DECLARE
  old_tenant text COLLATE "C" := ${tenantIn('OLD')};
  new_tenant text COLLATE "C" := ${tenantIn('NEW')};
  old_values jsonb := ${valuesIn('OLD', deciding)};
  new_values jsonb := ${valuesIn('NEW', deciding)};
  is_shown boolean := TG_OP = 'UPDATE' AND ${looksDifferent(table)};
  old_key text COLLATE "C";
  new_key text COLLATE "C";
BEGIN
  ${entries.join('\n  ')}
  RETURN NULL;
END`;
}

/**
 * How the name of a table's recorder starts. It stands for all that a reader relies on, so a release can tell whether
 * it may judge the entries that are being written, and a new field alone does not stop it.
 */
export function recorderPrefix(table: Table): string {
  const { key, auto, changes } = table;
  const columns = [key, [auto.tenant], decidingColumns(table), changes?.listedBy ?? []];
  const layout = [columns.map((some) => some.map((column) => column?.name)), allowedSql(table, 'read')];
  return RECORDER_PREFIX + hashOf(JSON.stringify([layout, changes?.isServed, changes?.isConsulted]));
}

export const isChangeRecorder = ({ name }: { name: string }): boolean => name.startsWith(RECORDER_PREFIX);

/** The trigger function that writes one table's entries. */
export function changeRecorder(table: Table, changes: RecordedChanges): StoredFunction {
  const body = bodyOf(table, changes);
  // A session keeps the types that a function first met, so a retyped column needs a new one.
  const name = recorderPrefix(table) + hashOf(body + table.columns.map(({ sqlType }) => sqlType).join());
  const settings = keySettings({ ...table, key: [...table.key, ...changes.listedBy, ...decidingColumns(table)] });
  const path = table.columns.some(needsMask) ? ' SET search_path FROM CURRENT' : '';
  const create = `CREATE OR REPLACE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql${settings}${path} AS ${functionBody(body)}`;
  return { name, create };
}
