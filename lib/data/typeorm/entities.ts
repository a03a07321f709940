import { EntitySchema, type ColumnType, type EntitySchemaColumnOptions } from 'typeorm';
import { isTextColumn, type Column, type Table } from '../../../registry/description/description.js';
import { isScalar, isWritable } from '../../../registry/description/shape.js';
import type { Codecs } from '../../values/codecs.js';
import { ColumnCodec } from '../columns/column-codec.js';
import { quoteName } from '../sql/sql-text.js';
import { OperandTransformer, PatternTransformer } from './operands.js';

/** TypeORM splits the name of a table at each dot. No name in Postgres has a NUL, so that stands in until it is quoted. */
const withoutDots = (name: string): string => name.replaceAll('.', '\0');
export const quoteEntityName = (name: string): string => quoteName(name.replaceAll('\0', '.'));

function columnOptions(column: Column, table: Table, codecs: Codecs): EntitySchemaColumnOptions {
  const { name, sqlType, nullable, generated, auto, field } = column;
  // In an older table, a locked column may be generated from the others.
  const mayBeComputed = !table.isStandard && !auto && field.write === 'locked' && !table.key.includes(column);
  const changesByItself = auto === 'updatedAt' || auto === 'updatedBy' || mayBeComputed;
  // TypeORM would look for changes in these itself, and miss one below a millisecond, or below a second inside JSON.
  const isComparedAsText = sqlType === 'jsonb' || isScalar(field.shape, 'dateTime', 'bytes');
  const Transformer = isComparedAsText
    ? OperandTransformer
    : !table.isStandard && isTextColumn(column)
      ? PatternTransformer
      : undefined;
  return {
    name,
    type: isComparedAsText ? 'text' : (sqlType.replace(/\([\d,]+\)/, '') as ColumnType),
    nullable,
    // TypeORM insists on a key, so a table without one is identified by all its columns.
    primary: table.key.length === 0 || table.key.includes(column) || (table.isKeyPerTenant && auto === 'tenant'),
    generated: generated ? (sqlType === 'uuid' ? 'uuid' : 'increment') : undefined,
    insert: generated || isWritable(field, 'insert'),
    update: isWritable(field, 'update'),
    // None of these is ever used as SQL. They make TypeORM read back what Postgres wrote, after an insert and an update.
    default: generated ? undefined : () => 'DEFAULT',
    asExpression: changesByItself ? 'corbel_audit()' : undefined,
    generatedType: changesByItself ? 'STORED' : undefined,
    transformer: Transformer && new Transformer(ColumnCodec.of(column, codecs)),
  };
}

/** The TypeORM entity of a row class. Corbel's migrations make the table, so TypeORM is told to leave it alone. */
export function entityOf(table: Table, codecs: Codecs): EntitySchema {
  const columns = Object.fromEntries(
    table.columns.map((column) => [column.field.property, columnOptions(column, table, codecs)]),
  );
  return new EntitySchema({
    name: table.row.name,
    target: table.row,
    schema: withoutDots(table.schema),
    tableName: withoutDots(table.name),
    synchronize: false,
    columns,
  });
}
