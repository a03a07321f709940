import type { Table } from '../../../../registry/description/description.js';
import { fitsIn, type Digits } from '../../../../registry/types/decimal-digits.js';
import { columnTypeOf } from '../../columns/column-types.js';
import { quoteName, quoteText, tableName, when } from '../../sql/sql-text.js';

const lengthOf = (sqlType: string): number =>
  sqlType === 'text' ? Infinity : Number(/^character varying\((\d+)\)$/.exec(sqlType)?.[1]);

const INTEGER_DIGITS: Readonly<Record<string, Digits>> = {
  integer: { whole: 10, places: 0 },
  bigint: { whole: 19, places: 0 },
};

const digitsIn = (sqlType: string): Digits | undefined => columnTypeOf(sqlType).digits;

function hasRoomFor(inner: Digits | undefined, to: string): boolean {
  const outer = digitsIn(to);
  return inner !== undefined && outer !== undefined && fitsIn(inner, outer);
}

/** The same type, with more room for characters or digits. */
const isRoomier = (from: string, to: string): boolean =>
  lengthOf(from) < lengthOf(to) || (from !== to && hasRoomFor(digitsIn(from), to));

/** A field that states no limit says nothing against the limit that its column has. */
export const raisesLimit = (from: string, to: string): boolean =>
  to !== 'text' && to !== 'numeric' && isRoomier(from, to);

export function widens(from: string, to: string): boolean {
  return (
    isRoomier(from, to) ||
    (from === 'integer' && ['bigint', 'double precision'].includes(to)) ||
    hasRoomFor(INTEGER_DIGITS[from], to)
  );
}

/** Only more room leaves the stored rows as they are, and not even that if each number gains places. */
export const rewrites = (from: string, to: string): boolean =>
  !isRoomier(from, to) || (to !== 'numeric' && digitsIn(from)?.places !== digitsIn(to)?.places);

const isInstant = (sqlType: string): boolean => sqlType.endsWith('with time zone');

/** Through text, which fails on a value that does not fit where a direct cast would round or cut it. */
function conversion(column: string, from: string, to: string): string {
  // A day is midnight in UTC, whatever the server's zone.
  if (isInstant(from) && to === 'date') return `(${column} AT TIME ZONE 'UTC')::date`;
  if (from === 'date' && isInstant(to)) return `${column}::timestamp AT TIME ZONE 'UTC'`;
  return `${column}::text${lengthOf(to) > 0 ? '' : `::${to}`}`;
}

/** The condition for a value that even so would lose a part: Postgres cuts the time off a date and rounds a number. */
function wouldBeRounded(column: string, from: string, to: string): string | undefined {
  if (to === 'date' && isInstant(from)) return `(${column} AT TIME ZONE 'UTC')::time <> '00:00'`;
  if (to === 'date') return `${column}::text ~ '[0-9]:[0-9]'`;
  const rounds = to === 'double precision' || to.startsWith('numeric(');
  return rounds ? `${column}::text::${to}::text::numeric <> ${column}::text::numeric` : undefined;
}

/** The statements that give a column another type, or fail and change nothing. */
export function retype(table: Table, name: string, from: string, to: string): string {
  const column = quoteName(name);
  const alter = `ALTER TABLE ${tableName(table)} ALTER COLUMN ${column}`;
  if (widens(from, to) || (lengthOf(from) > 0 && lengthOf(to) > 0)) return `${alter} TYPE ${to}`;
  const change = `${alter} DROP DEFAULT, ALTER COLUMN ${column} TYPE ${to} USING ${conversion(column, from, to)}`;
  const rounded = wouldBeRounded(column, from, to);
  if (!rounded) return change;
  const refusal = `RAISE EXCEPTION USING MESSAGE = ${quoteText(`${table.name}.${name} has a value that ${to} would round`)}`;
  const check = when(`EXISTS (SELECT FROM ${tableName(table)} WHERE ${rounded})`, refusal);
  // Locked first, or a value written between the check and the change would be rounded.
  return `LOCK TABLE ${tableName(table)};\n${check};\n${change}`;
}
