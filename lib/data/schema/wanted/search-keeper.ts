import { searchedColumns, type Table } from '../../../../registry/description/description.js';
import { asLink, linksOf, SEARCH_PREFIX, WORDS_FUNCTION, wordTableOf } from '../../sql/search-sql.js';
import { functionBody, quoteName, tableName } from '../../sql/sql-text.js';
import { ALL_TENANTS, TENANT_SETTING } from '../../sql/tenancy-sql.js';
import { keySettings } from './search-table.js';
import { hashOf } from './table-object.js';
import type { StoredFunction } from './wanted.js';

// The code that keeps a word table in step with its rows. It works across tenants, since a writer may be unable to read
// the row, and a cascade may reach another tenant's. It then puts the setting back, as a failure would too.

/** Of each field, in characters. It bounds the work of one write. */
const MAX_TEXT_LENGTH = 1_000_000;
const ROWS_PER_BATCH = 500;

const DECLARE = `#variable_conflict use_variable
DECLARE
  corbel_caller text := coalesce(current_setting('${TENANT_SETTING}', true), '');
  corbel_text text;`;
const SEE_ALL = `corbel_text := set_config('${TENANT_SETTING}', '${ALL_TENANTS}', true);`;
const SEE_OWN = `corbel_text := set_config('${TENANT_SETTING}', corbel_caller, true);`;

const linkedIn = (table: Table, row: string): string[] =>
  linksOf(table).map(({ column }) => `${row}.${quoteName(column.name)}`);

function textIn(table: Table, row: string): string {
  const parts = searchedColumns(table).map(
    ({ name }) => `left(${row}.${quoteName(name)}::text COLLATE "C", ${MAX_TEXT_LENGTH})`,
  );
  return `concat_ws(' ', ${parts.join(', ')})`;
}

/** Reads the text of the row that now has the key of `row`. It is null if there is none. */
function reading(table: Table, row: string, more: string = ''): string {
  const keys = linkedIn(table, row);
  const isSame = linkedIn(table, 'r').map((own, at) => `${own} = ${keys[at]}`);
  return `SELECT ${textIn(table, 'r')} INTO corbel_text FROM ${tableName(table)} r WHERE ${isSame.join(' AND ')}${more};`;
}

/** Makes the words under the key of `row` those of the text that was read. An older table's row may lack a key or a tenant. */
function storing(table: Table, row: string): string {
  const [words, links, keys] = [tableName(wordTableOf(table)), linksOf(table), linkedIn(table, row)];
  const values = links.map((link, at) => asLink(link, keys[at] as string));
  return `WITH wanted AS MATERIALIZED (SELECT unnest(${WORDS_FUNCTION}(corbel_text)) AS word),
    gone AS (DELETE FROM ${words} w WHERE ${links.map(({ name }, at) => `w.${name} = ${values[at]}`).join(' AND ')}
      AND w.word NOT IN (SELECT wanted.word FROM wanted))
    INSERT INTO ${words} SELECT ${values.join(', ')}, wanted.word FROM wanted
    WHERE ROW(${keys.join(', ')}) IS NOT NULL ON CONFLICT DO NOTHING;`;
}

/**
 * By the time that it runs, the row may have changed again, or another may have taken its key, so it reads what is there
 * now. A decimal or JSON key enters no index under a policy, and there the search for a successor is left out.
 */
function triggerBody(table: Table): string {
  const isIndexed = table.key.every(({ sqlType }) => !/^(numeric|jsonb)/.test(sqlType));
  const [before, after] = ['OLD', 'NEW'].map((row) => `ROW(${linkedIn(table, row).join(', ')})`);
  return `${DECLARE}
BEGIN
  ${SEE_ALL}
  IF TG_OP = 'TRUNCATE' THEN
    DELETE FROM ${tableName(wordTableOf(table))};
  ELSIF TG_OP = 'DELETE' OR TG_OP = 'UPDATE' AND ${before} IS DISTINCT FROM ${after} THEN
    ${isIndexed ? reading(table, 'OLD') : 'corbel_text := NULL;'}
    ${storing(table, 'OLD')}
  END IF;
  IF TG_OP IN ('INSERT', 'UPDATE') THEN
    ${reading(table, 'NEW', ' AND r.ctid = NEW.ctid')}
    IF NOT FOUND THEN ${reading(table, 'NEW')} END IF;
    IF NOT FOUND THEN corbel_text := ${textIn(table, 'NEW')}; END IF;
    ${storing(table, 'NEW')}
  END IF;
  ${SEE_OWN}
  RETURN NULL;
END`;
}

