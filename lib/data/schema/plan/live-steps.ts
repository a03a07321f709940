import { dollarQuoted, quoteName, quoteText, tableName, type TablePlace } from '../../sql/sql-text.js';
import { ALL_TENANTS, TENANT_SETTING } from '../../sql/tenancy-sql.js';
import type { Phased } from './change.js';
import { dropStatement, nameFor } from '../wanted/table-object.js';

// The forms of a change that let reads and writes go on while Postgres works through a table's rows.

const PAGES_PER_BATCH = 100;
const MAX_PASSES = 10;

export function buildIndex(create: string): Phased {
  return { index: create.replace(/^(CREATE (?:UNIQUE )?INDEX) (?:IF NOT EXISTS )?/, '$1 CONCURRENTLY IF NOT EXISTS ') };
}

/** Last, so that an index serves until the one that replaces it is ready. */
export function dropIndex(table: TablePlace, name: string): Phased {
  return { cleanup: `DROP INDEX CONCURRENTLY IF EXISTS ${tableName({ schema: table.schema, name })}` };
}

/** It binds new rows at once. The old ones are checked later, under a lock that stops nobody. */
export function addConstraint(
  table: TablePlace,
  name: string,
  create: string,
  phase: 'catalogue' | 'constraint',
): Phased {
  return {
    [phase]: `${create.replace(/ NOT VALID$/, '')} NOT VALID`,
    validate: `ALTER TABLE ${tableName(table)} VALIDATE CONSTRAINT ${quoteName(name)}`,
  };
}

const proofOf = (table: TablePlace, column: string): string =>
  nameFor(table, [column, 'required'], `${column} IS NOT NULL`);
const dropProof = (table: TablePlace, column: string): string =>
  dropStatement({ kind: 'constraint', name: proofOf(table, column) }, table);

/** SET NOT NULL reads no rows when a valid check proves it. */
export function setNotNull(table: TablePlace, column: string): Phased {
  const [name, drop] = [proofOf(table, column), dropProof(table, column)];
  const check = `${drop}, ADD CONSTRAINT ${quoteName(name)} CHECK (${quoteName(column)} IS NOT NULL)`;
  return {
    ...addConstraint(table, name, check, 'constraint'),
    cleanup: `ALTER TABLE ${tableName(table)} ALTER COLUMN ${quoteName(column)} SET NOT NULL;\n${drop}`,
  };
}

/** Undoes `setNotNull`, however far it came. */
export function unsetNotNull(table: TablePlace, column: string): Phased {
  const drop = `ALTER TABLE ${tableName(table)} ALTER COLUMN ${quoteName(column)} DROP NOT NULL`;
  return { catalogue: `${drop};\n${dropProof(table, column)}` };
}

/**
 * Gives a column its default where it is null, committing every few pages so that no row stays locked for long. A row
 * that is updated meanwhile may move to a page that was passed, hence the further passes.
 */
export function fillInBatches(table: TablePlace, column: string): Phased {
  const [name, target] = [tableName(table), quoteName(column)];
  const seeAll = `PERFORM set_config('${TENANT_SETTING}', '${ALL_TENANTS}', true)`;
  const relation = `${quoteText(name)}::regclass`;
  const pages = `(SELECT max(pg_relation_size(part)) FROM (SELECT ${relation} UNION SELECT relid FROM pg_partition_tree(${relation})) parts (part))
      / current_setting('block_size')::integer`;
  const body = `BEGIN
  FOR corbel_pass IN 1..${MAX_PASSES} LOOP
    ${seeAll};
    EXIT WHEN NOT EXISTS (SELECT FROM ${name} WHERE ${target} IS NULL);
    FOR corbel_page IN 0..${pages} BY ${PAGES_PER_BATCH} LOOP
      ${seeAll};
      UPDATE ${name} SET ${target} = DEFAULT WHERE ${target} IS NULL
        AND ctid >= format('(%s,0)', corbel_page)::tid AND ctid < format('(%s,0)', corbel_page + ${PAGES_PER_BATCH})::tid;
      COMMIT;
    END LOOP;
  END LOOP;
END`;
  return { fill: `DO ${dollarQuoted(body)}` };
}
