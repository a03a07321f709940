import type { Column, Table } from '../../../../registry/description/description.js';
import type { RowOperation } from '../../../../registry/records/allow.js';
import { join } from '../../repository/filters/filter-sql.js';
import { allowedSql } from '../../repository/rules/rule-sql.js';
import { RULE_PREFIX } from '../../sql/postgres-errors.js';
import { isLive } from '../../sql/removal.js';
import { ABOVE_RULES, isWriting } from '../../sql/rules-sql.js';
import { dollarQuoted, quoteLine, quoteName, tableName } from '../../sql/sql-text.js';
import { commandPolicy, hashOf, PERMIT, trigger, type TableObject } from './table-object.js';
import type { Wanted } from './wanted.js';

// A policy can only pass over a row in silence. So the policies let an update or a removal reach every row that the
// caller may read, and a trigger refuses those that they may not change. Locking a row then needs only the right to read.

const ROW = 'corbel_row';

/** The name ends in a hash, so that a changed rule is a new object, and the planner drops the old one. */
const named = (label: string, definition: string): string => `${RULE_PREFIX}${label}_${hashOf(definition)}`;

function policiesOf(table: Table): TableObject[] {
  const { removal } = table;
  const allowed = (operation: RowOperation, ...orElse: string[]): string =>
    allowedSql(table, operation, { orElse: [ABOVE_RULES, ...orElse] });
  const [read, update] = [allowed('read'), allowed('update')];
  // A removal or a restoration is an update too. Which right it needs, only the trigger can tell.
  const changeable = removal ? join([...new Set([update, allowed('remove')])], 'OR') : update;
  const staysOwn = join([...new Set([read, changeable])], 'AND');
  const conditions = {
    SELECT: { using: allowed('read', isWriting(tableName(table))) },
    INSERT: { check: allowed('insert') },
    UPDATE: { using: read, check: removal ? join([`NOT (${isLive(removal)})`, staysOwn], 'OR') : staysOwn },
    DELETE: { using: read },
  };
  return Object.entries(conditions).map(([command, clauses]) =>
    commandPolicy(table, named(command.toLowerCase(), JSON.stringify(clauses)), command, clauses),
  );
}

function requirement(table: Table, operation: RowOperation, row: 'OLD' | 'NEW'): string {
  const message = quoteLine(`the rules of ${table.name} do not let the caller ${operation} this row`);
  return `IF NOT EXISTS (SELECT FROM (SELECT ${row}.*) ${ROW} WHERE ${allowedSql(table, operation, { row: ROW })}) THEN
    RAISE insufficient_privilege USING MESSAGE = ${message}, CONSTRAINT = TG_NAME;
  END IF;`;
}

/** Removing and restoring need the right to remove. Changing anything else along with it needs the right to update too. */
function softRemoval(table: Table, removal: Column): string {
  const { updatedAt, updatedBy } = table.auto;
  const own = [removal, updatedAt, updatedBy].flatMap((column) => (column ? quoteLine(column.name) : []));
  // A generated column has no value yet in NEW.
  const ignored = `ARRAY[${own.join(', ')}] || ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = TG_RELID AND attgenerated <> '')`;
  const isPlain = removal.auto ? '' : ` AND NEW.status IN ('deleted', 'active')`;
  return `IF (${isLive(removal, 'OLD.')}) <> (${isLive(removal, 'NEW.')}) THEN
  ${requirement(table, 'remove', 'OLD')}
  IF (SELECT (to_jsonb(OLD) - ignored)::text = (to_jsonb(NEW) - ignored)::text FROM (SELECT ${ignored}) names (ignored))${isPlain} THEN
    RETURN NEW;
  END IF;
  END IF;
  ${requirement(table, 'update', 'NEW')}`;
}

/** Row-level security is not active for a superuser, or in the cascade of a foreign key, and then neither is this. */
function guardBody(table: Table): string {
  return `
#variable_conflict use_column
BEGIN
  IF ${ABOVE_RULES} OR NOT row_security_active(${quoteLine(tableName(table))}::text) THEN
    RETURN CASE TG_OP WHEN 'DELETE' THEN OLD ELSE NEW END;
  END IF;
  IF TG_OP = 'DELETE' THEN
  ${requirement(table, 'remove', 'OLD')}
  RETURN OLD;
  END IF;
  ${table.removal ? softRemoval(table, table.removal) : ''}
  ${requirement(table, 'update', 'OLD')}
  RETURN NEW;
END`;
}

export function rules(table: Table): Wanted {
  if (table.rules.length === 0) return {};
  const body = guardBody(table);
  // A connection keeps the plans of a function, and they do not survive a column's change of type.
  const types = table.columns.filter(({ name }) => body.includes(quoteName(name))).map(({ sqlType }) => sqlType);
  const name = named('change', body + types.join());
  const create = `CREATE OR REPLACE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql AS ${dollarQuoted(body)}`;
  return {
    functions: [{ name, create }],
    objects: [
      ...policiesOf(table),
      trigger(table, name, 'BEFORE UPDATE OR DELETE', `FOR EACH ROW EXECUTE FUNCTION ${name}()`),
    ],
  };
}

export const isOfRules = ({ name }: { name: string }): boolean =>
  new RegExp(`^${RULE_PREFIX}(select|insert|update|delete|change)_[\\da-f]{8}$`).test(name);

/** Whether rules are all that a table has row-level security for. */
export function hasOnlyRules(objects: readonly Pick<TableObject, 'kind' | 'name'>[]): boolean {
  const policies = objects.filter(({ kind, name }) => kind === 'policy' && name !== PERMIT);
  return policies.length > 0 && policies.every(isOfRules);
}
