import { scalarFor } from '../columns/field-types.js';
import type { FoundConstraint } from '../schema/plan/table-constraints.js';
import { tableName } from '../sql/sql-text.js';
import type { SourceColumn, SourceTable } from './catalogue.js';
import { keyOf } from './constraints.js';
import { labelOf } from './selection.js';

export interface Reference {
  readonly target: SourceTable;
  readonly key: SourceColumn;
  readonly cascades: boolean;
}

/** The boot asks the same of the two ends of a reference. */
const familyOf = ({ type }: SourceColumn): string => (type.item ? 'json' : scalarFor(type).replace('int32', 'int64'));

/** The reference, or why the foreign key cannot be one. */
function referenceFor(
  column: SourceColumn | undefined,
  { columns, target: to, onDelete }: FoundConstraint,
  target: SourceTable | undefined,
): Reference | string {
  if (columns.length > 1) return 'has several columns';
  if (!target || !column) return `leads to ${to ? labelOf(to) : 'a table'}, which has no class here`;
  const [key, ...more] = keyOf(target);
  if (!key || more.length > 0 || key.name !== to?.columns[0])
    return `leads to a column that is not the key of ${labelOf(target)}`;
  if (familyOf(key) !== familyOf(column)) return `is of another type than the key of ${labelOf(target)}`;
  return { target, key, cascades: onDelete === 'cascade' };
}

/**
 * A table's references by column, and why its other foreign keys are none.
 *
 * @param targets The tables that have a class, by `tableName`.
 * @param partitions Postgres repeats a foreign key for each partition of its target.
 */
export function referencesOf(
  table: SourceTable,
  targets: ReadonlyMap<string, SourceTable>,
  partitions: ReadonlySet<string>,
): { references: Map<string, Reference>; unmapped: string[] } {
  const references = new Map<string, Reference>();
  const unmapped: string[] = [];
  for (const constraint of table.constraints) {
    const { name, target, columns } = constraint;
    if (target === null || partitions.has(tableName(target))) continue;
    const column = table.columns.find((each) => each.name === columns[0] && each.isReadable);
    const found = referenceFor(column, constraint, targets.get(tableName(target)));
    const earlier = references.get(column?.name ?? '');
    if (typeof found === 'string') unmapped.push(`the foreign key ${name} ${found}`);
    else if (!earlier) references.set(column?.name ?? '', found);
    else if (earlier.target !== found.target) unmapped.push(`the foreign key ${name} is the second on its column`);
  }
  return { references, unmapped };
}
