import type { Column, Table } from '../../../../registry/description/description.js';
import { tableName } from '../../sql/sql-text.js';
import { withTenant } from '../../sql/unique-targets.js';
import { constraint, nameList, type TableObject } from './table-object.js';
import type { Wanted } from './wanted.js';

/** Foreign keys are checked past the policy, so one to a tenant table includes the tenant. */
export function foreignKey(table: Table, column: Column, target: Table): TableObject {
  const from = target.auto.tenant ? withTenant(table, [column]) : [column.name];
  const to = withTenant(target, target.key);
  const { onDelete } = column.field.options;
  const definition = `FOREIGN KEY (${nameList(from)}) REFERENCES ${tableName(target)} (${nameList(to)})${onDelete === 'cascade' ? ' ON DELETE CASCADE' : ''}`;
  return {
    ...constraint(table, column.name, definition),
    columns: column.auto === 'tenant' ? [] : [column],
    target,
    job: { kind: 'reference', from, target, to, onDelete },
  };
}

export const references = (table: Table): Wanted => ({
  objects: table.columns.flatMap((column) => (column.references ? foreignKey(table, column, column.references) : [])),
});
