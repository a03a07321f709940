import type { Table } from '../../../../registry/description/description.js';
import { HISTORY_SETTING, historyTableOf } from '../../sql/history-sql.js';
import { functionBody, quoteName, tableName } from '../../sql/sql-text.js';
import { ALL_TENANTS, TENANT_SETTING } from '../../sql/tenancy-sql.js';
import { hashOf, index, policy, trigger } from './table-object.js';
import type { SideTable, StoredFunction } from './wanted.js';

/** `tenant` is empty for a shared row. An entry `is_closed` once its row is deleted, so a new row may have its key. */
const DEFINITIONS = [
  'row_key text COLLATE "C" NOT NULL',
  'tenant text COLLATE "C" NOT NULL',
  'id bigint GENERATED ALWAYS AS IDENTITY',
  'is_closed boolean NOT NULL',
  'operation text NOT NULL',
  'changed_by text NOT NULL',
  'changed_at timestamp with time zone NOT NULL',
  'changes jsonb NOT NULL',
  'column_marks integer[] NOT NULL',
  'PRIMARY KEY (row_key, tenant, id)',
];

/** A trigger and not a policy, so that it binds every role, covers TRUNCATE and refuses aloud. */
export const GUARD: StoredFunction = {
  name: 'corbel_history_guard',
  create: `CREATE OR REPLACE FUNCTION corbel_history_guard() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
  leave text := current_setting('${HISTORY_SETTING}', true);
BEGIN
  IF leave = 'write' AND TG_OP IN ('INSERT', 'UPDATE') AND pg_trigger_depth() > 1
    OR leave = 'erase' AND TG_OP = 'DELETE' AND current_setting('${TENANT_SETTING}', true) = '${ALL_TENANTS}' THEN
    leave := set_config('${HISTORY_SETTING}', '', true);
    RETURN NULL;
  END IF;
  RAISE EXCEPTION '% of % is refused, because history cannot be altered', TG_OP, TG_TABLE_NAME
    USING ERRCODE = 'insufficient_privilege', HINT = 'Use eraseHistory, or the setting history.retentionDays.';
END $$`,
};

/**
 * Looks for the entry's row as the caller, so whatever policies that table has decide. As a function it ties no column
 * down, and a record's fields take the types that the key really has.
 */
function reader(table: Table): StoredFunction {
  const { key, auto } = table;
  const from = tableName(table);
  const parts = [
    ...key.map((column, at) => ({ column, text: key.length === 1 ? '$1' : `($1::text[])[${at + 1}]` })),
    ...(auto.tenant ? [{ column: auto.tenant, text: '$2' }] : []),
  ].map(({ column, text }, at) => ({ name: quoteName(column.name), part: `part${at + 1}`, text }));
  const isOthers = auto.tenant ? ` OR $2 IS DISTINCT FROM current_setting('${TENANT_SETTING}', true)` : '';
  const body = `DECLARE
  corbel_key record;
BEGIN
  IF current_setting('${TENANT_SETTING}', true) = '${ALL_TENANTS}' THEN RETURN true; END IF;
  IF current_setting('${HISTORY_SETTING}', true) = 'write' AND pg_trigger_depth() > 0 THEN RETURN true; END IF;
  IF $3${isOthers} THEN RETURN false; END IF;
  SELECT ${parts.map(({ name, part }) => `(NULL::${from}).${name} AS ${part}`).join(', ')} INTO corbel_key;
  ${parts.map(({ part, text }) => `corbel_key.${part} := ${text};`).join('\n  ')}
  RETURN EXISTS (SELECT FROM ${from} r WHERE ${parts.map(({ name, part }) => `r.${name} = corbel_key.${part}`).join(' AND ')});
END`;
  const name = `corbel_history_readable_${hashOf(body)}`;
  const create = `CREATE OR REPLACE FUNCTION ${name}(text, text, boolean) RETURNS boolean LANGUAGE plpgsql STABLE AS ${functionBody(body)}`;
  return { name, create };
}

/** The table that holds the entries of one recorded table, and the functions that protect it. */
export function historyTable(recorded: Table): { table: SideTable; functions: StoredFunction[] } {
  const [place, readable] = [historyTableOf(recorded), reader(recorded)];
  const objects = [
    index(place, ['age'], false, '(changed_at)'),
    trigger(place, GUARD.name, 'AFTER INSERT OR UPDATE OR DELETE OR TRUNCATE', `EXECUTE FUNCTION ${GUARD.name}()`),
    policy(place, readable.name, `${readable.name}(row_key, tenant, is_closed)`),
  ];
  return { table: { ...place, definitions: DEFINITIONS, objects }, functions: [GUARD, readable] };
}
