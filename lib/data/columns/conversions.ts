import { isDeepStrictEqual } from 'node:util';
import { bare, contains, isScalar, type Shape } from '../../../registry/description/shape.js';
import type { ScalarName } from '../../../registry/types/scalars.js';
import type { Codecs } from '../../values/codecs.js';
import { survivesAsNumber, withoutExponent } from '../../values/exact-numbers.js';
import { parseKeepingNumbers, quoteRoundedNumbers } from '../../values/parse-json.js';
import { HOLDS_ROUNDED_NUMBER } from '../../values/rounded-numbers.js';
import { isWritableTime, Mismatch } from '../../values/scalar-writers.js';
import { behindUnreadable, unreadable } from '../../values/unreadable.js';
import { readBytes } from './bytes.js';
import { parseTimestamp } from './parse-timestamp.js';

/** How the text that Postgres writes becomes the value of one type of field, whatever the type of the column. */
export interface Conversion {
  /** It never throws: a value with no exact form gives a stand-in. */
  readonly read: (text: string) => unknown;
  /** Whether the field's type allows what was read. Absent where it allows any text. */
  readonly fits?: (value: unknown) => boolean;
}

const SHORT_NUMBER = /^-?[\d.]{1,15}$/;
const NOT_FINITE = ['NaN', 'Infinity', '-Infinity'];
const BOOLEANS = new Map(Object.entries({ t: true, f: false, true: true, false: false, 1: true, 0: false }));

const asText = (text: string): string => text;

function readNumber(text: string): unknown {
  const value = Number(text);
  const isExact = SHORT_NUMBER.test(text) ? !Number.isNaN(value) : survivesAsNumber(text, value);
  return isExact || NOT_FINITE.includes(text)
    ? value
    : unreadable(text, 'is not a number that JavaScript can hold; use t.decimal or t.bigint');
}

function readInteger(text: string): unknown {
  const value = readNumber(text);
  return Number.isInteger(value) && !Number.isSafeInteger(value)
    ? unreadable(text, 'is too large for t.int64; use t.bigint')
    : value;
}

function readTimestamp(text: string): unknown {
  const date = parseTimestamp(text);
  return Number.isNaN(date.getTime()) ? unreadable(text, 'is not an instant that a Date can hold') : date;
}

const DOUBLE: Conversion = { read: readNumber, fits: Number.isFinite };

/** Where `fits` is left out here, the type's own writer is asked. */
const SCALARS: Partial<Record<ScalarName, Conversion>> = {
  boolean: {
    read: (text) => BOOLEANS.get(text) ?? unreadable(text, 'is not a boolean'),
    fits: (value) => typeof value === 'boolean',
  },
  int32: { read: readInteger, fits: (value) => typeof value === 'number' && (value | 0) === value },
  int64: { read: readInteger, fits: Number.isSafeInteger },
  float: DOUBLE,
  double: DOUBLE,
  bigint: { read: withoutExponent },
  decimal: { read: withoutExponent },
  bytes: { read: readBytes, fits: (value) => typeof value === 'string' },
  dateTime: { read: readTimestamp, fits: (value) => value instanceof Date && isWritableTime(value.getTime()) },
};

/** Gives the program's value for parsed JSON. `text` is asked for only if a stand-in has to keep it. */
export function jsonDecoder(shape: Shape, codecs: Codecs): (wire: unknown, text?: string) => unknown {
  const decode = codecs.decoders.for(shape);
  return (wire, text) => {
    const decoding = { issues: [] };
    try {
      const value = decode(wire, decoding);
      if (decoding.issues.length === 0) return value;
    } catch (error) {
      if (!(error instanceof Mismatch)) throw error;
    }
    return unreadable(text ?? JSON.stringify(wire), 'is JSON of another form');
  };
}

function jsonReader(shape: Shape, codecs: Codecs): Conversion['read'] {
  const decode = jsonDecoder(shape, codecs);
  return (text) => {
    let wire: unknown;
    try {
      wire = text === '{}' ? {} : JSON.parse(text);
    } catch {
      return unreadable(text, 'is not JSON');
    }
    const value = decode(wire, text);
    const quoted = quoteRoundedNumbers(text);
    if (quoted === undefined || behindUnreadable(value)) return value;
    // Such a number does no harm in a member that the model does not declare.
    const exact = decode(JSON.parse(quoted), text);
    if (!behindUnreadable(exact) && isDeepStrictEqual(value, exact)) return value;
    // Where the type takes any JSON, the number can be sent as it is stored.
    const kept = decode(parseKeepingNumbers(text), text);
    const isSendable = [value, kept].every((each) => whyUnfit(each, shape, codecs) === undefined);
    return unreadable(text, HOLDS_ROUNDED_NUMBER, isSendable ? kept : undefined);
  };
}

/** What is wrong with a value, in words that show no part of it. */
export function whyUnfit(value: unknown, shape: Shape, codecs: Codecs): string | undefined {
  const standIn = behindUnreadable(value);
  if (standIn) return standIn.misfit.reason;
  try {
    codecs.storage.for(shape)(value);
    return undefined;
  } catch (error) {
    if (!(error instanceof Mismatch)) return 'cannot be written as its type';
    // The keys of a map are data.
    const isTelling = error.path.length > 0 && !contains(shape, ({ kind }) => kind === 'map');
    return isTelling ? `at ${error.path.join('.')} ${error.message}` : error.message;
  }
}

export function conversionOf(sqlType: string, shape: Shape, codecs: Codecs): Conversion {
  const inner = bare(shape);
  const isWritable = (value: unknown): boolean => whyUnfit(value, shape, codecs) === undefined;
  if (sqlType === 'jsonb') {
    // A Standard Schema has had its say while decoding.
    const isOpen = isScalar(shape, 'json') || contains(shape, ({ kind }) => kind === 'standard');
    return { read: jsonReader(shape, codecs), fits: isOpen ? (value) => !behindUnreadable(value) : isWritable };
  }
  if (inner.kind === 'enum') {
    const values = new Set<unknown>(inner.values);
    return { read: sqlType === 'integer' ? readInteger : asText, fits: (value) => values.has(value) };
  }
  if (isScalar(shape, 'string', 'url', 'email')) return { read: asText };
  return { read: asText, fits: isWritable, ...(inner.kind === 'scalar' && SCALARS[inner.scalar]) };
}
