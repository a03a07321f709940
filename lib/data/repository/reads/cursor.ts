import { createHash } from 'node:crypto';
import { invalidInput } from '../../../core/http-error.js';
import type { ColumnCodec } from '../../columns/column-codec.js';
import type { TextRow } from '../../connection/statement.js';
import { orderBy, type SortKey } from './ordering.js';
import type { Parameters } from '../filters/parameters.js';

const MAX_CURSOR_LENGTH = 16_384;
/** A cursor has to fit in a URL, so a longer sort value stays in its row, and the cursor holds only its digest. */
const MAX_VALUE_LENGTH = 256;

type CursorValue = string | null | [digest: string];

const digest = (text: string): string => createHash('sha1').update(text).digest('base64url');
const fingerprint = (keys: readonly SortKey[]): string => digest(orderBy(keys)).slice(0, 6);
const cursorError = (message: string): Error => invalidInput([{ in: 'query', path: 'cursor', message }]);

export const invalidCursor = (): Error => cursorError('is not the cursor of a page in this order');

/** The last row's sort values, as Postgres wrote them, so that nothing is rounded on the way back. */
export function encodeCursor(keys: readonly SortKey[], texts: TextRow): string {
  const values = texts.map((text, index): CursorValue =>
    text && text.length > MAX_VALUE_LENGTH && !keys[index]?.isKey ? [digest(text)] : text,
  );
  return Buffer.from(JSON.stringify([fingerprint(keys), ...values])).toString('base64url');
}

function decodeCursor(keys: readonly SortKey[], cursor: string): CursorValue[] {
  let decoded: unknown;
  try {
    decoded =
      cursor.length <= MAX_CURSOR_LENGTH &&
      /^[\w-]+$/.test(cursor) &&
      JSON.parse(Buffer.from(cursor, 'base64url').toString());
  } catch {
    throw invalidCursor();
  }
  const [print, ...values] = Array.isArray(decoded) ? (decoded as unknown[]) : [];
  const fits = ({ column, isKey }: SortKey, index: number): boolean => {
    const value = values[index];
    return typeof value === 'string' || (value === null ? column.mayBeNull : Array.isArray(value) && !isKey);
  };
  if (print !== fingerprint(keys) || values.length !== keys.length || !keys.every(fits)) throw invalidCursor();
  return values as CursorValue[];
}

/** The sort values that a cursor stands for. `reread` gives those of the row with a key, for the ones that it left out. */
export async function positionOf(
  keys: readonly SortKey[],
  cursor: string,
  reread: (keyTextOf: (column: ColumnCodec) => string) => Promise<TextRow | undefined>,
): Promise<TextRow> {
  const values = decodeCursor(keys, cursor);
  if (!values.some(Array.isArray)) return values as TextRow;
  const row = await reread((column) => values[keys.findIndex((key) => key.column === column)] as string);
  return values.map((value, index) => {
    if (!Array.isArray(value)) return value;
    const text = row?.[index];
    if (typeof text === 'string' && digest(text) === value[0]) return text;
    throw cursorError('follows a row whose sort value has changed since');
  });
}

/** Postgres sorts null after every value, and so first when descending. */
function beyond({ column: { comparable: sql, mayBeNull }, descending }: SortKey, value: string | null): string {
  if (value === null) return descending ? `${sql} IS NOT NULL` : 'false';
  return descending ? `${sql} < ${value}` : mayBeNull ? `(${sql} > ${value} OR ${sql} IS NULL)` : `${sql} > ${value}`;
}

/** The condition for the rows that come after a position. */
export function after(keys: readonly SortKey[], position: TextRow, parameters: Parameters): string {
  const values = position.map((value) => (value === null ? null : parameters.add(value)));
  const [first] = keys as [SortKey];
  if (keys.every(({ column, descending }) => !column.mayBeNull && descending === first.descending)) {
    // A row comparison lets an index start at the cursor, however far in that is.
    return `(${keys.map(({ column }) => column.comparable).join(', ')}) ${first.descending ? '<' : '>'} (${values.join(', ')})`;
  }
  const expanded = keys.reduceRight((later, key, index) => {
    const value = values[index] ?? null;
    return `(${beyond(key, value)} OR (${key.column.comparable} ${value === null ? 'IS NULL' : `= ${value}`} AND ${later}))`;
  }, 'false');
  return first.column.mayBeNull
    ? expanded
    : `${first.column.comparable} ${first.descending ? '<=' : '>='} ${values[0]} AND ${expanded}`;
}