/**
 * Goes through the rows that were there before the triggers, and holds each still while it does. In batches, it commits
 * before it waits for a row, so that it cannot deadlock with a request. On a server without ICU or UTF-8, it fails at once.
 */
function fillBody(table: Table): string {
  const [words, links, keys] = [tableName(wordTableOf(table)), linksOf(table), linkedIn(table, 'r')];
  const isOwner = links.map((link, at) => `w.${link.name} = ${asLink(link, keys[at] as string)}`);
  const columns = [...new Set(keys)].join(', ');
  const settle = [
    SEE_ALL,
    `PERFORM set_config('enable_seqscan', 'off', true);`,
    ...(keySettings(table) ? [`PERFORM set_config('timezone', 'UTC', true);`] : []),
  ].join(' ');
  return `${DECLARE}
  corbel_row record;
  corbel_done bigint := 0;
  corbel_scans text := current_setting('enable_seqscan');
  corbel_zone text := current_setting('timezone');
BEGIN
  PERFORM ${WORDS_FUNCTION}('é');
  ${settle}
  PERFORM set_config('enable_seqscan', corbel_scans, true);
  DELETE FROM ${words} w WHERE NOT EXISTS (SELECT FROM ${tableName(table)} r WHERE ${isOwner.join(' AND ')});
  FOR corbel_row IN SELECT r.ctid AS corbel_place, ${columns} FROM ${tableName(table)} r LOOP
    IF corbel_done % ${ROWS_PER_BATCH} = 0 THEN
      IF corbel_in_batches THEN COMMIT; END IF;
      ${settle}
    END IF;
    corbel_done := corbel_done + 1;
    ${reading(table, 'corbel_row', ' AND r.ctid = corbel_row.corbel_place FOR SHARE SKIP LOCKED')}
    IF NOT FOUND THEN
      IF corbel_in_batches THEN COMMIT; END IF;
      ${settle}
      ${reading(table, 'corbel_row', ' FOR SHARE')}
    END IF;
    IF FOUND THEN ${storing(table, 'corbel_row')} END IF;
  END LOOP;
  IF corbel_done > 0 THEN
    IF corbel_in_batches THEN COMMIT; END IF;
    ANALYZE ${words};
  END IF;
  PERFORM set_config('enable_seqscan', corbel_scans, true), set_config('timezone', corbel_zone, true);
  ${SEE_OWN}
END`;
}

export const fillerName = (version: string): string => `${SEARCH_PREFIX}fill_${version}`;

/** The trigger function and the filling procedure for one version of a table's searched fields. */
export function keepers(table: Table): { version: string; keep: StoredFunction; fill: StoredFunction } {
  const body = triggerBody(table);
  // A session keeps the types that a function first met, so a retyped column needs a new one. A new limit does not.
  const columns = [...searchedColumns(table), ...linksOf(table).map(({ column }) => column)];
  const version = hashOf(body + columns.map(({ sqlType }) => sqlType.replace(/\(.*\)/, '')).join());
  const [keep, fill] = [`${SEARCH_PREFIX}keep_${version}`, fillerName(version)];
  // A plan that was made for empty tables is kept while one statement fills them, so it must not be a scan.
  const settings = `SET enable_seqscan = off SET jit = off SET search_path FROM CURRENT${keySettings(table)}`;
  return {
    version,
    keep: {
      name: keep,
      create: `CREATE OR REPLACE FUNCTION ${keep}() RETURNS trigger LANGUAGE plpgsql ${settings} AS ${functionBody(body)}`,
    },
    fill: {
      name: fill,
      create: `CREATE OR REPLACE PROCEDURE ${fill}(corbel_in_batches boolean) LANGUAGE plpgsql AS ${functionBody(fillBody(table))}`,
    },
  };
}
