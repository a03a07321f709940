import { EntitySchema, type ColumnType, type EntitySchemaColumnOptions } from 'typeorm';
import type { Column, Table } from '../../../registry/description/description.js';
import { isScalar, isWritable } from '../../../registry/description/shape.js';
import type { Codecs } from '../../values/codecs.js';
import { ColumnCodec } from '../columns/column-codec.js';
import { OperandTransformer } from './operands.js';

function columnOptions(column: Column, table: Table, codecs: Codecs): EntitySchemaColumnOptions {
  const { name, sqlType, nullable, generated, auto, field } = column;
  const isSetByTrigger = auto === 'updatedAt' || auto === 'updatedBy';
  // TypeORM would look for changes in these itself, and miss one below a millisecond, or below a second inside JSON.
  const isComparedAsText = sqlType === 'jsonb' || isScalar(field.shape, 'dateTime');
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
    asExpression: isSetByTrigger ? 'corbel_audit()' : undefined,
    generatedType: isSetByTrigger ? 'STORED' : undefined,
    transformer: isComparedAsText ? new OperandTransformer(ColumnCodec.of(column, codecs)) : undefined,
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
    schema: table.schema,
    tableName: table.name,
    synchronize: false,
    columns,
  });
}
