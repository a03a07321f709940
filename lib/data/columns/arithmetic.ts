import { isScalar } from '../../../registry/description/shape.js';
import type { ColumnCodec } from './column-codec.js';

const NUMBER_COLUMN = /^(smallint|integer|bigint|real|double precision|money|numeric(\(.*\))?)$/;

/** The field's numbers are text in the program. */
export const isExactText = ({ column }: ColumnCodec): boolean => isScalar(column.field.shape, 'decimal', 'bigint');

export const isFloatField = ({ column }: ColumnCodec): boolean => isScalar(column.field.shape, 'float', 'double');

export const isFloatColumn = ({ sqlType }: ColumnCodec): boolean =>
  sqlType === 'real' || sqlType === 'double precision';

/** Both the field and its real column hold numbers. */
export const isNumber = (codec: ColumnCodec): boolean =>
  NUMBER_COLUMN.test(codec.sqlType) &&
  (isExactText(codec) || isFloatField(codec) || isScalar(codec.column.field.shape, 'int32', 'int64'));

/** The column as a `numeric`, with the digits that a read gives. A plain cast would drop some of a float's. */
export const asNumeric = (codec: ColumnCodec): string => `${codec.sql}${isFloatColumn(codec) ? '::text' : ''}::numeric`;
