import type { Table } from '../../../../registry/description/description.js';
import { CHANGE_TABLE, CHANGES_PREFIX, ENTRIES, EVERY_TENANT, PRUNING } from '../../sql/changes-sql.js';
import { ABOVE_RULES } from '../../sql/rules-sql.js';
import { changeRecorder } from './changes-recorder.js';
import { hiddenMembers } from './history-masks.js';
import { commandPolicy, index, trigger } from './table-object.js';
import type { SideTable, StoredFunction, Wanted } from './wanted.js';

/**
 * `operation` is `insert`, `update`, `delete`, `truncate`, `prune`, or `hidden` for an update that only changes who sees
 * the row. A landmark is an entry that a reader looks up by its key, to learn what a row held at some time.
 */
const DEFINITIONS = [
  'id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY',
  'xid xid8 NOT NULL DEFAULT pg_current_xact_id()',
  'changed_at timestamp with time zone NOT NULL DEFAULT clock_timestamp()',
  'is_landmark boolean NOT NULL',
  'source text COLLATE "C" NOT NULL',
  'tenant text COLLATE "C" NOT NULL',
  'row_key text COLLATE "C"',
  'operation text NOT NULL',
  'old_values jsonb',
  'new_values jsonb',
];

/** No caller reads it at all. Only triggers add to it, and only work across tenants prunes it. */
const POLICIES = {
  SELECT: { using: `(SELECT ${ABOVE_RULES})` },
  INSERT: { check: `pg_trigger_depth() > 0 OR source = ${PRUNING} AND ${ABOVE_RULES}` },
  UPDATE: { using: 'false' },
  DELETE: { using: `(SELECT ${ABOVE_RULES})` },
};

const TABLE: SideTable = {
  ...CHANGE_TABLE,
  isShared: true,
  definitions: DEFINITIONS,
  objects: [
    index(CHANGE_TABLE, ['xid'], false, '(xid, row_key)'),
    index(CHANGE_TABLE, ['landmarks'], false, '(source, tenant, row_key, id) WHERE is_landmark'),
    ...Object.entries(POLICIES).map(([command, clauses]) =>
      commandPolicy(CHANGE_TABLE, CHANGES_PREFIX + command.toLowerCase(), command, clauses),
    ),
  ],
};

const TRUNCATED: StoredFunction = {
  name: `${CHANGES_PREFIX}truncate`,
  create: `CREATE OR REPLACE FUNCTION ${CHANGES_PREFIX}truncate() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO ${ENTRIES} (source, tenant, operation, is_landmark) VALUES
    ('"' || replace(TG_TABLE_SCHEMA, '"', '""') || '"."' || replace(TG_TABLE_NAME, '"', '""') || '"', '${EVERY_TENANT}', 'truncate', false);
  RETURN NULL;
END $$`,
};

/** What `@Crud({ changes: true })` needs of a table. No function here acts as its owner. */
export function changes(table: Table): Wanted {
  if (!table.changes) return {};
  const record = changeRecorder(table, table.changes);
  return {
    functions: [...hiddenMembers(table), record, TRUNCATED],
    objects: [
      trigger(table, record.name, 'AFTER INSERT OR UPDATE OR DELETE', `FOR EACH ROW EXECUTE FUNCTION ${record.name}()`),
      trigger(table, TRUNCATED.name, 'AFTER TRUNCATE', `EXECUTE FUNCTION ${TRUNCATED.name}()`),
    ],
    sideTables: [TABLE],
  };
}
