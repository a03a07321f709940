import type { Column, Table } from '../../../registry/description/description.js';
import { doersOf, keepsUnique, links, servesOrder } from '../schema/plan/equivalents.js';
import type { ExistingTable } from '../schema/plan/inspect.js';
import { addConstraint, buildIndex } from '../schema/plan/live-steps.js';
import { keyColumn, nullsRequiredBy, type FoundConstraint, type FoundIndex } from '../schema/plan/table-constraints.js';
import { declaredIndex, indexOn, tenantIndex, uniqueJob } from '../schema/wanted/indexes.js';
import { quoteName } from '../sql/sql-text.js';
import { withTenant } from '../sql/unique-targets.js';
import type { ReferenceJob } from '../schema/wanted/jobs.js';
import { foreignKey } from '../schema/wanted/references.js';
import type { TableObject } from '../schema/wanted/table-object.js';
import { classAt, existingAt, namesOf, toRun, type Comparison } from './comparison.js';
import { labelOf } from './relations.js';

const ALONE = 'as its owner and outside a transaction';

const isDone = ({ job }: TableObject, found: ExistingTable): boolean => !!job && doersOf(job, found).length > 0;

/** Postgres cannot index a partitioned table concurrently. */
const building = ({ create }: TableObject, { isPartitioned }: ExistingTable): string =>
  `${isPartitioned ? create : buildIndex(create).index};`;

const isUniqueOn = (table: Table, columns: readonly Column[], { indexes }: ExistingTable): boolean =>
  indexes.some((index) => keepsUnique(index, { kind: 'unique', columns: withTenant(table, columns), caseless: [] }));

function compareKey({ table, tables, findings }: Comparison, found: ExistingTable): void {
  const { key, auto } = table;
  const wanted = indexOn(table, key, true);
  const referrer = tables.find(
    ({ isManaged, columns }) => isManaged && columns.some((each) => each.references === table),
  );
  if (referrer && !isDone(wanted, found))
    findings.stop(
      `The foreign key of ${referrer.row.name} needs a unique index on ${labelOf(table)} (${withTenant(table, key).join(', ')}).`,
      toRun(building(wanted, found), `Now, ${ALONE}`),
    );
  else if (key.length > 0 && !isUniqueOn(table, key, found))
    findings.warn(
      `Nothing keeps the key (${namesOf(key)}) of ${labelOf(table)} unique, so an update or a removal by it may reach several rows.`,
      found.primaryKey.length > 0
        ? `The primary key is (${found.primaryKey.join(', ')}). Give those fields primary: true.`
        : toRun(building(wanted, found), `Mark other fields as primary or, ${ALONE}`),
    );
  else if (
    auto.tenant &&
    !found.indexes.some((index) => servesOrder(index, { kind: 'order', starts: [withTenant(table, [])] }))
  )
    findings.warn(
      `No index of ${labelOf(table)} starts with ${auto.tenant.name}, so a tenant's list reads through the other tenants' rows.`,
      toRun(building(tenantIndex(table), found), `To add one, ${ALONE}`),
    );
  if (auto.sequence && !key.includes(auto.sequence) && !isUniqueOn(table, [auto.sequence], found))
    findings.stop(
      `Nothing keeps the numbers of ${labelOf(table)} unique.`,
      toRun(building(indexOn(table, [auto.sequence], true), found), `Now, ${ALONE}`),
      auto.sequence,
    );
}

function compareIndexes({ table, findings }: Comparison, found: ExistingTable): void {
  for (const declared of table.indexes) {
    const { columns, unique, ignoresCase } = declared;
    const [wanted, field] = [declaredIndex(table, declared), columns.length === 1 ? columns[0] : undefined];
    const fix = toRun(building(wanted, found), `Remove ${unique ? 'unique' : 'index'} or, ${ALONE}`);
    const keepers = found.indexes.filter((index) => keepsUnique(index, uniqueJob(table, declared)));
    if (unique && keepers.length === 0)
      findings.stop(
        `Nothing keeps (${namesOf(columns)}) unique in ${labelOf(table)}${ignoresCase ? ', whatever the case' : ''}.`,
        fix,
        field,
      );
    else if (unique && table.removal && keepers.some((index) => nullsRequiredBy(index)?.length === 0))
      findings.warn(
        `A removed row keeps its value of (${namesOf(columns)}), because a unique index of ${labelOf(table)} counts removed rows.`,
        `To free such values, replace it by one with WHERE ${table.removal.name} IS NULL.`,
        field,
      );
    else if (!unique && field?.field.options.index && !isDone(wanted, found))
      findings.warn(`${labelOf(table)} has no index on ${field.name}.`, fix, field);
  }
}

