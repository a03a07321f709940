import { isWholeLiteral } from '../../values/exact-numbers.js';

/** A NUL or half a surrogate pair: Postgres refuses the first, and UTF-8 would silently replace the second. */
const IN_TEXT = /[\0\p{Surrogate}]/u;
const IN_JSON = /(?<!\\)(?:\\\\)*\\u(?:0000|d[89a-f])/;
const BAD_CHARACTER = 'must not contain NUL or an unpaired surrogate';
const MAX_WHOLE_DIGITS = 131_072;
const MAX_FRACTION_DIGITS = 16_383;

/** Says why Postgres could not hold a value that is valid on the wire, or nothing if it could. */
export type StorageCheck = (text: string) => string | undefined;

const fitsInt64: StorageCheck = (text) =>
  text.length <= 18 || !isWholeLiteral(text) || (text.length <= 40 && BigInt.asIntN(64, BigInt(text)) === BigInt(text))
    ? undefined
    : 'must fit in 64 bits';

const fitsNumeric: StorageCheck = (text) => {
  if (text.length <= MAX_FRACTION_DIGITS) return undefined;
  const [whole = '', fraction = ''] = text.replace('-', '').split('.');
  return whole.length <= MAX_WHOLE_DIGITS && fraction.length <= MAX_FRACTION_DIGITS
    ? undefined
    : `must have at most ${MAX_WHOLE_DIGITS} digits before the point and ${MAX_FRACTION_DIGITS} after it`;
};

const hasYear: StorageCheck = (text) => (text.startsWith('0000') ? 'must be in the year 1 or later' : undefined);

/** Postgres would refuse these values too, but without saying whose they are. */
export function storageCheck(sqlType: string): StorageCheck {
  if (sqlType === 'bigint') return fitsInt64;
  if (sqlType.startsWith('numeric')) return fitsNumeric;
  if (sqlType === 'date' || sqlType.startsWith('timestamp')) return hasYear;
  const pattern = sqlType === 'jsonb' ? IN_JSON : IN_TEXT;
  return (text) => (pattern.test(text) ? BAD_CHARACTER : undefined);
}
