import type { Table } from '../../../registry/description/description.js';
import { allowedSql } from '../repository/rules/rule-sql.js';
import { tableName } from '../sql/sql-text.js';
import { classAt, toRun, type Comparison, type Survey } from './comparison.js';
import { compareEnforcement } from './compare-enforcement.js';
import { featuresOf, guardsOf, labelsOf, type Guards } from './guards.js';
import { labelOf, type Relation } from './relations.js';

// Postgres puts no policy on a view. One is confined only if it reads as its caller, from tables that are.

const basesOf = ({ relations }: Survey, view: Relation): Relation[] =>
  relations.beyond(view, 'sources').filter(({ kind }) => kind !== 'view');

/** A table below the view that holds tenants' rows, as a class with just a tenant column would describe it. */
function asTenantTable(survey: Survey, view: Table, base: Relation): Table | undefined {
  const { tenant } = view.auto;
  const name = base.tenantColumn ?? base.columns.find((column) => column.name === tenant?.name)?.name;
  if (!tenant || name === undefined || base.kind !== 'table' || classAt(survey, base)?.auto.tenant) return undefined;
  const column = { ...tenant, name, references: undefined };
  const bare = { key: [], indexes: [], rules: [], removal: undefined, hasHistory: false, changes: undefined };
  return { ...view, ...bare, schema: base.schema, name: base.name, columns: [column], auto: { tenant: column } };
}

/** What the tables below a view need, where no class of their own asks for it. */
export function guardsBelow(survey: Survey, view: Table, relation: Relation): Guards[] {
  return basesOf(survey, relation).flatMap((base) => {
    const table = asTenantTable(survey, view, base);
    return table ? guardsOf(survey, table, base) : [];
  });
}

function checkConfined(comparison: Comparison): void {
  const { table, relation, relations, findings } = comparison;
  const subject = `The view ${labelOf(relation)}`;
  const views = [relation, ...relations.beyond(relation, 'sources')].filter(({ kind }) => kind === 'view');
  const asOwners = views.filter(({ isInvoker }) => !isInvoker);
  if (asOwners.length > 0)
    findings.stop(
      `${subject} reads with the rights of an owner, and not of the caller.`,
      toRun(asOwners.map((view) => `ALTER VIEW ${tableName(view)} SET (security_invoker = true);`).join('\n')),
    );
  const functions = views.flatMap((view) => view.functions);
  if (functions.length > 0)
    findings.stop(
      `${subject} calls ${functions.join(', ')}, and Postgres does not record what a function reads.`,
      'Read the tables in the view itself. A function that reads none can be IMMUTABLE and SECURITY INVOKER.',
    );

  const bases = basesOf(comparison, relation);
  const holdsTenants = (base: Relation): boolean =>
    (classAt(comparison, base)?.auto.tenant ?? asTenantTable(comparison, table, base)) !== undefined;
  const unknown = bases.filter((base) => !holdsTenants(base) && (base.kind !== 'table' || !classAt(comparison, base)));
  if (unknown.length > 0)
    findings.stop(
      `${subject} reads ${labelsOf(unknown)}, and nothing says who may see those rows.`,
      "Give each table a class in @ServerApi({ schemas }), with auto: 'tenant' unless all tenants share it. A materialised view or a foreign table cannot be confined.",
    );
  else if (table.auto.tenant && !bases.some(holdsTenants))
    findings.stop(
      `${subject} reads no table with a tenant policy.`,
      "Give the class of its table a field with auto: 'tenant'.",
    );

  const readRule = (ruled: Table | undefined): string | undefined => ruled && allowedSql(ruled, 'read', { row: 'r' });
  if (table.rules.length > 0 && !bases.some((base) => readRule(classAt(comparison, base)) === readRule(table)))
    findings.stop(
      `${subject} cannot have policies, and no table below it has the same rules for reading.`,
      'Move the @Allow to the class of its table, and list that in @ServerApi({ schemas }). The view then obeys it.',
    );
}

/** For a view, a materialised view or a foreign table. */
export function compareView(comparison: Comparison, below: readonly Guards[]): void {
  const { table, tables, relation, served, findings } = comparison;
  const subject = `${labelOf(relation)} is a ${relation.kind}`;
  if (served.length > 0 && relation.kind !== 'foreign table')
    findings.stop(`${subject}, so @Crud cannot write to it.`, "Give @Crud operations: ['list', 'get'].");
  for (const { row, isManaged, columns } of tables)
    if (isManaged && columns.some(({ references }) => references === table))
      findings.stop(`${subject}, so ${row.name} cannot have a foreign key to it.`, 'Reference the class of its table.');
  const confines = table.auto.tenant !== undefined || table.rules.length > 0;
  const impossible = featuresOf(
    relation.kind === 'view' ? { ...table, rules: [], auto: { ...table.auto, tenant: undefined } } : table,
  );
  if (impossible.length > 0)
    findings.stop(
      `${subject}, which cannot have ${impossible.join(' or ')}.`,
      'Map a table, or a plain view of tables that have it.',
    );
  if (confines && relation.kind === 'view') checkConfined(comparison);
  for (const guards of below) compareEnforcement(comparison, guards);
}
