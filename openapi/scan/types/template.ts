import { escapePattern } from '../../../registry/syntax/escape-pattern.js';
import { casesOf } from './alternatives.js';
import { isNullish } from './scalars.js';
import { literal, unionOf, type TsType } from './ts-type.js';
import { combinations, UnsupportedType } from './unsupported-type.js';

const HOLES: Partial<Record<TsType['kind'], string>> = {
  string: '[\\s\\S]*',
  number: '[+-]?([0-9]+(\\.[0-9]*)?|\\.[0-9]+)([eE][+-]?[0-9]+)?',
};

function filled(texts: readonly string[], parts: readonly TsType[]): TsType {
  const [fixed, holes] = [[texts[0] ?? ''], [] as TsType['kind'][]];
  for (const [index, part] of parts.entries()) {
    const after = texts[index + 1] ?? '';
    const text = part.kind === 'literal' ? (part.wire ?? String(part.value)) : isNullish(part) ? part.kind : undefined;
    if (text === undefined) holes.push(part.kind);
    fixed.push(text === undefined ? after : `${fixed.pop()}${text}${after}`);
  }
  if (holes.length === 0) return literal(fixed.join(''));
  const isText = holes.every((kind) => kind === 'string');
  if (isText && fixed.join('') === '') return { kind: 'string' };
  // The compiler ends a hole at the first place where it can, and a pattern would try the others too.
  if (isText ? fixed.slice(1, -1).includes('') : holes.join() !== 'number')
    throw new UnsupportedType('no pattern says just what its template literal does');
  const pattern = fixed.map((text, index) => escapePattern(text) + (HOLES[holes[index] ?? 'null'] ?? '')).join('');
  return { kind: 'pattern', pattern: `^${pattern}$` };
}

/** A template literal type: its texts, and the types between them. */
export const templateOf = (texts: readonly string[], parts: readonly TsType[]): TsType =>
  unionOf(combinations(parts.map(casesOf)).map((each) => filled(texts, each)));
