import { hasPolicy } from '../schema/wanted/row-security.js';
import { OWN_PREFIX, PERMIT } from '../schema/wanted/table-object.js';
import { quoteName, tableName } from '../sql/sql-text.js';
import { ALL_TENANTS, TENANT_SETTING } from '../sql/tenancy-sql.js';
import { namesOf, toRun, type Comparison } from './comparison.js';
import { enforcementChanges, enforcementSql } from './enforcement-sql.js';
import {
  featuresOf,
  isOpenToApp,
  keepsOwnPolicies,
  labelsOf,
  ownPermissives,
  type Guard,
  type Guards,
} from './guards.js';
import { labelOf } from './relations.js';

const MAX_LISTED = 4;

/** The ways to a table's rows that no policy or trigger on it or its children can close. */
function checkInheritance(comparison: Comparison, { relation, objects }: Guard): void {
  const { relations, role, findings } = comparison;
  const children = relations.beyond(relation, 'children');
  const heirs = children.filter(({ isPartition }) => !isPartition);
  if (heirs.length > 0 && objects.some(({ create }) => create.includes('FOR EACH ROW')))
    findings.stop(
      `The triggers of ${labelOf(relation)} do not fire for the rows of ${labelsOf(heirs)}, which inherit from it.`,
      'Ask only for a tenant policy on this table, or map each child as a class of its own.',
    );
  const others = [...relations.beyond(relation, 'parents'), ...children.filter(({ kind }) => kind !== 'table')];
  const open = hasPolicy(objects) ? others.filter((other) => isOpenToApp(comparison, other)) : [];
  if (open.length > 0)
    findings.stop(
      `The rows of ${labelOf(relation)} can be read past its policies, through ${labelsOf(open)}.`,
      `Map the topmost table in its place, or connect as a role other than ${role} that has no rights on those.`,
    );
}

/** They came after Corbel's, or row-level security was off when it came. This is for a managed table too. */
export function warnOfWidening({ relation, findings }: Comparison): void {
  const own = ownPermissives(relation);
  if (own.length > 0 && relation.policies.some(({ name, isPublic }) => name === PERMIT && isPublic))
    findings.warn(
      `The permissive policies ${namesOf(own)} of ${labelOf(relation)} have no effect, because ${PERMIT} lets every row through.`,
      `Make them AS RESTRICTIVE, or drop ${PERMIT}.`,
    );
}

function warnOfPolicies({ table, findings }: Comparison, { relation, objects }: Guard, isComplete: boolean): void {
  const { policies, isForced, columns } = relation;
  const restrictive = policies.filter(({ name, isPermissive }) => !isPermissive && !name.startsWith(OWN_PREFIX));
  if (restrictive.length > 0 && !(relation.hasRowSecurity && isForced))
    findings.warn(
      `Forced row-level security makes the policies ${namesOf(restrictive)} of ${labelOf(relation)} bind roles that they have not bound so far, such as its owner.`,
      'Check them before you run the SQL.',
    );
  if (isComplete && keepsOwnPolicies(relation) && !policies.some((each) => each.isPermissive && each.bindsThisRole))
    findings.warn(
      `No permissive policy of ${labelOf(relation)} is for the role that the app's statements run as, so it sees no rows.`,
      `Add one, as in CREATE POLICY app ON ${tableName(relation)} TO <role> USING (true). Corbel's policies still bind it.`,
    );
  const rules = objects.filter(({ kind }) => kind === 'policy').map(({ create }) => create);
  for (const column of table.columns.filter(({ auto }) => auto !== 'tenant'))
    if (
      columns.some(({ name, isDeterministic }) => name === column.name && !isDeterministic) &&
      rules.join().includes(quoteName(column.name))
    )
      findings.warn(
        `The collation of ${table.name}.${column.name} is not deterministic, so a rule takes ann and ANN for one name.`,
        'Unless they are one, give the column a deterministic collation.',
        column,
      );
}

/** Stops the boot unless Postgres enforces all that the class asks for. `guards` may be for a table below its view. */
export function compareEnforcement(comparison: Comparison, guards: Guards): void {
  const own = guards.guards[0] as Guard;
  if (own.objects.length === 0) return;
  const changes = enforcementChanges(comparison, guards);
  checkInheritance(comparison, own);
  if (hasPolicy(own.objects)) warnOfPolicies(comparison, own, changes.length === 0);
  if (changes.length === 0) return;
  const summaries = changes
    .map(({ summary }) => summary)
    .filter((summary, _, all) => all.length <= MAX_LISTED || !summary.includes('the function'));
  const listed = summaries.slice(0, MAX_LISTED).join('; ') + (changes.length > MAX_LISTED ? '; and more' : '');
  const others = `Any other program that uses the table then needs ${TENANT_SETTING} = '${ALL_TENANTS}', so first read docs/existing-databases.md. `;
  comparison.findings.stop(
    `It asks for ${featuresOf(guards.table).join(' and ')}, which ${labelOf(own)} does not have in full. Still to do: ${listed}.`,
    toRun(enforcementSql(changes), `${hasPolicy(own.objects) ? others : ''}As its owner`),
  );
}
