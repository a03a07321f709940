import { digitsInPattern, fitsIn } from '../../registry/types/decimal-digits.js';

/** An escape, a character class, or a group of plain words such as `(id|total)`, whose words are captured. */
const TOKEN = /\\.|\[(?:\\.|[^\\\]])*\]|\((?:\?:)?((?:[\w |-]|\\[^\w])*)\)/g;
/** More words under these can mean fewer matches. */
const LOOKS_AROUND = /\(\?[^:]|\\[1-9k]|\)[*+?}]\+/;

/** `^.*$` is not among them, since it refuses a line break. */
export const matchesAnything = (pattern: unknown): boolean =>
  typeof pattern === 'string' && /^(\^?(\.\*)?|(\.\*)?\$|\^?\[\\s\\S\]\*\$?)$/.test(pattern);

function wordGroups(pattern: string): { frame: string; groups: string[][] } {
  const groups: string[][] = [];
  const frame = pattern.replace(TOKEN, (token, words?: string) => {
    if (words === undefined || words.includes('\\|')) return token;
    groups.push(words.split('|'));
    return '()';
  });
  return { frame, groups };
}

/**
 * Whether every text that matches `pattern` is known to match `other`. That covers the patterns that Corbel writes:
 * those of decimals, and lists of words as in `sort`. Patterns are never run, since one may not end.
 */
export function patternImplies(pattern: string, other: string): boolean {
  const [inner, outer] = [digitsInPattern(pattern), digitsInPattern(other)];
  if (inner && outer) return fitsIn(inner, outer);
  const [few, many] = [wordGroups(pattern), wordGroups(other)];
  return (
    few.frame === many.frame &&
    !LOOKS_AROUND.test(pattern) &&
    few.groups.every((words, index) => words.every((word) => many.groups[index]?.includes(word)))
  );
}
