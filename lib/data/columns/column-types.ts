import { ANY_DIGITS, describeDigits, digitsOf, fitsIn, type Digits } from '../../../registry/types/decimal-digits.js';
import { decimalOf, survivesAsNumber, survivesAsReal } from '../../values/exact-numbers.js';
import type { StorageCheck } from './storable.js';

/** How one of Postgres's types treats the text that it is given, whatever the type of the field over it. */
export interface ColumnType {
  /** Takes off what Postgres adds to a value that it writes. */
  readonly tidy?: (text: string) => string;
  /** Drops what is finer than both the column and a millisecond, from values and operands alike. */
  readonly cut?: (text: string) => string;
  /** Says why the column would not give the value back. Postgres itself would round most of these without a word. */
  readonly whyInexact?: StorageCheck;
  /** Whether Postgres would refuse the text as an operand, so that no value is less or greater than it. */
  readonly isForeign?: (text: string) => boolean;
  /** The cast under which the column can be compared with a value that it cannot hold. */
  readonly widened?: string;
  /** The cast without which it cannot be compared at all. */
  readonly comparable?: string;
  /** What a `numeric` has room for. */
  readonly digits?: Digits;
}

const MILLISECOND_DIGITS = 3;
const MICROSECOND_DIGITS = 6;
const HAS_OFFSET = /(?:z|[+-]\d\d:\d\d)$/i;

const unless = (isExact: boolean, message: string): string | undefined => (isExact ? undefined : message);

const integer = (bits: number): ColumnType => ({
  whyInexact: (text) => {
    const value = Number(text);
    const isHeld = !text.includes('.') && value >= -(2 ** (bits - 1)) && value <= 2 ** (bits - 1) - 1;
    return unless(isHeld || Number.isNaN(value), `must be an integer of ${bits} bits`);
  },
  widened: '::numeric',
});

const float = (survives: (text: string) => boolean, name: string): ColumnType => ({
  whyInexact: (text) => unless(!decimalOf(text) || survives(text), `would be rounded by its column, which is ${name}`),
  widened: '::text::numeric',
});

function numeric(precision?: number, scale?: number): ColumnType {
  if (precision === undefined) return { digits: ANY_DIGITS };
  const room = digitsOf(precision, scale);
  const message = `must have ${describeDigits(room)}`;
  return {
    digits: room,
    whyInexact: (text) => {
      const { digits = '', exponent = 0 } = decimalOf(text) ?? {};
      return unless(digits === '' || fitsIn({ whole: digits.length + exponent, places: -exponent }, room), message);
    },
  };
}

/** Postgres refuses longer text, unless what is too much is spaces, which it drops. */
const fitsLength = (text: string, length: number = Infinity): string | undefined =>
  unless(text.length <= length || [...text].length <= length, `must have at most ${length} characters`);

export function withoutPadding(text: string): string {
  let end = text.length;
  while (text[end - 1] === ' ') end--;
  return text.slice(0, end);
}

function fitsFraction(text: string, digits: number): string | undefined {
  const given = /\.(\d*[1-9])/.exec(text)?.[1]?.length ?? 0;
  return unless(given <= digits, `must have at most ${digits} digits after the second`);
}

function timestamp(digits: number = MICROSECOND_DIGITS): ColumnType {
  const finer = new RegExp(String.raw`(?<=\.\d{${Math.max(digits, MILLISECOND_DIGITS)}})\d+`);
  return {
    cut: (text) => text.replace(finer, ''),
    whyInexact: digits < MILLISECOND_DIGITS ? (text) => fitsFraction(text, digits) : undefined,
  };
}

/** By the name that `format_type` gives. Each takes the numbers in that name's brackets. */
const COLUMN_TYPES: Readonly<Record<string, (...sizes: number[]) => ColumnType>> = {
  smallint: () => integer(16),
  integer: () => integer(32),
  bigint: () => integer(64),
  real: () => float(survivesAsReal, 'real'),
  'double precision': () => float((text) => survivesAsNumber(text), 'double precision'),
  numeric,
  'character varying': (length) => ({ whyInexact: (text) => fitsLength(text, length) }),
  character: (length) => ({
    tidy: withoutPadding,
    whyInexact: (text) => fitsLength(text, length) ?? unless(!text.endsWith(' '), 'must not end in a space'),
  }),
  date: () => ({
    whyInexact: (text) =>
      unless(!/T(?!00:00:00\.0+Z)\d/.test(text), 'must be midnight in UTC, since its column is a date'),
    widened: '::timestamp',
  }),
  'timestamp with time zone': timestamp,
  'timestamp without time zone': timestamp,
  'time without time zone': (digits = MICROSECOND_DIGITS) => ({
    whyInexact: (text) => fitsFraction(text, digits) ?? unless(!HAS_OFFSET.test(text), 'must not have an offset'),
  }),
  'time with time zone': (digits = MICROSECOND_DIGITS) => ({
    tidy: (text) => text.replace(/[+-]\d\d$/, '$&:00'),
    whyInexact: (text) => fitsFraction(text, digits) ?? unless(HAS_OFFSET.test(text), 'must have an offset'),
  }),
  json: () => ({ comparable: '::jsonb' }),
};

/** A type that is not listed, such as text or uuid, gives back what it was given. */
export function columnTypeOf(sqlType: string): ColumnType {
  const [brackets = '', sizes] = /\(([\d,-]+)\)/.exec(sqlType) ?? [];
  const name = sqlType.replace(brackets, '');
  const make = Object.hasOwn(COLUMN_TYPES, name) ? COLUMN_TYPES[name] : undefined;
  return make?.(...(sizes?.split(',').map(Number) ?? [])) ?? {};
}
