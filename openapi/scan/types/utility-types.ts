import type { Node } from '@babel/types';
import { alternativesOf, choicesOf, filtered } from './alternatives.js';
import { isAssignable } from './assignable.js';
import { ANY_KEY, asObject, indexed } from './keys.js';
import { jsonKeys, mapEach, mapKeys, ownKeys } from './mapped.js';
import { isNullish, isScalarName } from './scalars.js';
import { arrayOf, deferred, literal, memberNamed, orAnyObject, unionOf, type TsType } from './ts-type.js';
import { ifReadable, UnsupportedType } from './unsupported-type.js';

/** The value of a member as it was, comment and all. That of an index signature only warns if it has no schema. */
function copy(key: TsType, source: TsType): TsType {
  const member = key.kind === 'literal' && source.kind === 'object' ? memberNamed(source, key.value) : undefined;
  return member?.type ?? deferred(() => indexed(source, key), source.kind === 'object' ? { fallback: {} } : {});
}

/** A key may also be given by its name in the document. */
function pick(type: TsType, keys: TsType, node: Node, isKept: boolean): TsType {
  const source = asObject(type);
  return orAnyObject(() => {
    const given = jsonKeys(keys);
    const names = given.flatMap((key) => (key.kind === 'literal' ? [key.value] : []));
    if (names.length < given.length) throw new UnsupportedType('its keys are not literals');
    const strays = names.filter((name) => !memberNamed(source, name));
    const members = source.members.filter(({ key, wire }) => (names.includes(key) || strays.includes(wire)) === isKept);
    const takesAny = source.indexes.some(({ key }) => key.kind === 'string');
    // Beside an index signature, the compiler's `Omit` forgets every member.
    if (!isKept) return mapKeys(ownKeys({ ...source, members: takesAny ? [] : members }), { value: copy }, source);
    const others = source.indexes.length > 0 ? strays : [];
    return mapKeys([...members.map(({ key }) => key), ...others].map(literal), { value: copy }, source);
  }, node);
}

function nonNullable(type: TsType): TsType {
  const unread = alternativesOf(type).find((each) => each.kind === 'named' && !isScalarName(each));
  if (unread?.kind === 'named') throw new UnsupportedType(`whether ${unread.name} may be null is not known here`);
  if (alternativesOf(type)[0]?.kind === 'unknown') throw new UnsupportedType('NonNullable<unknown> is not read');
  return filtered(type, (each) => !isNullish(each));
}

function sifted(type: TsType, pattern: TsType, isKept: boolean): TsType {
  return filtered(type, (each) => isAssignable(each, pattern) === isKept);
}

function readonly(type: TsType): TsType {
  const isList = (each: TsType): boolean => ifReadable(() => alternativesOf(each)[0]?.kind === 'list') ?? false;
  const choices = ifReadable(() => choicesOf(type)) ?? [];
  // Only `Extract` and `Exclude` can tell the difference, so a name is worth more.
  if (!choices.some((each) => each.kind !== 'named' && isList(each))) return type;
  const marked = (each: TsType): TsType => (each.kind === 'list' ? { ...each, isReadonly: true } : each);
  return unionOf(choices.map(marked));
}

const respelled = (change: (text: string) => string): Utility => [
  1,
  (type) =>
    unionOf(
      alternativesOf(type).map((each) => {
        if (each.kind !== 'literal' || each.owner) throw new UnsupportedType('only a literal can change its case');
        return literal(change(String(each.value)));
      }),
    ),
];

type Utility = readonly [arity: number, make: (first: TsType, second: TsType, node: Node) => TsType];

const same: Utility = [1, (type) => type];
const set: Utility = [1, (item) => ({ kind: 'set', item })];
const map: Utility = [2, (key, value) => ({ kind: 'map', key, value })];

/** Corbel's own marks on the fields of a row. */
export const ROW_BRANDS: readonly string[] = ['Locked', 'InsertOnly', 'UpdateOnly', 'Defaulted'];

/** The generic types of TypeScript's library that are understood. */
export const utilityTypes: ReadonlyMap<string, Utility> = new Map<string, Utility>([
  ['Array', [1, arrayOf]],
  ['ReadonlyArray', [1, (item) => ({ ...arrayOf(item), isReadonly: true })]],
  ['Set', set],
  ['ReadonlySet', set],
  ['Map', map],
  ['ReadonlyMap', map],
  ['PropertyKey', [0, () => ANY_KEY]],
  ['Record', [2, (keys, value, node) => orAnyObject(() => mapKeys(jsonKeys(keys), { value: () => value }), node)]],
  ['Partial', [1, (type) => mapEach(type, { value: copy, optional: true })]],
  ['Required', [1, (type) => mapEach(type, { value: copy, optional: false })]],
  ['Readonly', [1, readonly]],
  ['Pick', [2, (type, keys, node) => pick(type, keys, node, true)]],
  ['Omit', [2, (type, keys, node) => pick(type, keys, node, false)]],
  ['NonNullable', [1, nonNullable]],
  ['Extract', [2, (type, pattern) => sifted(type, pattern, true)]],
  ['Exclude', [2, (type, pattern) => sifted(type, pattern, false)]],
  ['Uppercase', respelled((text) => text.toUpperCase())],
  ['Lowercase', respelled((text) => text.toLowerCase())],
  ['Capitalize', respelled((text) => text.charAt(0).toUpperCase() + text.slice(1))],
  ['Uncapitalize', respelled((text) => text.charAt(0).toLowerCase() + text.slice(1))],
  ...['Promise', ...ROW_BRANDS].map((name) => [name, same] as const),
]);
