import type { Served } from '../description/description.js';
import type { CrudOperation } from '../records/options.js';
import type { ClassRecord } from '../records/records.js';
import type { Class } from '../types/class.js';
import { recordChanges } from './changes.js';
import { childLists } from './crud-children.js';
import { shapeWithLists } from './crud-shapes.js';
import { requireHistory } from './history.js';
import type { Shapes } from './site.js';
import type { Tables } from './tables.js';
import { force } from './type-refs.js';

export const OPERATIONS: readonly CrudOperation[] = ['list', 'get', 'create', 'update', 'remove'];

/** Checks the arguments of a controller's `@Crud`, and gives what it serves, if it can. */
export function servedBy(
  record: NonNullable<ClassRecord['crud']>,
  name: string,
  tables: Tables,
  shapes: Shapes,
): Served | undefined {
  const { report } = shapes;
  const { options } = record;
  report.checkOptions(name, '@Crud', options, ['operations', 'roles', 'history', 'changes', 'children']);
  report.checkOptions(name, '@Crud roles', options.roles, OPERATIONS);
  for (const operation of options.operations ?? []) report.checkChoice(name, 'An operation', operation, OPERATIONS);
  const row = force(record.row);
  const table = typeof row === 'function' ? tables.add(row as Class) : undefined;
  if (table && options.history) requireHistory(table, name, report);
  if (table?.key.length === 1 && !table.key[0]?.field.hidden) {
    const children = childLists(options.children, table, { controller: name, tables, report });
    const served = { table, children, shape: shapeWithLists(table, children, shapes) };
    if (options.changes) recordChanges(served);
    return served;
  }
  return void report.add(
    'INVALID_TABLE',
    name,
    '@Crud needs a row class with a visible key of one column.',
    'Pass a class that has @Schema, @SchemaRoot or @Repo.',
  );
}
