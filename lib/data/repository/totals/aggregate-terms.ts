import { isScalar } from '../../../../registry/description/shape.js';
import { suggest } from '../../../../registry/errors/suggest.js';
import { UsageError } from '../../../../registry/errors/usage-error.js';
import { invalidInput } from '../../../core/http-error.js';
import { asNumeric, isExactText, isFloatField, isNumber } from '../../columns/arithmetic.js';
import type { ColumnCodec } from '../../columns/column-codec.js';
import type { Period } from './aggregate-types.js';
import type { Parameters } from '../filters/parameters.js';

/** One value in an entry of `aggregate`. */
export interface Term {
  readonly column: ColumnCodec;
  readonly sql: string;
  readonly read: (text: string) => unknown;
}

const PERIODS: readonly Period[] = ['day', 'week', 'month', 'quarter', 'year'];
/** Postgres divides to as many places as the dividend has, if that is more than it would choose. */
const MORE_PLACES = `1.${'0'.repeat(20)}`;

const isInstant = ({ column }: ColumnCodec): boolean => isScalar(column.field.shape, 'dateTime');

const hasDays = (codec: ColumnCodec): boolean =>
  /^(date|timestamp.*zone)$/.test(codec.sqlType) && (isInstant(codec) || isScalar(codec.column.field.shape, 'date'));

function finite(column: ColumnCodec, measure: string, isHeld: (value: number) => boolean): Term['read'] {
  return (text) => {
    if (isExactText(column) ? /\d/.test(text) : isHeld(Number(text))) return isExactText(column) ? text : Number(text);
    const why = /\d/.test(text)
      ? 'is more than a number holds exactly. Make it a t.bigint or a t.decimal'
      : `is ${text}`;
    throw new UsageError(
      'UNFIT_ROW',
      `The ${measure} of ${column.column.field.owner?.name}.${column.property} ${why}.`,
    );
  };
}

/** Floats too are added as decimals, so that the result does not depend on the order of the rows. */
function sum(column: ColumnCodec): Term {
  const zero = column.sqlType.startsWith('numeric') ? `0::${column.sqlType}` : '0';
  const read = finite(column, 'sum', isFloatField(column) ? Number.isFinite : Number.isSafeInteger);
  return { column, sql: `coalesce(sum(${addend(column)}), ${zero})`, read };
}

/** Postgres sums the small integers faster as they are, and without overflow. */
const addend = (column: ColumnCodec): string =>
  /^(smallint|integer|bigint)$/.test(column.sqlType) ? column.sql : asNumeric(column);

/** Adding a zero gives back the places that the values have, after those that say nothing were trimmed. */
function avg(column: ColumnCodec): Term {
  const total = `sum(${addend(column)})`;
  const sql = `trim_scale(${total} * ${MORE_PLACES} / count(${column.sql})) + ${total} * 0`;
  return { column, sql, read: finite(column, 'average', Number.isFinite) };
}

/** These types are ordered, but Postgres has no `min` or `max` for them. */
function extreme(name: 'min' | 'max', column: ColumnCodec): Term {
  const { sql, sqlType, comparable, parse } = column;
  const special: Readonly<Record<string, string>> = {
    boolean: `${name === 'min' ? 'bool_and' : 'bool_or'}(${sql})`,
    uuid: `${name}(${sql}::text COLLATE "C")`,
    bytea: `decode(${name}(encode(${sql}, 'hex') COLLATE "C"), 'hex')`,
  };
  return {
    column,
    sql: Object.hasOwn(special, sqlType) ? (special[sqlType] as string) : `${name}(${comparable})`,
    read: parse,
  };
}

const isOrdered = ({ isJson }: ColumnCodec): boolean => !isJson;

/** What an option takes, and the term for one of its fields. */
export interface Measure {
  readonly needs: string;
  readonly takes: (column: ColumnCodec) => boolean;
  readonly termOf: (column: ColumnCodec) => Term;
}

export const MEASURES: Readonly<Record<'sum' | 'avg' | 'min' | 'max', Measure>> = {
  sum: { needs: 'a number or a decimal', takes: isNumber, termOf: sum },
  avg: { needs: 'a number or a decimal', takes: isNumber, termOf: avg },
  min: { needs: 'a field with an order', takes: isOrdered, termOf: (column) => extreme('min', column) },
  max: { needs: 'a field with an order', takes: isOrdered, termOf: (column) => extreme('max', column) },
};

export const DAYS: Pick<Measure, 'needs' | 'takes'> = { needs: 'a date or an instant', takes: hasDays };

/** A zone often comes from a request, so a bad one is the client's mistake. */
export const unknownZone = (): Error =>
  invalidInput([{ in: 'query', path: 'timeZone', message: 'must be UTC, or a name such as Europe/Zurich' }]);

/** Postgres would take an offset with the opposite sign, and an abbreviation as having no summer time. */
export function checkZone(timeZone: unknown): void {
  if (typeof timeZone !== 'string' || !/^(UTC|[a-z]+(\/[a-z_-]+){1,2}|Etc\/GMT[+-]\d\d?)$/i.test(timeZone))
    throw unknownZone();
}

export function period(column: ColumnCodec, unit: unknown, timeZone: string, parameters: Parameters): Term {
  const { sql, sqlType, property } = column;
  const known = PERIODS.find((each) => each === unit);
  if (!known)
    throw new UsageError(
      'INVALID_ARGUMENT',
      `"${String(unit)}" is no period for ${property}. ${suggest(String(unit), PERIODS)}`,
    );
  // A column without a zone holds UTC.
  const instant = sqlType.endsWith('with time zone') ? sql : `(${sql}::timestamp AT TIME ZONE 'UTC')`;
  const local = isInstant(column) ? `${instant} AT TIME ZONE ${parameters.add(timeZone)}::text` : `${sql}::timestamp`;
  return { column, sql: `date_trunc('${known}', ${local})::date`, read: (text) => text };
}
