import type { Table } from '../description/description.js';
import type { Report } from '../errors/report.js';
import type { CrudOperation } from '../records/options.js';
import type { ClassRecord } from '../records/records.js';
import type { Class } from '../types/class.js';
import { requireHistory } from './history.js';
import type { Tables } from './tables.js';
import { force } from './type-refs.js';

export const OPERATIONS: readonly CrudOperation[] = ['list', 'get', 'create', 'update', 'remove'];

/** Checks the arguments of a controller's `@Crud`, and gives its table if that can be served. */
export function servedTable(
  record: NonNullable<ClassRecord['crud']>,
  name: string,
  tables: Tables,
  report: Report,
): Table | undefined {
  const { options } = record;
  report.checkOptions(name, '@Crud', options, ['operations', 'roles', 'history']);
  report.checkOptions(name, '@Crud roles', options.roles, OPERATIONS);
  for (const operation of options.operations ?? []) report.checkChoice(name, 'An operation', operation, OPERATIONS);
  const row = force(record.row);
  const table = typeof row === 'function' ? tables.add(row as Class) : undefined;
  if (table && options.history) requireHistory(table, name, report);
  if (table?.key.length === 1 && !table.key[0]?.field.hidden) return table;
  return void report.add(
    'INVALID_TABLE',
    name,
    '@Crud needs a row class with a visible key of one column.',
    'Pass a class that has @Schema, @SchemaRoot or @Repo.',
  );
}
