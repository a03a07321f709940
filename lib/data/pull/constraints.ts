import { holdsText } from '../columns/stored-columns.js';
import { keyColumn, nullsRequiredBy, type FoundIndex } from '../schema/plan/table-constraints.js';
import type { SourceColumn, SourceTable } from './catalogue.js';

export interface Uniques {
  readonly single: ReadonlyMap<string, true | 'ignoreCase'>;
  readonly groups: readonly (readonly string[])[];
  /** Why each of the others has no option to say it. */
  readonly unmapped: readonly string[];
}

const coversAllRows = (index: FoundIndex): boolean => nullsRequiredBy(index)?.length === 0;

/** Undefined if one of its keys is an expression, or a column that gets no field. */
function columnsOf({ keys }: FoundIndex, { columns }: SourceTable): SourceColumn[] | undefined {
  const found = keys.flatMap((key) => columns.filter(({ name, isReadable }) => name === key.column && isReadable));
  return found.length === keys.length ? [...new Set(found)] : undefined;
}

/** The primary key, or else a unique index that could be one. A view has neither, so its `id` is taken at its word. */
export function keyOf(table: SourceTable): SourceColumn[] {
  const isView = table.kind === 'view';
  const candidates = table.indexes
    .filter(({ isUnique, predicate }) => isUnique && predicate === null)
    .toSorted((a, b) => Number(b.isPrimary) - Number(a.isPrimary) || a.keys.length - b.keys.length)
    .map((index) => columnsOf(index, table));
  const indexed = candidates.find((columns) => columns?.every(({ nullable }) => isView || !nullable));
  return indexed ?? table.columns.filter(({ name, isReadable }) => isView && isReadable && name === 'id');
}

export function uniquesOf(table: SourceTable, key: readonly SourceColumn[]): Uniques {
  const single = new Map<string, true | 'ignoreCase'>();
  const groups = new Map<string, string[]>();
  const unmapped: string[] = [];
  for (const index of table.indexes.filter(({ isUnique }) => isUnique && table.kind === 'table')) {
    const columns = columnsOf(index, table);
    const [first, ...others] = index.keys.map(keyColumn);
    const folded = table.columns.find(({ name, type }) => name === first && others.length === 0 && holdsText(type));
    const names = columns?.map(({ name }) => name);
    if (columns?.length === key.length && key.every((column) => columns.includes(column))) continue;
    if (!coversAllRows(index)) unmapped.push(`the unique index ${index.name} covers only some rows`);
    else if (names && names.length > 1) groups.set(JSON.stringify(names.toSorted()), names);
    else if (names?.[0] !== undefined) single.set(names[0], single.get(names[0]) ?? true);
    else if (folded) single.set(folded.name, 'ignoreCase');
    else unmapped.push(`the unique index ${index.name} is on an expression`);
  }
  return { single, groups: [...groups.values()], unmapped };
}
