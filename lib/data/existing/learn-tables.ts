import type { Column, Index, Table } from '../../../registry/description/description.js';
import { isExactlyUnique, keepsUnique } from '../schema/plan/equivalents.js';
import type { ExistingTable } from '../schema/plan/inspect.js';
import { keyColumn, nullsRequiredBy, type FoundIndex } from '../schema/plan/table-constraints.js';
import { declaredIndex, uniqueJob } from '../schema/wanted/indexes.js';
import type { UniqueJob } from '../schema/wanted/jobs.js';
import { foundTables, type OwnUnique } from '../sql/found-tables.js';
import { constraintKey } from '../sql/postgres-errors.js';
import { quoteName } from '../sql/sql-text.js';
import { existingAt, type Survey } from './comparison.js';
import { isView } from './relations.js';

function asOwnUnique(table: Table, index: FoundIndex): OwnUnique {
  const { keys, predicate } = index;
  const parts = keys.map(({ column, sql }) => (column === null ? `(${sql})` : quoteName(column)));
  return {
    target: `(${parts.join(', ')})${predicate ? ` WHERE ${predicate}` : ''}`,
    keys: keys.map((key, at) => ({ column: keyColumn(key) as string, sql: parts[at] as string })),
    spansTenants: table.auto.tenant !== undefined && !keys.some(({ column }) => column === table.auto.tenant?.name),
    countsRemoved: table.removal !== undefined && nullsRequiredBy(index)?.length === 0,
  };
}

/** The index by which `ON CONFLICT` finds a row with these values: the nearest to Corbel's that has all the columns. */
function arbiterOf(job: UniqueJob, columns: readonly Column[], { indexes }: ExistingTable): FoundIndex | undefined {
  const hasAll = ({ keys }: FoundIndex): boolean =>
    columns.every(({ name, auto }) => auto === 'tenant' || keys.some((key) => keyColumn(key) === name));
  const usable = indexes.filter((index) => keepsUnique(index, job) && !index.isDeferrable && hasAll(index));
  const [widest] = usable.toSorted((a, b) => b.keys.length - a.keys.length);
  return usable.find((index) => isExactlyUnique(index, job)) ?? widest;
}

function ownUniquesOf(table: Table, found: ExistingTable): Map<Index | 'key', OwnUnique> {
  const own = new Map<Index | 'key', OwnUnique>();
  for (const declared of table.indexes.filter(({ unique }) => unique)) {
    const { name } = declaredIndex(table, declared);
    const isMade = found.indexes.some((index) => index.name === name);
    const index = isMade ? undefined : arbiterOf(uniqueJob(table, declared), declared.columns, found);
    if (index) own.set(declared, asOwnUnique(table, index));
  }
  const keyJob = { ...uniqueJob(table, { columns: table.key, unique: true }), removal: undefined };
  const byKey = table.isManaged ? undefined : arbiterOf(keyJob, table.key, found);
  return byKey ? own.set('key', asOwnUnique(table, byKey)) : own;
}

/** Under row-level security an error does not list its columns. The tenant goes without saying. */
function nameConstraints(table: Table, found: ExistingTable, named: Map<string, readonly Column[]>): void {
  const mentioned = (sql: string): string[] =>
    table.columns.map(({ name }) => name).filter((name) => sql.split(/[^\w$]/).includes(name));
  const all = [
    // A check on a managed table has never named a field, and clients may rely on that.
    ...found.constraints
      .filter(({ target }) => target !== null || !table.isManaged)
      .map(({ name, columns }) => ({ names: [name], columns })),
    ...found.indexes
      .filter(({ isUnique }) => isUnique)
      .map(({ name, partNames, keys }) => ({
        names: [name, ...partNames],
        columns: keys.flatMap((key) => keyColumn(key) ?? mentioned(key.sql)),
      })),
  ];
  for (const { names, columns } of all) {
    const declared = columns.flatMap((name) => table.columns.find((column) => column.name === name) ?? []);
    const fields = declared.filter(({ auto }) => auto !== 'tenant');
    // With no fields, a foreign key's error would be taken for one about the tenant.
    if (fields.length === 0 && (declared.length < columns.length || columns.length === 0)) continue;
    for (const name of names) {
      named.set(constraintKey(table.schema, table.name, name), fields);
      if (!named.has(name)) named.set(name, fields);
    }
  }
}

/** Tells repositories and the translation of errors what the `@Repo` tables turned out to be. */
export function learnTables(survey: Survey, constraints: Map<string, readonly Column[]>): void {
  for (const table of survey.tables.filter(({ isStandard }) => !isStandard)) {
    const [relation, found] = [survey.relations.at(table), existingAt(survey, table)];
    if (!relation || !found) continue;
    nameConstraints(table, found, constraints);
    foundTables.set(table, {
      viewKind: !table.isManaged && isView(relation) ? relation.kind : undefined,
      ownUniques: ownUniquesOf(table, found),
    });
  }
}