/** The statements that add a foreign key without a long lock. */
function linking(comparison: Comparison, wanted: TableObject, target: Table, found: ExistingTable): string {
  const [index, there] = [indexOn(target, target.key, true), existingAt(comparison, target)];
  const first = there && !target.isManaged && !isDone(index, there) ? `${building(index, there)}\n` : '';
  const { catalogue, validate } = addConstraint(comparison.table, wanted.name, wanted.create, 'catalogue');
  return first + (found.isPartitioned ? `${wanted.create};` : `${catalogue};\n${validate};`);
}

/** A stricter foreign key beside the table's own would refuse writes that the older program relies on. */
function actingLike(own: FoundConstraint, wanted: TableObject, column: Column): TableObject {
  const onDelete = column.field.options.onDelete === undefined ? own.onDelete : undefined;
  const clauses = [
    onDelete === 'cascade' && 'ON DELETE CASCADE',
    // Without the column's name, the tenant would be set too.
    onDelete?.startsWith('set') && `ON DELETE ${onDelete.toUpperCase()} (${quoteName(column.name)})`,
    own.cascadesUpdates && 'ON UPDATE CASCADE',
    own.timing,
  ];
  return { ...wanted, create: [wanted.create, ...clauses].filter(Boolean).join(' ') };
}

function compareReference(comparison: Comparison, column: Column, target: Table, found: ExistingTable): void {
  const { table, relations, findings } = comparison;
  if ((relations.at(target)?.kind ?? 'table') !== 'table') return;
  const wanted = foreignKey(table, column, target);
  const job = wanted.job as ReferenceJob;
  const withoutTenant = { target, from: [column.name], to: target.key.map(({ name }) => name) };
  const [exact, loose] = [job, withoutTenant].map((link) => found.constraints.find((each) => links(each, link)));
  const added = loose ? actingLike(loose, wanted, column) : wanted;
  const fix = toRun(linking(comparison, added, target, found), `To add one, ${ALONE}`);
  const own = exact ?? loose;
  if (!own)
    return findings.warn(
      `No foreign key leads from ${table.name}.${column.name} to ${labelOf(target)}, so a row may refer to none.`,
      fix,
      column,
    );
  if (!exact)
    findings.warn(`The foreign key ${own.name} lacks the tenant, so a row may refer to another tenant's.`, fix, column);
  if (job.onDelete !== undefined && job.onDelete !== own.onDelete)
    findings.warn(
      `The foreign key ${own.name} does not ${job.onDelete} on a deletion.`,
      'Change or remove onDelete.',
      column,
    );
}

/** Postgres checks these past the policy. Those of declared references have been reported with their SQL. */
function warnOfSharedConstraints(comparison: Comparison, tenant: Column, found: ExistingTable): void {
  const { table, findings } = comparison;
  const isChosen = table.isKeyPerTenant && !table.key.some(({ field }) => field.fallback);
  const isOnKey = ({ keys }: FoundIndex): boolean =>
    table.key.length > 0 && table.key.every(({ name }) => keys.some(({ column }) => column === name));
  // The rows that refer to one tenant's row are all that tenant's.
  const ofTenant = table.columns.filter(({ references }) => references?.auto.tenant).map(({ name }) => name);
  for (const index of found.indexes.filter((each) => each.isUnique && (isChosen || !isOnKey(each))))
    if (!index.keys.some((key) => [tenant.name, ...ofTenant].includes(keyColumn(key) ?? '')))
      findings.warn(
        `The unique index ${index.name} lacks ${tenant.name}, so a 409 tells one tenant that another has the value.`,
        `Unless the values are meant to be unique across tenants, replace it by one that starts with ${tenant.name}.`,
      );
  for (const { name, columns, target } of found.constraints)
    if (
      target &&
      classAt(comparison, target)?.auto.tenant &&
      ![tenant.name, ...ofTenant].some((each) => columns.includes(each))
    )
      findings.warn(
        `The foreign key ${name} lacks the tenant, so a row may refer to another tenant's.`,
        'Give its field references, and the boot prints the SQL for one that has it.',
      );
}

export function compareConstraints(comparison: Comparison, found: ExistingTable): void {
  const { table } = comparison;
  compareKey(comparison, found);
  compareIndexes(comparison, found);
  for (const column of table.columns)
    if (column.references && column.field.options.references)
      compareReference(comparison, column, column.references, found);
  if (table.auto.tenant) warnOfSharedConstraints(comparison, table.auto.tenant, found);
}
