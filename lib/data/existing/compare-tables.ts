import type { RouteDescription, Table } from '../../../registry/description/description.js';
import { Report } from '../../../registry/errors/report.js';
import { storedColumns } from '../columns/stored-columns.js';
import { markAltered } from '../schema/plan/altered-objects.js';
import { inspect, WITHOUT_JIT } from '../schema/plan/inspect.js';
import type { AdminSession } from '../schema/session/admin-session.js';
import { inTransaction } from '../schema/session/patiently.js';
import { sideTablesOf } from '../schema/wanted/features.js';
import type { TablePlace } from '../sql/sql-text.js';
import { checkTenantIsExact, compareColumns } from './compare-columns.js';
import { compareConstraints } from './compare-constraints.js';
import { compareEnforcement, warnOfWidening } from './compare-enforcement.js';
import { compareRights } from './compare-rights.js';
import { compareView, guardsBelow } from './compare-view.js';
import { existingAt, Findings, type Comparison, type Survey } from './comparison.js';
import { guardsOf, type Guards } from './guards.js';
import { reportMissingTable } from './misspelt-names.js';
import { namesInDatabase, Relations, type Privilege } from './relations.js';

const LOGIN = `SELECT quote_ident(current_user) AS role, current_setting('transaction_read_only')::boolean AS "isReadOnly"`;

function writesServed(table: Table, routes: readonly RouteDescription[]): Privilege[] {
  const rights: Record<string, Privilege> = {
    create: 'INSERT',
    update: 'UPDATE',
    remove: table.removal ? 'UPDATE' : 'DELETE',
  };
  return routes.flatMap(({ crud }) => (crud?.table === table && rights[crud.operation]) || []);
}

async function surveyOf(session: AdminSession, tables: readonly Table[], older: readonly Table[]): Promise<Survey> {
  const unmanaged = older.filter(({ isManaged }) => !isManaged);
  await session.query(WITHOUT_JIT);
  const relations = await Relations.read(session, [...older, ...sideTablesOf(unmanaged)]);
  const [login] = (await session.query(LOGIN)) as [Pick<Survey, 'role' | 'isReadOnly'>];
  return { ...login, tables, relations, existing: await inspect(session, older, relations.all) };
}

/** Also marks those of the stored policies and triggers that have been altered. */
async function guardsFor(session: AdminSession, survey: Survey, table: Table): Promise<Guards[]> {
  const relation = survey.relations.at(table);
  if (!relation) return [];
  const wanted = relation.kind === 'table' ? [guardsOf(survey, table, relation)] : guardsBelow(survey, table, relation);
  // A condition cannot be planned in a schema that is out of reach. That stops the boot by itself.
  const inReach = wanted.filter(({ guards }) => guards[0]?.relation.isInReach);
  const places = inReach.flatMap((each) => [...each.guards, ...sideTablesOf([each.table])]);
  await markAltered(session, places, survey.existing);
  return inReach;
}

function compareUnmanaged(comparison: Comparison, guards: readonly Guards[]): void {
  const { table, relation } = comparison;
  const hasAllColumns = compareColumns(comparison);
  compareRights(comparison);
  if (relation.kind !== 'table') return compareView(comparison, guards);
  const found = existingAt(comparison, table);
  // The SQL for the rest would name the columns that are not there.
  if (!hasAllColumns || !found) return;
  compareConstraints(comparison, found);
  for (const each of guards) compareEnforcement(comparison, each);
}

/** Compares the `@Repo` classes with what the database has. It only reads, and needs no rights but to connect. */
export function compareTables(
  session: AdminSession,
  tables: readonly Table[],
  routes: readonly RouteDescription[],
): Promise<{ report: Report; survey: Survey }> {
  const older = tables.filter(({ isStandard }) => !isStandard);
  session.activity = 'the comparison of row classes with their tables';
  return inTransaction(session, async () => {
    const [report, survey] = [new Report(), await surveyOf(session, tables, older)];
    const columns = await storedColumns(older, session.query.bind(session));
    let names: TablePlace[] | undefined;
    for (const table of older) {
      const [findings, relation] = [new Findings(table, report), survey.relations.at(table)];
      if (!relation && !table.isManaged)
        reportMissingTable(table, (names ??= await namesInDatabase(session)), findings);
      if (!relation) continue;
      const stored = columns.filter((column) => column.schema === table.schema && column.table === table.name);
      const comparison = { ...survey, table, relation, stored, findings, served: writesServed(table, routes) };
      checkTenantIsExact(comparison);
      warnOfWidening(comparison);
      if (!table.isManaged) compareUnmanaged(comparison, await guardsFor(session, survey, table));
    }
    return { report, survey };
  });
}
