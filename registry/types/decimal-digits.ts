import { scalarSchemas } from './scalars.js';

/** How many digits a decimal may have on each side of the point. Zeros that change nothing do not count. */
export interface Digits {
  readonly whole: number;
  readonly places: number;
}

export const ANY_DIGITS: Digits = { whole: Infinity, places: Infinity };

/** As in SQL, `precision` counts both sides, and alone it means a whole number. */
export const digitsOf = (precision: number, scale: number = 0): Digits => ({ whole: precision - scale, places: scale });

export const fitsIn = (inner: Digits, outer: Digits): boolean =>
  inner.whole <= outer.whole && inner.places <= outer.places;

export const describeDigits = ({ whole, places }: Digits): string =>
  `at most ${whole} digits before the point and ${places} after it`;

/** No text matches in two ways, so a long run of zeros costs no more than its length. */
export function patternOf({ whole, places }: Digits): string {
  const before = whole === 0 ? '0+' : `(0*[1-9][0-9]{0,${whole - 1}}|0+)`;
  const after = places === 0 ? '0+' : `([0-9]{1,${places}}|[0-9]{${places}}0+)`;
  return `^-?${before}(\\.${after})?$`;
}

/** The digits that a pattern of `t.decimal` allows. Any other pattern gives undefined. */
export function digitsInPattern(pattern: unknown): Digits | undefined {
  if (pattern === scalarSchemas.decimal.pattern) return ANY_DIGITS;
  const bound = (finder: RegExp): number | undefined => finder.exec(String(pattern))?.map(Number)[1];
  const digits = { whole: (bound(/\{0,(\d+)\}/) ?? -1) + 1, places: bound(/\{1,(\d+)\}/) ?? 0 };
  return patternOf(digits) === pattern ? digits : undefined;
}
