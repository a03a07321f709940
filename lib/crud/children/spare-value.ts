import { randomBytes, randomInt } from 'node:crypto';
import { bare } from '../../../registry/description/shape.js';
import { NO_VALUE, type ColumnCodec } from '../../data/columns/column-codec.js';
import { columnTypeOf } from '../../data/columns/column-types.js';
import { unreadable } from '../../values/unreadable.js';

const MS_PER_DAY = 86_400_000;
const MAX_TEXT_LENGTH = 24;

/** From the top of the column's range, where an app's own numbers are least likely to be. */
function spareNumber(sqlType: string, serial: number): string {
  const { digits } = columnTypeOf(sqlType);
  const top = sqlType === 'smallint' ? 2 ** 15 : 10 ** Math.min(digits?.whole ?? 9, 9);
  return String(top - 1 - serial);
}

function spareText({ column, sqlType, isText }: ColumnCodec, serial: number): string | undefined {
  const shape = bare(column.field.shape);
  const scalar = shape.kind === 'scalar' ? shape.scalar : undefined;
  const length = Math.min(Number(/\((\d+)\)/.exec(sqlType)?.[1] ?? Infinity), MAX_TEXT_LENGTH);
  if (scalar === 'uuid') return randomBytes(16).toString('hex');
  if (isText) return `~${serial.toString(36)}~${randomInt(2 ** 47).toString(36)}`.slice(0, length);
  if (scalar === 'date' || scalar === 'dateTime')
    return new Date(Date.UTC(9999, 0) - serial * MS_PER_DAY).toISOString().slice(0, 10);
  return /^(smallint|integer|bigint|numeric|double|real)/.test(sqlType) ? spareNumber(sqlType, serial) : undefined;
}

/**
 * A value that no row is likely to have, to hold a column for a moment. It is exempt from the field's rules. Undefined if
 * there is none, as for a boolean or a reference.
 *
 * @param serial Tells apart the values that are needed at once.
 */
export function spareValue(column: ColumnCodec, serial: number): unknown {
  if (column.mayBeNull) return NO_VALUE;
  const text = column.column.references ? undefined : spareText(column, serial);
  // A stand-in is stored as its text.
  return text === undefined ? undefined : unreadable(text, 'is a spare value');
}
