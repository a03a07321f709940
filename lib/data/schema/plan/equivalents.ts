import { quoteText, tableName, type TablePlace } from '../../sql/sql-text.js';
import type { ExistingTable } from './inspect.js';
import { keyColumn, nullsRequiredBy, type FoundConstraint, type FoundIndex } from './table-constraints.js';
import type { Job, OrderJob, ReferenceJob, UniqueJob } from '../wanted/jobs.js';
import { OWN_PREFIX, type TableObject } from '../wanted/table-object.js';

// Whether an index or a foreign key that a table already has does the job of one that Corbel would make.

const isSameSet = (a: readonly unknown[], b: readonly unknown[]): boolean =>
  a.every((each) => b.includes(each)) && b.every((each) => a.includes(each));

/** It refuses every duplicate that the job would, and perhaps more: those of other tenants, or of removed rows. */
export function keepsUnique(index: FoundIndex, { columns, caseless, removal }: UniqueJob): boolean {
  const isStrictEnough = (key: FoundIndex['keys'][number]): boolean => {
    const column = keyColumn(key);
    if (column === undefined || !columns.includes(column)) return false;
    return !caseless.includes(column) || key.ignoresCase || key.column === null;
  };
  const nulls = nullsRequiredBy(index);
  return index.isUnique && index.keys.every(isStrictEnough) && nulls?.every((name) => name === removal) === true;
}

/** It refuses just those duplicates, and `ON CONFLICT` and foreign keys can use it as they would Corbel's. */
export function isExactlyUnique(index: FoundIndex, job: UniqueJob): boolean {
  return (
    keepsUnique(index, job) &&
    !index.isDeferrable &&
    isSameSet(index.keys.map(keyColumn), job.columns) &&
    index.keys.every((key) => key.column !== null || job.caseless.includes(keyColumn(key) as string)) &&
    (job.removal === undefined ? index.predicate === null || !job.isTarget : nullsRequiredBy(index)?.length === 1)
  );
}

export function servesOrder({ isOrdered, predicate, keys }: FoundIndex, { starts }: OrderJob): boolean {
  return (
    isOrdered && predicate === null && starts.some((start) => start.every((name, at) => keys[at]?.column === name))
  );
}

/** It ties these columns to those of the target, whatever it does on a deletion. */
export function links(
  { columns, target }: FoundConstraint,
  job: Pick<ReferenceJob, 'from' | 'to' | 'target'>,
): boolean {
  const pairs = (from: readonly string[], to: readonly string[]): string[] =>
    from.map((name, at) => JSON.stringify([name, to[at]]));
  return (
    target !== null &&
    tableName(target) === tableName(job.target) &&
    isSameSet(pairs(columns, target.columns), pairs(job.from, job.to))
  );
}

/** The names of the table's indexes or foreign keys that do a job. */
export function doersOf(job: Job, { indexes, constraints }: ExistingTable): string[] {
  const doers =
    job.kind === 'reference'
      ? constraints.filter((each) => links(each, job) && (job.onDelete ?? each.onDelete) === each.onDelete)
      : indexes.filter((each) => (job.kind === 'unique' ? isExactlyUnique(each, job) : servesOrder(each, job)));
  return doers.map(({ name }) => name);
}

/** One of Corbel's own does not count, since it is dropped when no field asks for it. */
export function equivalentOf({ job }: TableObject, found: ExistingTable | undefined): string | undefined {
  return job && found && doersOf(job, found).find((name) => !name.startsWith(OWN_PREFIX));
}

/** SQL for whether a database lacks the index or the constraint of this name. */
export function lacks(table: TablePlace, kind: TableObject['kind'], name: string): string {
  return kind === 'index'
    ? `to_regclass(${quoteText(tableName({ schema: table.schema, name }))}) IS NULL`
    : `NOT EXISTS (SELECT FROM pg_constraint WHERE conrelid = ${quoteText(tableName(table))}::regclass AND conname = ${quoteText(name)})`;
}
