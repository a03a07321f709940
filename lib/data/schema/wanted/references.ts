import type { Column, Table } from '../../../../registry/description/description.js';
import { tableName } from '../../sql/sql-text.js';
import { withTenant } from './indexes.js';
import { constraint, nameList, type TableObject } from './table-object.js';
import type { Wanted } from './wanted.js';

/** Foreign keys are checked past the policy, so one to a tenant table includes the tenant. */
function foreignKey(table: Table, column: Column, target: Table): TableObject {
  const from = target.auto.tenant ? withTenant(table, [column]) : [column.name];
  const onDelete = column.field.options.onDelete === 'cascade' ? ' ON DELETE CASCADE' : '';
  const definition = `FOREIGN KEY (${nameList(from)}) REFERENCES ${tableName(target)} (${nameList(withTenant(target, target.key))})${onDelete}`;
  return { ...constraint(table, column.name, definition), columns: column.auto === 'tenant' ? [] : [column], target };
}

export const references = (table: Table): Wanted => ({
  objects: table.columns.flatMap((column) => (column.references ? foreignKey(table, column, column.references) : [])),
});
