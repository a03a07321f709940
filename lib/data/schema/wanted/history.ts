import type { Table } from '../../../../registry/description/description.js';
import { KEY_TEXT_FUNCTION } from '../../sql/history-sql.js';
import { hiddenMembers } from './history-masks.js';
import { KEY_SETTINGS, recorder } from './history-recorder.js';
import { historyTable } from './history-table.js';
import { trigger } from './table-object.js';
import type { StoredFunction, Wanted } from './wanted.js';

const KEY_TEXT: StoredFunction = {
  name: KEY_TEXT_FUNCTION,
  create: `CREATE OR REPLACE FUNCTION ${KEY_TEXT_FUNCTION}(part anyelement) RETURNS text LANGUAGE plpgsql STABLE ${KEY_SETTINGS} AS $$
BEGIN
  RETURN part::text;
END $$`,
};

const REFUSE_TRUNCATE: StoredFunction = {
  name: 'corbel_history_truncate',
  create: `CREATE OR REPLACE FUNCTION corbel_history_truncate() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  RAISE EXCEPTION 'TRUNCATE would remove the rows of % with no record in their history', TG_TABLE_NAME
    USING ERRCODE = 'insufficient_privilege', HINT = 'Use DELETE.';
END $$`,
};

/** What `@History()` needs. No function here acts as its owner, so none is a way around a policy. */
export function history(table: Table): Wanted {
  if (!table.hasHistory) return {};
  const [record, entries] = [recorder(table), historyTable(table)];
  const triggers = [
    trigger(table, record.name, 'AFTER INSERT OR UPDATE OR DELETE', `FOR EACH ROW EXECUTE FUNCTION ${record.name}()`),
    trigger(table, REFUSE_TRUNCATE.name, 'BEFORE TRUNCATE', `EXECUTE FUNCTION ${REFUSE_TRUNCATE.name}()`),
  ];
  return {
    functions: [KEY_TEXT, REFUSE_TRUNCATE, ...hiddenMembers(table), record, ...entries.functions],
    objects: triggers,
    sideTables: [entries.table],
  };
}
