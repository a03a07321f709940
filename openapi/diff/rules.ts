import { canonicalJson } from '../../registry/json/canonical-json.js';
import type { JsonType } from './alternatives.js';
import { matchesAnything, patternImplies } from './patterns.js';
import { listOf, objectOf, type Json } from './source.js';

/** One keyword's demand on a value, in one spelling. */
export interface Rule {
  keyword: string;
  value: string | number;
  exclusive?: boolean;
  /** The value is a digest of something that is not understood, so only its being the same means anything. */
  unread?: boolean;
}

export interface Rules {
  rules: readonly Rule[];
  /** From `enum` and `const`, as JSON texts. Absent when any value will do. */
  values?: readonly string[];
  /** From `x-extensible-enum`: the values so far, to which a client expects additions. */
  openValues?: readonly string[];
  isInteger: boolean;
}

const COUNTS: Partial<Record<JsonType, string[]>> = {
  string: ['minLength', 'maxLength'],
  array: ['minItems', 'maxItems'],
  object: ['minProperties', 'maxProperties'],
};
const WIDER_FORMATS = new Set(['int32 int64', 'int32 double', 'float double', 'uri uri-reference', 'email idn-email']);

const typeOf = (value: unknown): string => (value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value);

function bounds(part: Json, isInteger: boolean): Rule[] {
  const ends = [
    ['minimum', part.exclusiveMinimum, 1],
    ['maximum', part.exclusiveMaximum, -1],
  ] as const;
  return ends.flatMap(([keyword, exclusiveBound, sign]) =>
    [
      { value: part[keyword], exclusive: exclusiveBound === true },
      { value: exclusiveBound, exclusive: true },
    ].flatMap(({ value, exclusive }): Rule[] => {
      if (typeof value !== 'number') return [];
      if (!isInteger) return [{ keyword, value, exclusive }];
      return [{ keyword, value: sign * (exclusive ? Math.floor(sign * value) + 1 : Math.ceil(sign * value)) }];
    }),
  );
}

function ownRules(part: Json, type: JsonType, isInteger: boolean): Rule[] {
  const rule = (keyword: string, value = part[keyword]): Rule[] =>
    typeof value === 'string' || typeof value === 'number' ? [{ keyword, value }] : [];
  const counts = (COUNTS[type] ?? [])
    .filter((keyword) => keyword.startsWith('max') || part[keyword] !== 0)
    .flatMap((keyword) => rule(keyword));
  switch (type) {
    case 'number':
      return [...bounds(part, isInteger), ...rule('multipleOf'), ...rule('format')];
    case 'string': {
      // 3.1 spells the formats `byte` and `binary` with the content keywords.
      const isBinary = part.contentMediaType === 'application/octet-stream';
      const format = part.contentEncoding === 'base64' ? 'byte' : isBinary ? 'binary' : undefined;
      return [
        ...counts,
        ...(matchesAnything(part.pattern) ? [] : rule('pattern')),
        ...rule('format'),
        ...rule('format', format),
        ...(format === 'byte' ? [] : rule('contentEncoding')),
        ...(isBinary ? [] : rule('contentMediaType')),
      ];
    }
    case 'array':
      return [...counts, ...(part.uniqueItems === true ? rule('uniqueItems', 'true') : [])];
    case 'object':
      return [
        ...counts,
        ...Object.entries(objectOf(part.dependentRequired)).flatMap(([name, others]) =>
          listOf(others).flatMap((other) => rule('dependentRequired', `${name} needs ${String(other)}`)),
        ),
      ];
    default:
      return [];
  }
}

/** Whether every value that keeps `rule` keeps `other`. */
export function implies(rule: Rule, other: Rule): boolean {
  if (rule.keyword !== other.keyword) return false;
  if (rule.value === other.value) return rule.exclusive === true || other.exclusive !== true;
  if (rule.unread) return false;
  if (rule.keyword.startsWith('min')) return rule.value > other.value;
  if (rule.keyword.startsWith('max')) return rule.value < other.value;
  if (rule.keyword === 'format') return WIDER_FORMATS.has(`${rule.value} ${other.value}`);
  if (rule.keyword === 'pattern') return patternImplies(String(rule.value), String(other.value));
  // Rounded, since 0.3 / 0.1 is not 3 in doubles.
  return rule.keyword === 'multipleOf' && Number.isInteger(+(+rule.value / +other.value).toPrecision(15));
}

function commonValues(lists: readonly unknown[], type: JsonType): string[] | undefined {
  const sets = lists
    .filter((list) => Array.isArray(list))
    .map((list) => new Set(list.filter((value) => typeOf(value) === type).map(canonicalJson)));
  return sets[0] && [...sets[0]].filter((value) => sets.every((set) => set.has(value))).sort();
}

/** An entry may also be written as `{ value, description }`. */
function openList({ 'x-extensible-enum': list }: Json): unknown[] | undefined {
  return Array.isArray(list) ? listOf(list).map((entry) => objectOf(entry).value ?? entry) : undefined;
}

export function rulesOf(parts: readonly Json[], type: JsonType, others: readonly Rule[] = []): Rules {
  const common = commonValues(
    parts.flatMap((part) => [part.enum, 'const' in part ? [part.const] : undefined]),
    type,
  );
  const openValues = commonValues(parts.map(openList), type);
  const saysInteger = ({ type: declared }: Json): boolean =>
    [declared].flat().includes('integer') && ![declared].flat().includes('number');
  const isInteger =
    type === 'number' && (parts.some(saysInteger) || (common?.every((value) => Number.isInteger(+value)) ?? false));
  const strictest = parts
    .flatMap((part) => ownRules(part, type, isInteger))
    .concat(others)
    .reduce<Rule[]>(
      (kept, rule) =>
        kept.some((other) => implies(other, rule)) ? kept : [...kept.filter((other) => !implies(rule, other)), rule],
      [],
    );
  return {
    rules: strictest.sort((a, b) => (canonicalJson(a) < canonicalJson(b) ? -1 : 1)),
    values: listed(common, type),
    openValues: openValues?.length ? openValues : undefined,
    isInteger,
  };
}

/** A list of all the values that a type has is no rule. */
export function listed(values: readonly string[] | undefined, type: JsonType): readonly string[] | undefined {
  const isAll = (type === 'null' && values?.length === 1) || (type === 'boolean' && values?.length === 2);
  return isAll ? undefined : values;
}
