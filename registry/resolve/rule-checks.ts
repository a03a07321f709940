import { bare, isScalar, type Shape } from '../description/shape.js';
import type { Report } from '../errors/report.js';
import { suggest } from '../errors/suggest.js';
import { DIGIT_RULES, ruleTargets, type JsonKind, type JsonSchema, type Rules } from '../types/rules.js';
import { scalarSchemas } from '../types/scalars.js';

const MEMBER_OPTIONS = ['optional', 'nullable', 'name', 'hidden', 'unique', 'index', 'references'];
/** These formats only name a type. It is the type that brings the range or the pattern. */
const TYPE_FORMATS = ['int32', 'int64', 'bigint', 'decimal', 'objectId'] as const;
const BOUNDS = [
  ['minimum', 'maximum'],
  ['minLength', 'maxLength'],
  ['minItems', 'maxItems'],
  ['minProperties', 'maxProperties'],
] as const;

/** The most that Postgres's `numeric` can be declared with. */
const MAX_PRECISION = 1000;

const isDigitRule = (keyword: string): boolean => DIGIT_RULES.some((rule) => rule === keyword);

/** Rules as plain JSON Schema, and those for digits. */
export function wireRules(rules: Rules): JsonSchema {
  const { example, ...schema } = {
    ...rules,
    pattern: rules.pattern instanceof RegExp ? rules.pattern.source : rules.pattern,
  };
  const known = Object.entries(schema).filter(
    ([keyword]) => Object.hasOwn(ruleTargets, keyword) || isDigitRule(keyword) || keyword.startsWith('x-'),
  );
  const examples = example === undefined ? rules.examples : [example, ...(rules.examples ?? [])];
  return JSON.parse(JSON.stringify({ ...Object.fromEntries(known), examples })) as JsonSchema;
}

function kindOf(shape: Shape): JsonKind {
  const inner = bare(shape);
  if (inner.kind === 'array') return 'array';
  if (inner.kind === 'standard' || inner.kind === 'enum') return 'any';
  if (inner.kind !== 'scalar') return 'object';
  const { type = 'any' } = scalarSchemas[inner.scalar] as JsonSchema;
  return (type === 'integer' ? 'number' : type) as JsonKind;
}

function checkDigits(shape: Shape, { precision, scale }: Rules, where: string, report: Report): void {
  if (precision === undefined && scale === undefined) return;
  const refuse = (message: string, fix: string): void => report.add('INVALID_OPTION', where, message, fix);
  const example = 'For amounts up to 9999999999.99, write { precision: 12, scale: 2 }.';
  if (!isScalar(shape, 'decimal'))
    refuse(
      'precision and scale apply only to t.decimal.',
      kindOf(shape) === 'array'
        ? 'For the items, write t.array(t.with(t.decimal, { precision: … })).'
        : 'Use the type t.decimal, or remove them.',
    );
  else if (precision === undefined) refuse('scale needs a precision beside it.', example);
  else if (!Number.isInteger(precision) || precision < 1 || precision > MAX_PRECISION)
    refuse(`precision must be a whole number from 1 to ${MAX_PRECISION}.`, example);
  else if (scale !== undefined && (!Number.isInteger(scale) || scale < 0 || scale > precision))
    refuse(`scale must be a whole number from 0 to the precision, which is ${precision}.`, example);
}

/** Reports rules that do not exist, or that JSON Schema would silently ignore on this shape. */
export function checkRules(shape: Shape, rules: Rules, where: string, report: Report): void {
  const kind = kindOf(shape);
  checkDigits(shape, rules, where, report);
  for (const keyword of Object.keys(rules).filter((key) => !key.startsWith('x-') && !isDigitRule(key))) {
    const target = Object.hasOwn(ruleTargets, keyword) ? ruleTargets[keyword as keyof typeof ruleTargets] : undefined;
    if (target === undefined) {
      const fix = MEMBER_OPTIONS.includes(keyword)
        ? 'It belongs on a @Field.'
        : suggest(keyword, [...MEMBER_OPTIONS, ...DIGIT_RULES, ...Object.keys(ruleTargets)]);
      report.add('UNKNOWN_OPTION', where, `There is no option "${keyword}" here.`, fix);
    } else if (target !== 'any' && kind !== 'any' && target !== kind) {
      const fix =
        kind === 'array'
          ? `For the items, write t.array(t.with(Type, { ${keyword}: … })).`
          : `Remove it, or use a rule for ${kind}s.`;
      report.add(
        'INVALID_OPTION',
        where,
        `${keyword} applies to ${target}s, but on the wire this value is of type ${kind}.`,
        fix,
      );
    }
  }
  for (const [low, high] of BOUNDS) {
    if ((rules[low] ?? -Infinity) > (rules[high] ?? Infinity)) {
      report.add('INVALID_OPTION', where, `${low} is above ${high}, so no value fits.`, 'Swap or correct them.');
    }
  }
  const named = TYPE_FORMATS.find((scalar) => scalarSchemas[scalar].format === rules.format);
  if (named && !isScalar(shape, named)) {
    report.add(
      'INVALID_OPTION',
      where,
      `The format "${rules.format}" would be documented but not checked.`,
      `Use the type t.${named}.`,
    );
  }
  if (rules.pattern instanceof RegExp && /[^ug]/.test(rules.pattern.flags)) {
    report.add('INVALID_OPTION', where, 'A JSON Schema pattern cannot have flags.', 'Write the pattern without them.');
  }
}

export function checkEnum(values: readonly unknown[], where: string, report: Report): void {
  if (values.length === 0) report.add('INVALID_TYPE', where, 't.enum has no values.', 'List at least one.');
  if (!values.every((value) => typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value))) {
    report.add(
      'INVALID_TYPE',
      where,
      't.enum takes only strings, finite numbers and booleans.',
      'For null, use nullable.',
    );
  }
}
