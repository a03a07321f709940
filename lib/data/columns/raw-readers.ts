import pg, { type FieldDef } from 'pg';
import { parseKeepingNumbers, quoteRoundedNumbers } from '../../values/parse-json.js';
import { HOLDS_ROUNDED_NUMBER } from '../../values/rounded-numbers.js';
import { unreadable } from '../../values/unreadable.js';
import { withoutPadding } from './column-types.js';
import { parseTimestamp } from './parse-timestamp.js';

type Reader = (text: string) => unknown;

const TEXT_ARRAY = 1009;
const { builtins } = pg.types;

const asText: Reader = (text) => text;
const parserOf = (type: number): Reader => pg.types.getTypeParser(type) as Reader;

/** The text of the results that an entity cannot be made from: arrays, pg's own objects, and JSON whose numbers were made strings. */
const texts = new WeakMap<object, string>();
export const textBehind = (value: unknown): string | undefined =>
  typeof value === 'object' ? texts.get(value as object) : undefined;

const keepingText =
  (read: Reader): Reader =>
  (text) => {
    const value = read(text);
    if (typeof value === 'object' && value !== null && !Buffer.isBuffer(value)) texts.set(value, text);
    return value;
  };

/** A number that JavaScript would round is a string, as a `numeric` is. */
function readJson(text: string, isColumn: boolean = false): unknown {
  const quoted = quoteRoundedNumbers(text);
  const value: unknown = JSON.parse(quoted ?? text);
  if (quoted === undefined) return value;
  if (typeof value === 'object') texts.set(value as object, text);
  // A string has no identity to be known by.
  else if (isColumn) return unreadable(text, HOLDS_ROUNDED_NUMBER, parseKeepingNumbers(text));
  return value;
}

/** The infinities are numbers, as pg has them. A year that is too late for a Date stays text. */
function readTimestamp(text: string): unknown {
  if (text.endsWith('infinity')) return text.startsWith('-') ? -Infinity : Infinity;
  const date = parseTimestamp(text);
  return Number.isNaN(date.getTime()) ? text : date;
}

/** Where pg would shift or round a value: the type, its array type, and the reader. */
const EXACT: readonly (readonly [number, number, Reader])[] = [
  [builtins.DATE, 1182, asText],
  [builtins.TIMESTAMP, 1115, readTimestamp],
  [builtins.TIMESTAMPTZ, 1185, readTimestamp],
  [builtins.NUMERIC, 1231, (text) => parserOf(builtins.NUMERIC)(text)],
  [builtins.BPCHAR, 1014, withoutPadding],
  [builtins.JSON, 199, readJson],
  [builtins.JSONB, 3807, readJson],
];

function arrayReader(read: Reader): Reader {
  const readItem = (item: unknown): unknown =>
    Array.isArray(item) ? item.map(readItem) : item === null ? null : read(item as string);
  return keepingText((text) => readItem(parserOf(TEXT_ARRAY)(text)));
}

const READERS = new Map(EXACT.flatMap(([type, array, read]) => [[type, read] as const, [array, arrayReader(read)]]));

/** Reads a column of a result of SQL, which has no field to say what it should be. */
export function rawReaderOf({ dataTypeID, tableID }: FieldDef): Reader {
  const read = READERS.get(dataTypeID) ?? keepingText(parserOf(dataTypeID));
  return read === readJson && tableID !== 0 ? (text) => readJson(text, true) : read;
}
