import { BootError } from '../../../registry/errors/boot-error.js';
import type { Report } from '../../../registry/errors/report.js';
import { ownPolicy } from '../../data/schema/wanted/row-security.js';
import { commandPolicy, index, type TableObject } from '../../data/schema/wanted/table-object.js';
import type { Wanted } from '../../data/schema/wanted/wanted.js';
import type { TablePlace } from '../../data/sql/sql-text.js';
import { ALL_TENANTS, NO_TENANT, TENANT_SETTING } from '../../data/sql/tenancy-sql.js';
import { IS_UNFINISHED, JOB_SCHEMA } from './layout.js';
import { loadPgBoss } from './pg-boss.js';
import { plansOf } from './plans.js';

/** The policies of a partitioned table do not bind SQL that names a partition, so both have them. */
const HOLD_JOBS = ['job', 'job_common'];

const SETTING = `(SELECT current_setting('${TENANT_SETTING}', true))`;
const ABOVE_TENANTS = `${SETTING} = '${ALL_TENANTS}'`;
/** As a CASE, Postgres expects half of the rows to pass, and goes on fetching in index order. */
const IS_READABLE = `CASE ${SETTING} WHEN '${ALL_TENANTS}' THEN true WHEN '${NO_TENANT}' THEN false ELSE group_id = ${SETTING} END`;

/** A job says whom it runs as, so a tenant's SQL may not write even its own. */
function guardsOf(table: TablePlace): TableObject[] {
  if (!HOLD_JOBS.includes(table.name)) return [ownPolicy(table, ABOVE_TENANTS)];
  return [
    ownPolicy(table, IS_READABLE),
    commandPolicy(table, 'corbel_own_insert', 'INSERT', { check: ABOVE_TENANTS }),
    commandPolicy(table, 'corbel_own_update', 'UPDATE', { using: ABOVE_TENANTS }),
    commandPolicy(table, 'corbel_own_delete', 'DELETE', { using: ABOVE_TENANTS }),
  ];
}

/**
 * Under a policy, Postgres searches no index by an enum, but it does go by an index's own condition. Without these,
 * each count, and each search for due jobs or for those of dead workers, would read the whole table.
 */
const INDEXES = Object.entries({
  running: `(name) WHERE state = 'active'`,
  troubled: `(name) WHERE state IN ('retry', 'failed')`,
  unfinished: `(name, start_after) INCLUDE (state, blocked, group_id) WHERE ${IS_UNFINISHED}`,
});

const indexesOf = (table: TablePlace): TableObject[] =>
  table.name === 'job_common' ? INDEXES.map(([label, definition]) => index(table, [label], false, definition)) : [];

/** pg-boss's tables, each under a policy. If pg-boss is missing, that goes to `report`. */
export async function jobTables(report: Report): Promise<Wanted> {
  try {
    const { library, tableNames } = plansOf(await loadPgBoss());
    const places = tableNames.map((name) => ({ schema: JOB_SCHEMA, name }));
    const sideTables = places.map((place) => ({
      ...place,
      definitions: [],
      objects: [...guardsOf(place), ...indexesOf(place)],
    }));
    return { library, sideTables };
  } catch (error) {
    if (!(error instanceof BootError)) throw error;
    for (const { code, where, message, fix } of error.mistakes) report.add(code, where, message, fix);
    return {};
  }
}
