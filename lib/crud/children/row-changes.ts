import type { Column, Table } from '../../../registry/description/description.js';
import { isScalar, isWritable } from '../../../registry/description/shape.js';
import { canonicalJson } from '../../../registry/json/canonical-json.js';
import type { FieldError } from '../../../registry/records/options.js';
import { NO_VALUE, type ColumnCodec } from '../../data/columns/column-codec.js';
import type { AnyRow } from '../../data/repository/filters/query-types.js';
import type { TableAccess } from '../../data/repository/table/table-access.js';
import { decimalOf } from '../../values/exact-numbers.js';
import { Mismatch } from '../../values/scalar-writers.js';
import { UnfitRowError } from '../../values/unreadable.js';
import type { Writers } from '../../values/writers.js';

export const bodyError = (path: string, message: string): FieldError => ({ in: 'body', path, message });

export const isEmpty = (value: unknown): boolean => value === null || value === undefined || value === NO_VALUE;

/** The same text for values that Postgres calls equal. Undefined for one that does not fit its field. */
export function identityOf({ field: { shape } }: Column, value: unknown, writers: Writers): string | undefined {
  if (isEmpty(value)) return 'null';
  try {
    const text = writers.for(shape)(value);
    if (isScalar(shape, 'uuid')) return text.toLowerCase();
    return canonicalJson(isScalar(shape, 'decimal', 'bigint') ? decimalOf(text.replaceAll('"', '')) : JSON.parse(text));
  } catch (error) {
    if (error instanceof Mismatch || error instanceof UnfitRowError) return undefined;
    throw error;
  }
}

/** Whether a value is what a GET gives. What is hidden is never compared, or `updatedAt` would confirm a guess at it. */
function isRepeated(
  { database }: TableAccess,
  { column, sqlType }: ColumnCodec,
  given: unknown,
  stored: unknown,
): boolean {
  if (column.field.hidden) return false;
  // Such a column keeps 5 and 5.0 apart.
  if (sqlType === 'numeric' && typeof given === 'string') return given === stored;
  const { storage, responses } = database.tools.codecs;
  const identity = identityOf(column, given, storage);
  return identity !== undefined && identity === identityOf(column, stored, responses);
}

/** Otherwise whoever may update could remove, whatever the roles of `remove` say. */
export function removalErrors({ isStandard }: Table, fields: AnyRow, how: string): FieldError[] {
  return isStandard && fields.status === 'deleted' ? [bodyError('status', `can only become "deleted" ${how}`)] : [];
}

/**
 * The fields that differ from the stored row's. One that cannot be updated may only be repeated.
 *
 * @param fixed Columns that cannot be updated here, whatever their write rules say.
 */
export function changesTo(
  access: TableAccess,
  stored: AnyRow,
  fields: AnyRow,
  fixed: readonly Column[] = [],
): { changes: AnyRow; errors: FieldError[] } {
  const changes: AnyRow = {};
  const errors: FieldError[] = [];
  for (const [property, value] of Object.entries(fields).filter(([, given]) => given !== undefined)) {
    const codec = access.column(property);
    const { auto, field } = codec.column;
    // These differ after any other write, and without If-Match the last write is to win.
    if (auto === 'updatedAt' || auto === 'updatedBy' || isRepeated(access, codec, value, stored[property])) continue;
    if (isWritable(field, 'update') && !fixed.includes(codec.column)) changes[property] = value;
    else errors.push(bodyError(field.wireName, 'cannot be changed'));
  }
  return { changes, errors };
}
