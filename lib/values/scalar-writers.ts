import { scalarSchemas, UUID, type ScalarName } from '../../registry/types/scalars.js';
import { isDate, isDateTime } from './ajv.js';

/** Gives the JSON text of a value, or throws a `Mismatch`. */
export type Writer = (value: unknown) => string;

interface Step {
  readonly holder: object;
  readonly key: string | number;
  readonly value: unknown;
}

/** A value that its type does not allow. The path is filled in as the error passes up through the writers. */
export class Mismatch extends Error {
  readonly path: (string | number)[] = [];
  /** Truly private, because it holds values and a logged error shows its properties. */
  readonly #trail: Step[] = [];

  /** The members that the error passed on its way up, outermost first. */
  get trail(): Step[] {
    return this.#trail;
  }
}

export function mismatch(expected: string, value: unknown): never {
  const found = value === null ? 'null' : Array.isArray(value) ? 'an array' : `of type ${typeof value}`;
  throw new Mismatch(value === undefined ? 'is required' : `must be ${expected}, but is ${found}`);
}

export function below(error: unknown, holder: object, key: string | number, value: unknown): unknown {
  if (!(error instanceof Mismatch)) return error;
  error.path.unshift(key);
  error.trail.unshift({ holder, key, value });
  return error;
}

// eslint-disable-next-line no-control-regex -- these are the characters that JSON escapes
const NEEDS_ESCAPE = /[\u0000-\u001f"\\\ud800-\udfff]/;

export function writeString(value: unknown): string {
  if (typeof value !== 'string') return mismatch('a string', value);
  return NEEDS_ESCAPE.test(value) ? JSON.stringify(value) : `"${value}"`;
}

const TWO_DIGITS = Array.from({ length: 100 }, (_, number) => String(number).padStart(2, '0'));
const DAY = 86_400_000;
const YEAR_0 = Date.parse('0000-01-01T00:00:00Z');
const YEAR_1000 = Date.UTC(1000, 0);
const YEAR_10000 = Date.UTC(10_000, 0);

/** The same text as `toISOString`, which alone takes longer than writing the rest of a row. */
function isoText(time: number): string {
  // Counting from 1 March of the year 0 puts each leap day at the end of its year.
  const days = Math.floor(time / DAY) + 719_468;
  const ofEra = days % 146_097;
  const yearOfEra = ((ofEra - ((ofEra / 1460) | 0) + ((ofEra / 36_524) | 0) - ((ofEra / 146_096) | 0)) / 365) | 0;
  const ofYear = ofEra - (365 * yearOfEra + (yearOfEra >> 2) - ((yearOfEra / 100) | 0));
  const fromMarch = ((5 * ofYear + 2) / 153) | 0;
  const year = yearOfEra + ((days / 146_097) | 0) * 400 + (fromMarch >= 10 ? 1 : 0);
  const month = TWO_DIGITS[((fromMarch + 2) % 12) + 1];
  const day = TWO_DIGITS[ofYear - (((153 * fromMarch + 2) / 5) | 0) + 1];
  const ms = time - Math.floor(time / DAY) * DAY;
  const clock = `${TWO_DIGITS[(ms / 3_600_000) | 0]}:${TWO_DIGITS[((ms / 60_000) | 0) % 60]}:${TWO_DIGITS[((ms / 1000) | 0) % 60]}`;
  return `"${year}-${month}-${day}T${clock}.${((ms / 100) | 0) % 10}${TWO_DIGITS[ms % 100]}Z"`;
}

export const isWritableTime = (time: number): boolean => time >= YEAR_0 && time < YEAR_10000;

function writeDateTime(value: unknown): string {
  if (typeof value === 'string' && isDateTime(value)) return `"${value}"`;
  const time = value instanceof Date ? value.getTime() : NaN;
  // One that has microseconds writes its own text.
  if (time >= YEAR_1000 && time < YEAR_10000 && (value as Date).toISOString === Date.prototype.toISOString)
    return isoText(time);
  if (isWritableTime(time)) return JSON.stringify(value);
  const expected = 'a Date in the years 0 to 9999';
  if (value instanceof Date) throw new Mismatch(`must be ${expected}`);
  return mismatch(expected, value);
}

/** `String` drops the sign of a negative zero. */
export const numberText = (value: number): string => (Object.is(value, -0) ? '-0' : `${value}`);

const writeNumber: Writer = (value) =>
  Number.isFinite(value) ? numberText(value as number) : mismatch('a finite number', value);

/** Text of a fixed form has nothing to escape, so checking the form takes the place of looking for that. */
function formWriter(name: ScalarName, form: Pick<RegExp, 'test'>): Writer {
  return (value) => {
    if (typeof value !== 'string') return mismatch('a string', value);
    if (!form.test(value)) throw new Mismatch(`is not a valid ${name}`);
    return `"${value}"`;
  };
}

const patternWriter = (name: 'bigint' | 'decimal' | 'time' | 'objectId' | 'bytes'): Writer =>
  formWriter(name, new RegExp(scalarSchemas[name].pattern));
const writeBigint = patternWriter('bigint');

export const scalarWriters: Readonly<Record<Exclude<ScalarName, 'json'>, Writer>> = {
  string: writeString,
  boolean: (value) => (value === true ? 'true' : value === false ? 'false' : mismatch('a boolean', value)),
  int32: (value) =>
    typeof value === 'number' && (value | 0) === value ? `${value}` : mismatch('a 32-bit integer', value),
  int64: (value) => (Number.isSafeInteger(value) ? `${value as number}` : mismatch('a safe integer', value)),
  bigint: (value) => writeBigint(typeof value === 'bigint' ? value.toString() : value),
  float: writeNumber,
  double: writeNumber,
  decimal: patternWriter('decimal'),
  uuid: formWriter('uuid', UUID),
  date: formWriter('date', { test: isDate }),
  dateTime: writeDateTime,
  time: patternWriter('time'),
  url: writeString,
  email: writeString,
  objectId: patternWriter('objectId'),
  bytes: patternWriter('bytes'),
  file: (value) => mismatch('sent as bytes, not in JSON', value),
};
