import type { Table } from '../../../registry/description/description.js';
import type { Codecs } from '../../values/codecs.js';
import { ColumnCodec } from './column-codec.js';

interface StoredColumn {
  schema: string;
  table: string;
  name: string;
  sqlType: string;
  nullable: boolean;
}

/** A domain counts as the type that it is made from. */
const CATALOGUE = `
WITH RECURSIVE found AS (
  SELECT nspname, relname, attname, attnotnull, atttypid AS type, atttypmod AS size
  FROM pg_attribute JOIN pg_class c ON c.oid = attrelid JOIN pg_namespace n ON n.oid = relnamespace
  WHERE nspname = ANY($1) AND relname = ANY($2) AND attnum > 0 AND NOT attisdropped
  UNION ALL
  SELECT nspname, relname, attname, attnotnull OR typnotnull, typbasetype, typtypmod
  FROM found JOIN pg_type t ON t.oid = type AND typtype = 'd')
SELECT nspname AS schema, relname AS "table", attname AS name, format_type(type, size) AS "sqlType", NOT attnotnull AS nullable
FROM found JOIN pg_type t ON t.oid = type AND typtype <> 'd'`;

const learnt = new WeakSet<Table>();

/** Corbel keeps its own tables as declared. A `@Repo` table may have any columns, and only Postgres knows which. */
export const hasUnknownTypes = (table: Table): boolean => !table.isStandard && !learnt.has(table);

/** Tells the codecs of these tables what their columns really are. */
export async function learnStoredTypes(
  tables: readonly Table[],
  codecs: Codecs,
  query: (sql: string, parameters: unknown[]) => Promise<unknown>,
): Promise<void> {
  const [schemas, names] = [tables.map(({ schema }) => schema), tables.map(({ name }) => name)];
  const found = (await query(CATALOGUE, [schemas, names])) as StoredColumn[];
  for (const table of tables) {
    const own = found.filter((each) => each.schema === table.schema && each.table === table.name);
    for (const column of table.columns) {
      const stored = own.find(({ name }) => name === column.name);
      if (!stored) continue;
      const mayBeNull = column.nullable || (stored.nullable && !table.key.includes(column));
      ColumnCodec.of(column, codecs).storeAs(stored.sqlType, mayBeNull);
    }
    learnt.add(table);
  }
}
