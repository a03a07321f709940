import type { DataSource, ObjectLiteral, QueryBuilder } from 'typeorm';
import type { ColumnMetadata } from 'typeorm/metadata/ColumnMetadata.js';
import type { Column, Table } from '../../../registry/description/description.js';
import type { Codecs } from '../../values/codecs.js';
import { ColumnCodec } from '../columns/column-codec.js';
import { autoValue, isSetByStatement, updateStamps } from '../sql/auto-values.js';
import { refuseIfView } from '../sql/found-tables.js';
import { quoteName } from '../sql/sql-text.js';

/** The protected methods through which TypeORM's builders write their SQL. It has no public hook for that. */
interface Builder extends Pick<QueryBuilder<ObjectLiteral>, 'expressionMap' | 'alias' | 'getQuery' | 'clone'> {
  getMainTableName(): string;
  getInsertedColumns(): ColumnMetadata[];
  createColumnValueExpression(rows: ObjectLiteral[], at: number, column: ColumnMetadata): string;
  createInsertExpression(): string;
  createUpdateExpression(): string;
}

type Method = (...given: unknown[]) => unknown;

const WRITES = ['insert', 'update', 'delete'] as const;

/** Replaces a method of one builder by one that is given the original's result. */
function after<Name extends keyof Builder>(
  builder: Builder,
  name: Name,
  change: Builder[Name] extends (...given: infer Given) => infer Result
    ? (result: Result, ...given: Given) => Result
    : never,
): void {
  const original = builder[name] as Method | undefined;
  if (original)
    Object.assign(builder, {
      [name]: (...given: unknown[]) => (change as Method)(original.apply(builder, given), ...given),
    });
}

/** Makes entities of unmanaged tables write their `auto` columns, as repositories do, and refuses writes to a view. */
export function adaptUnmanagedWrites(source: DataSource, tables: readonly Table[], codecs: Codecs): void {
  const unmanaged = new Map(
    tables.filter(({ isManaged }) => !isManaged).map((table) => [source.getMetadata(table.row), table]),
  );
  if (unmanaged.size === 0) return;
  const storedTypeOf = (column: Column): string => ColumnCodec.of(column, codecs).sqlType;

  function adaptWrite(builder: Builder): Builder {
    // The table is chosen after the builder is made.
    const tableOf = ({ mainAlias } = builder.expressionMap): Table | undefined =>
      mainAlias?.hasMetadata ? unmanaged.get(mainAlias.metadata) : undefined;
    const autoColumn = ({ databaseName }: ColumnMetadata, table = tableOf()): Column | undefined =>
      table?.columns.find((column) => column.name === databaseName && isSetByStatement(table, column));
    const stamped = (sql: string, keyword: string, row?: string, table = tableOf()): string =>
      sql.replace(
        keyword,
        () => keyword + (table ? updateStamps(table, storedTypeOf, row) : []).map((stamp) => `${stamp}, `).join(''),
      );

    after(builder, 'getInsertedColumns', (columns) => {
      const { mainAlias, insertFromSelect } = builder.expressionMap;
      if (insertFromSelect || !tableOf()) return columns;
      return [...new Set([...columns, ...(mainAlias?.metadata.columns.filter((column) => autoColumn(column)) ?? [])])];
    });
    after(builder, 'createColumnValueExpression', (sql, _rows, _at, metadata) => {
      const column = autoColumn(metadata);
      return (column && autoValue(column, storedTypeOf(column))) ?? sql;
    });
    after(builder, 'createInsertExpression', (sql) => {
      const row = builder.alias === builder.getMainTableName() ? tableOf()?.name : builder.alias;
      return stamped(sql, ' DO UPDATE SET ', `${quoteName(row ?? '')}.`);
    });
    after(builder, 'createUpdateExpression', (sql) => stamped(sql, '" SET '));
    after(builder, 'getQuery', (sql) => {
      const table = tableOf();
      if (table) refuseIfView(table);
      return sql;
    });
    after(builder, 'clone', (copy) => adaptWrite(copy as unknown as Builder) as unknown as typeof copy);
    return builder;
  }

  function adaptSelect<T extends object>(select: T): T {
    const methods = select as Record<string, Method>;
    for (const name of [...WRITES, 'clone']) {
      const [original, adapt] = [methods[name] as Method, name === 'clone' ? adaptSelect : adaptWrite];
      methods[name] = (...given) => adapt(original.apply(select, given) as Builder);
    }
    return select;
  }

  const create = source.createQueryBuilder.bind(source) as (...given: unknown[]) => object;
  source.createQueryBuilder = ((...given: unknown[]) =>
    adaptSelect(create(...given))) as DataSource['createQueryBuilder'];
}
