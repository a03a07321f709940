import { canonicalJson } from '../../registry/json/canonical-json.js';
import { digitsInPattern, fitsIn } from '../../registry/types/decimal-digits.js';
import type { JsonType } from './alternatives.js';
import { describeChange, finding, type Finding, type Side } from './finding.js';
import { listOf, objectOf, type Json } from './source.js';

/** One keyword's demand on a value, in one spelling. */
export interface Rule {
  keyword: string;
  value: string | number;
  exclusive?: boolean;
}

export interface Rules {
  rules: readonly Rule[];
  /** From `enum` and `const`, as JSON texts. Absent when any value will do. */
  values?: readonly string[];
  isInteger: boolean;
}

const COUNTS: Partial<Record<JsonType, string[]>> = {
  string: ['minLength', 'maxLength'],
  array: ['minItems', 'maxItems', 'minContains', 'maxContains'],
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
    .filter((keyword) => keyword.startsWith('max') || part[keyword] !== (keyword === 'minContains' ? 1 : 0))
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
        ...rule('pattern'),
        ...rule('format'),
        ...rule('format', format),
        ...(format === 'byte' ? [] : rule('contentEncoding')),
        ...(isBinary ? [] : rule('contentMediaType')),
      ];
    }
    case 'array':
      return [
        ...counts,
        ...(part.uniqueItems === true ? rule('uniqueItems', 'true') : []),
        ...(part.contains === undefined ? [] : rule('contains', 'rule')),
      ];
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
function implies(rule: Rule, other: Rule): boolean {
  if (rule.keyword !== other.keyword) return false;
  if (rule.value === other.value) return rule.exclusive === true || other.exclusive !== true;
  if (rule.keyword.startsWith('min')) return rule.value > other.value;
  if (rule.keyword.startsWith('max')) return rule.value < other.value;
  if (rule.keyword === 'format') return WIDER_FORMATS.has(`${rule.value} ${other.value}`);
  if (rule.keyword === 'pattern') {
    const [inner, outer] = [digitsInPattern(rule.value), digitsInPattern(other.value)];
    return inner !== undefined && outer !== undefined && fitsIn(inner, outer);
  }
  // Rounded, since 0.3 / 0.1 is not 3 in doubles.
  return rule.keyword === 'multipleOf' && Number.isInteger(+(+rule.value / +other.value).toPrecision(15));
}

export function rulesOf(parts: readonly Json[], type: JsonType): Rules {
  const lists = parts
    .flatMap((part) => [...(Array.isArray(part.enum) ? [part.enum] : []), ...('const' in part ? [[part.const]] : [])])
    .map((list) => new Set(list.filter((value) => typeOf(value) === type).map(canonicalJson)));
  const common = lists[0] && [...lists[0]].filter((value) => lists.every((list) => list.has(value))).sort();
  const saysInteger = ({ type: declared }: Json): boolean =>
    [declared].flat().includes('integer') && ![declared].flat().includes('number');
  const isInteger =
    type === 'number' && (parts.some(saysInteger) || (common?.every((value) => Number.isInteger(+value)) ?? false));
  const strictest = parts
    .flatMap((part) => ownRules(part, type, isInteger))
    .reduce<Rule[]>(
      (kept, rule) =>
        kept.some((other) => implies(other, rule)) ? kept : [...kept.filter((other) => !implies(rule, other)), rule],
      [],
    );
  return {
    rules: strictest.sort((a, b) => (canonicalJson(a) < canonicalJson(b) ? -1 : 1)),
    values: listed(common, type),
    isInteger,
  };
}

/** A list of all the values that a type has is no rule. */
export function listed(values: readonly string[] | undefined, type: JsonType): readonly string[] | undefined {
  const isAll = (type === 'null' && values?.length === 1) || (type === 'boolean' && values?.length === 2);
  return isAll ? undefined : values;
}

/** Whether every value that `rules` allows keeps `rule`. Patterns are never run, since one may not end. */
function guarantees({ rules, values, isInteger }: Rules, rule: Rule): boolean {
  const known = isInteger ? [...rules, { keyword: 'multipleOf', value: 1 }] : rules;
  if (known.some((own) => implies(own, rule))) return true;
  if (!values || !/^(m..imum|m..Length|multipleOf)$/.test(rule.keyword)) return false;
  return values.every((text) => {
    const value = JSON.parse(text) as string | number;
    return implies({ keyword: rule.keyword, value: typeof value === 'string' ? [...value].length : value }, rule);
  });
}

function compareValues({ values: before }: Rules, { values: after }: Rules, side: Side): Finding[] {
  if (!before) return after ? [finding(side, { narrows: true }, `limited to ${after.join(', ')}`)] : [];
  if (!after) return [finding(side, { widens: true }, `no longer limited to ${before.join(', ')}`)];
  const [was, is] = [new Set(before), new Set(after)];
  return [
    ...before.filter((each) => !is.has(each)).map((each) => finding(side, { narrows: true }, `value ${each} removed`)),
    ...after.filter((each) => !was.has(each)).map((each) => finding(side, { widens: true }, `value ${each} added`)),
  ];
}

export function compareRules(before: Rules, after: Rules, side: Side): Finding[] {
  const show = (rules: Rule[]): string | undefined =>
    rules.map(({ value, exclusive }) => `${value}${exclusive ? ' (exclusive)' : ''}`).join(' and ') || undefined;
  const findings = compareValues(before, after, side);
  if (before.isInteger !== after.isInteger) {
    const message = `type changed from ${after.isInteger ? 'number to integer' : 'integer to number'}`;
    findings.push(finding(side, { narrows: after.isInteger, widens: before.isInteger }, message));
  }
  for (const keyword of new Set([...before.rules, ...after.rules].map((rule) => rule.keyword))) {
    const was = before.rules.filter((rule) => rule.keyword === keyword);
    const is = after.rules.filter((rule) => rule.keyword === keyword);
    if (show(was) === show(is)) continue;
    const narrows = !is.every((rule) => guarantees(before, rule));
    const widens = !was.every((rule) => guarantees(after, rule));
    findings.push(finding(side, { narrows, widens }, describeChange(keyword, show(was), show(is))));
  }
  return findings;
}
