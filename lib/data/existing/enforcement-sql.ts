import type { Change } from '../schema/plan/change.js';
import { sideSiteOf } from '../schema/plan/plan.js';
import { missingObjects, staleObjects, type Site } from '../schema/plan/plan-objects.js';
import { wordChanges } from '../schema/plan/plan-search.js';
import { otherSourceRemoval } from '../schema/plan/plan-sequence.js';
import { confinement, foundations, sideCreation } from '../schema/plan/plan-tables.js';
import { isChangeRecorder } from '../schema/wanted/changes-recorder.js';
import { sideTablesOf } from '../schema/wanted/features.js';
import { hasPolicy } from '../schema/wanted/row-security.js';
import { permit } from '../schema/wanted/table-object.js';
import type { SideTable } from '../schema/wanted/wanted.js';
import { tableName } from '../sql/sql-text.js';
import { ALL_TENANTS, TENANT_SETTING } from '../sql/tenancy-sql.js';
import { existingAt, type Survey } from './comparison.js';
import { keepsOwnPolicies, type Guard, type Guards } from './guards.js';
import type { Relation } from './relations.js';

/** Below Postgres's deadlock_timeout, so that it is this transaction that gives way and not one of the other app's. */
const LOCK_TIMEOUT_MS = 500;

const NEEDED = { isNeeded: true, isSafe: true };

/** Triggers act as whoever writes, so all who use the table need as much of the one beside it. */
function grantsOn(side: SideTable, { grantees }: Relation): string[] {
  return grantees.map(
    ({ role, writes }) => `GRANT SELECT${writes ? ', INSERT, UPDATE, DELETE' : ''} ON ${tableName(side)} TO ${role}`,
  );
}

function sideChange(side: SideTable, relation: Relation): Change {
  const made = sideCreation(side);
  return { ...made, up: [made.up, ...grantsOn(side, relation)].join(';\n') };
}

/** A shared table may have been made for another one, whose users are not these. */
function sharing(side: SideTable, relation: Relation): Change[] {
  const up = side.isShared ? grantsOn(side, relation).join(';\n') : '';
  return up ? [{ ...NEEDED, summary: `grant ${side.name} to the users of ${relation.name}`, up }] : [];
}

/** The team's policies have not bound the owner so far, and forcing them must not shut it out. */
function ownersLeave({ relation, objects }: Guard): Change[] {
  if (!hasPolicy(objects) || relation.isForced || !keepsOwnPolicies(relation)) return [];
  const summary = `let the owner past the permissive policies of ${relation.name}`;
  return [{ ...NEEDED, summary, up: permit(relation, relation.owner).create }];
}

/** What the table lacks, planned as a migration would be, but dropping only earlier versions of what is made. */
export function enforcementChanges(survey: Survey, { table, guards }: Guards): Change[] {
  const sides = sideTablesOf([table]);
  const sites = guards.map((guard): Site => ({
    table: guard,
    wanted: guard.objects,
    found: existingAt(survey, guard),
    mayBeInUse: true,
    isPartitioned: false,
    isKept: true,
    primaryKey: [],
  }));
  const all = [...sites, ...sides.map((side) => sideSiteOf(side, existingAt(survey, side)))];
  const { sequence } = table.auto;
  const numbered = sites[0]?.found?.columns.find(({ name }) => name === sequence?.name);
  const relation = guards[0]?.relation as Relation;
  const isUnrecorded = !sites[0]?.found?.objects.some(isChangeRecorder);
  return [
    ...foundations([table], [], survey.existing),
    ...(['policy', 'trigger'] as const).flatMap((kind) => all.flatMap((site) => staleObjects(site, kind))),
    ...sides.flatMap((side) => (existingAt(survey, side) ? [] : sideChange(side, relation))),
    ...sides.flatMap((side) => (existingAt(survey, side) && isUnrecorded ? sharing(side, relation) : [])),
    ...(sequence && numbered ? otherSourceRemoval(table, sequence, numbered) : []),
    ...(['index', 'constraint', 'trigger', 'policy'] as const).flatMap((kind) =>
      all.flatMap((site) => missingObjects(site, kind, all)),
    ),
    ...guards.flatMap(ownersLeave),
    ...all.flatMap(confinement),
    ...sites.flatMap(wordChanges),
  ];
}

/** One transaction, which fails rather than keep the table's other users waiting. */
export function enforcementSql(changes: readonly Change[]): string {
  return [
    'BEGIN',
    `SET LOCAL lock_timeout = ${LOCK_TIMEOUT_MS}`,
    `SET LOCAL ${TENANT_SETTING} = '${ALL_TENANTS}'`,
    ...changes.map(({ up }) => up),
    'COMMIT;',
  ].join(';\n');
}
