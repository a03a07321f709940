import type { Table } from '../../../registry/description/description.js';
import type { Codecs } from '../../values/codecs.js';
import { ColumnCodec } from './column-codec.js';
import { storedColumnOf, storedColumns, type Query } from './stored-columns.js';
import { typeMismatch } from './type-mismatch.js';

const learnt = new WeakSet<Table>();

/** Corbel keeps its own tables as declared. A `@Repo` table may have any columns, and only Postgres knows which. */
export const hasUnknownTypes = (table: Table): boolean => !table.isStandard && !learnt.has(table);

/** Tells the codecs of these tables what their columns really are. Gives a warning for each that cannot serve its field. */
export async function learnStoredTypes(tables: readonly Table[], codecs: Codecs, query: Query): Promise<string[]> {
  const found = await storedColumns(tables, query);
  const warnings: string[] = [];
  for (const table of tables) {
    for (const column of table.columns) {
      const stored = storedColumnOf(found, table, column.name);
      if (!stored) continue;
      const mayBeNull = column.nullable || (stored.nullable && !table.key.includes(column));
      ColumnCodec.of(column, codecs).storeAs(stored.type, mayBeNull, stored.isComputed);
      const mismatch = typeMismatch(column, stored);
      // An unmanaged table has been through a stricter comparison.
      if (table.isManaged && mismatch && mismatch.effect !== 'converted')
        warnings.push(`${table.row.name}.${column.field.property}: ${mismatch.message} ${mismatch.fix}`);
    }
    learnt.add(table);
  }
  return warnings;
}
