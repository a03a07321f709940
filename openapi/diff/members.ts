import { isPlainObject } from '../../registry/json/plain-object.js';
import type { JsonType } from './alternatives.js';
import { digestOf } from './keywords.js';
import type { Rule } from './rules.js';
import { listOf, objectOf, type Json, type Source } from './source.js';

export const ITEMS = '[]';
export const MAP_VALUES = '.*';
export const PATTERN = '(patternProperties ';

/** A name or a step of a field path, and all the schemas that hold there. */
type Entry = [string, unknown[]];

export interface Members {
  fields: Entry[];
  inner: Entry[];
  rules: Rule[];
}

const TEXT = { type: 'string' };
const has = (part: Json, ...keywords: string[]): boolean => keywords.some((keyword) => part[keyword] !== undefined);
const unread = (keyword: string, written: unknown, source: Source): Rule => ({
  keyword,
  value: digestOf(written, source),
  unread: true,
});

/** The other schemas whose fields and items count as evaluated for this one. */
function scopeOf(part: Json, source: Source): Json[] {
  const scope = new Set([part]);
  for (const { $ref, allOf, oneOf } of scope)
    for (const each of [typeof $ref === 'string' && source.target($ref), ...listOf(allOf), ...listOf(oneOf)])
      if (isPlainObject(each)) scope.add(each);
  return [...scope].slice(1);
}

/** Whether what is left for an `unevaluated` keyword depends on the value, or on one of `others` further in. */
function isTangled(part: Json, others: string[], source: Source): boolean {
  const scope = scopeOf(part, source);
  const varies = (each: Json): boolean => has(each, 'anyOf', 'if', 'dependentSchemas', 'contains', '$dynamicRef');
  return varies(part) || scope.some((each) => varies(each) || has(each, ...others));
}

function objectMembers(parts: readonly Json[], source: Source): Members {
  const rules: Rule[] = [];
  const layers = parts.map((part) => {
    const own = new Map(source.entries(part.properties, 'properties').filter(([, schema]) => schema !== undefined));
    if (has(part, 'additionalProperties') || !has(part, 'unevaluatedProperties'))
      return { own, rest: part.additionalProperties };
    if (isTangled(part, ['additionalProperties', 'unevaluatedProperties', 'patternProperties'], source)) {
      rules.push(unread('a schema with unevaluatedProperties', part, source));
      return { own, rest: undefined };
    }
    for (const each of scopeOf(part, source).filter((other) => parts.includes(other)))
      for (const name of Object.keys(objectOf(each.properties))) if (!own.has(name)) own.set(name, undefined);
    return { own, rest: part.unevaluatedProperties };
  });
  const required = parts.flatMap((part) => listOf(part.required).map(String));
  const names = [...new Set([...layers.flatMap(({ own }) => [...own.keys()]), ...required])].sort();
  const patterns = parts.flatMap((part) => source.entries(part.patternProperties, 'patternProperties'));
  const closing = layers.filter(({ rest }) => rest !== undefined && rest !== true);
  // Only running the patterns would tell which names are left to `additionalProperties`.
  const isUnclear = ({ own }: (typeof layers)[number]): boolean =>
    parts.length > 1 || names.some((name) => !own.has(name));
  if (patterns.length > 0 && closing.some(isUnclear))
    rules.push(unread('a schema with patternProperties', parts, source));
  const nameRules = parts.flatMap((part) => part.propertyNames ?? []);
  return {
    rules,
    fields: names.map((name) => [name, layers.map(({ own, rest }) => (own.has(name) ? own.get(name) : rest))]),
    inner: [
      [MAP_VALUES, closing.map(({ rest }) => rest)],
      ['(propertyNames)', nameRules.length > 0 ? [TEXT, ...nameRules] : []],
      ...patterns.map(([pattern, schema]): Entry => [`${PATTERN}${pattern})`, [schema]]),
    ],
  };
}

function arrayMembers(parts: readonly Json[], source: Source): Members {
  const tangled = parts.filter(
    (part) =>
      has(part, 'unevaluatedItems') &&
      !has(part, 'items') &&
      isTangled(part, ['items', 'prefixItems', 'unevaluatedItems'], source),
  );
  const restOf = (part: Json): unknown => part.items ?? (tangled.includes(part) ? undefined : part.unevaluatedItems);
  const length = Math.max(0, ...parts.map((part) => source.items(part.prefixItems, 'prefixItems').length));
  const at = (index: number): unknown[] => parts.map((part) => listOf(part.prefixItems)[index] ?? restOf(part));
  return {
    fields: [],
    inner: [[ITEMS, parts.map(restOf)], ...Array.from({ length }, (_, index): Entry => [`[${index}]`, at(index)])],
    rules: tangled.map((part) => unread('a schema with unevaluatedItems', part, source)),
  };
}

/** Two `not`s are not the `not` of both, so each is kept apart, under a number from the second on. */
function conditionsOf(parts: readonly Json[], type: JsonType): Omit<Members, 'fields'> {
  const each = (keyword: string): [Json, string][] =>
    parts.filter((part) => has(part, keyword)).map((part, index) => [part, index > 0 ? ` ${index + 1}` : '']);
  const containing = type === 'array' ? each('contains') : [];
  const dependent = type === 'object' ? parts.flatMap((part) => Object.entries(objectOf(part.dependentSchemas))) : [];
  return {
    inner: [
      ...each('not').map(([part, number]): Entry => [`(not${number})`, [part.not]]),
      ...each('if').flatMap(([part, number]) =>
        ['if', 'then', 'else'].map((keyword): Entry => [`(${keyword}${number})`, [part[keyword]]]),
      ),
      ...containing.map(([part, number]): Entry => [`(contains${number})`, [part.contains]]),
      ...dependent.map(([name, schema]): Entry => [`(dependentSchemas ${name})`, [schema]]),
      ['(contentSchema)', type === 'string' ? parts.map((part) => part.contentSchema) : []],
    ],
    rules: containing.flatMap(([{ minContains = 1, maxContains }, number]) => [
      { keyword: `minContains${number}`, value: Number(minContains) },
      ...(maxContains === undefined ? [] : [{ keyword: `maxContains${number}`, value: Number(maxContains) }]),
    ]),
  };
}

/** The schemas inside those that a value of one type must satisfy together. */
export function membersOf(parts: readonly Json[], type: JsonType, source: Source): Members {
  const own =
    type === 'object' ? objectMembers(parts, source) : type === 'array' ? arrayMembers(parts, source) : undefined;
  const conditions = conditionsOf(parts, type);
  const inner = new Map<string, unknown[]>();
  for (const [step, schemas] of [...(own?.inner ?? []), ...conditions.inner])
    if (schemas.some((schema) => schema !== undefined)) inner.set(step, [...(inner.get(step) ?? []), ...schemas]);
  return {
    fields: own?.fields ?? [],
    inner: [...inner].sort(([a], [b]) => (a < b ? -1 : 1)),
    rules: [...(own?.rules ?? []), ...conditions.rules],
  };
}
