import type { Table } from '../../../../registry/description/description.js';
import type { TablePlace } from '../../sql/sql-text.js';
import type { Decisions, Plan } from './change.js';
import { matchDecisions, type TablePair } from './decisions.js';
import { hasTenantPolicy, type ExistingSchema, type ExistingTable } from './inspect.js';
import { adoptedDefaults, besideOwnPolicies } from './plan-adoption.js';
import { planColumns } from './plan-columns.js';
import { historyChanges } from './plan-history.js';
import { libraryChanges, type LibraryVersions } from './plan-library.js';
import { missingObjects, staleObjects, type Site } from './plan-objects.js';
import { aroundRetypes } from './plan-retypes.js';
import { wordChanges } from './plan-search.js';
import { confinement, creation, foundations, sideCreation } from './plan-tables.js';
import { STANDARD_AUDIT } from '../wanted/audit.js';
import { objectsOf, sideTablesOf } from '../wanted/features.js';
import { primaryKeyOf } from '../wanted/indexes.js';
import { OWN_PREFIX, type TableObject } from '../wanted/table-object.js';
import type { SideTable, Wanted } from '../wanted/wanted.js';

/** A foreign key needs the unique index that it points at, so indexes come first and go last. */
const CREATION_ORDER: readonly TableObject['kind'][] = ['index', 'constraint', 'trigger', 'policy'];

const isAt = (a: TablePlace) => (b: TablePlace) => a.schema === b.schema && a.name === b.name;
const wasStandard = (found: ExistingTable | undefined): boolean =>
  found?.objects.some(({ name }) => name === STANDARD_AUDIT) ?? false;

function siteOf({ table, found }: TablePair, realTables: readonly ExistingTable[]): Site {
  const real = table.isStandard ? undefined : realTables.find(isAt(table));
  const site = {
    table,
    found,
    real,
    wanted: objectsOf(table),
    isPartitioned: found?.isPartitioned === true || real?.isPartitioned === true,
    mayBeInUse: found !== undefined || !table.isStandard,
    isKept: !table.isStandard && !table.auto.tenant && (wasStandard(found) || hasTenantPolicy(found)),
    primaryKey: found?.primaryKey ?? primaryKeyOf(table),
  };
  return table.isStandard ? site : besideOwnPolicies(site);
}

export function sideSiteOf(table: SideTable, found: ExistingTable | undefined): Site {
  const mayBeInUse = found !== undefined;
  return { table, found, wanted: table.objects, mayBeInUse, isPartitioned: false, isKept: false, primaryKey: [] };
}

function keyNotes({ table, found }: TablePair): string[] {
  const { tenant } = table.auto;
  if (!table.isKeyPerTenant || !tenant || !found?.primaryKey.length || found.primaryKey.includes(tenant.name))
    return [];
  return [
    `The primary key of ${table.name} lacks ${tenant.name}, so a key that one tenant uses is refused to the others. If callers choose the keys, add ${tenant.name} to it in a migration.`,
  ];
}

/** A `@Repo` class over a `@Schema` table is a second view on purpose, and needs no note. */
function tenantNotes({ table, found }: TablePair): string[] {
  if (table.isStandard || table.auto.tenant || !hasTenantPolicy(found) || wasStandard(found)) return [];
  return [
    `No field of ${table.row.name} has auto: 'tenant', but ${table.name} still keeps its rows apart by tenant. To share them, drop the policy corbel_tenant in a migration of your own.`,
  ];
}

function renameNotes(pairs: readonly TablePair[], declared: readonly Table[], existing: ExistingSchema): string[] {
  const created = pairs.filter(({ found }) => !found).map(({ table }) => `${table.schema}.${table.name}`);
  const orphans = existing.tables
    .filter(
      (found) => found.objects.length > 0 && ![found.schema, found.name].some((name) => name.startsWith(OWN_PREFIX)),
    )
    .filter((found) => !declared.some(isAt(found)))
    .map(({ schema, name }) => `${schema}.${name}`);
  if (created.length === 0 || orphans.length === 0) return [];
  return [
    `If ${created.join(', ')} is a rename of ${orphans.join(', ')}, which no row class declares, the rows are still in the old table.`,
  ];
}

/**
 * The changes that would make `existing` hold the managed tables, in an order that works. No table is ever dropped.
 * `real` has the tables of the real database, if `existing` is not from there.
 */
export function planSchema(
  { tables: declared, ownTables }: { tables: readonly Table[]; ownTables: readonly Wanted[] },
  existing: ExistingSchema & { versions: LibraryVersions },
  decisions: Decisions = [],
  real: readonly ExistingTable[] = [],
): Plan {
  const tables = declared.filter(({ isManaged }) => isManaged);
  const plan: Plan = { changes: foundations(tables, ownTables, existing), possibleRenames: [], notes: [] };
  const pairs = tables.map((table): TablePair => ({ table, found: existing.tables.find(isAt(table)) }));
  const sides = sideTablesOf(tables, ownTables).map((table) => ({ table, found: existing.tables.find(isAt(table)) }));
  const sites = [
    ...pairs.map((pair) => siteOf(pair, real)),
    ...sides.map(({ table, found }) => sideSiteOf(table, found)),
  ];
  const decided = matchDecisions(decisions, pairs);

  for (const kind of CREATION_ORDER.toReversed())
    plan.changes.push(...sites.flatMap((site) => staleObjects(site, kind)));
  const columnsAt = plan.changes.length;
  for (const { table, found } of pairs) {
    if (found) planColumns(table, found, decided, plan);
    else plan.changes.push(creation(table));
    plan.changes.push(...adoptedDefaults(table, found, real.find(isAt(table))));
  }
  plan.changes.push(
    ...sides.flatMap(({ table, found }) => (found || table.definitions.length === 0 ? [] : sideCreation(table))),
  );
  plan.changes.push(...libraryChanges(ownTables, existing.versions, sites));
  const { before, after } = aroundRetypes(plan.changes, sites);
  plan.changes.splice(columnsAt, 0, ...before);
  plan.changes.push(...after);
  for (const kind of CREATION_ORDER) plan.changes.push(...sites.flatMap((site) => missingObjects(site, kind, sites)));
  plan.changes.push(...pairs.flatMap((pair) => historyChanges(pair, existing, decided)));
  plan.changes.push(...sites.flatMap(confinement), ...sites.flatMap(wordChanges));
  plan.notes.push(...pairs.flatMap(keyNotes), ...pairs.flatMap(tenantNotes), ...renameNotes(pairs, declared, existing));
  return plan;
}
