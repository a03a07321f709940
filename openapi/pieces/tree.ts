import { isDeepStrictEqual } from 'node:util';
import { isPlainObject } from '../../registry/json/plain-object.js';
import type { Tree } from './piece.js';

/** Keys that hold the user's data, in which `$ref` or `nullable` mean nothing. */
const DATA_KEYS = ['example', 'default', 'const', 'enum', 'value'];
/** Maps whose keys are names, so that `default` or `example` there is not a keyword. */
const NAMING_KEYS = ['properties', 'responses', 'schemas', 'parameters', 'headers', 'requestBodies', 'securitySchemes'];

export const mapAt = (tree: unknown, key: string): Tree =>
  isPlainObject(tree) && isPlainObject(tree[key]) ? tree[key] : {};
export const listAt = (tree: unknown, key: string): unknown[] =>
  isPlainObject(tree) && Array.isArray(tree[key]) ? tree[key] : [];

/** The keys that lead to a value, the nearest first. A list adds no key. */
export type Trail = readonly [key?: string, parent?: string];

/** Rebuilds a tree from its leaves up, leaving examples and other data alone. */
export function rewrite(value: unknown, change: (value: unknown, trail: Trail) => unknown, trail: Trail = []): unknown {
  const [key = '', parent = ''] = trail;
  const isData =
    (DATA_KEYS.includes(key) || (key === 'examples' && Array.isArray(value))) && !NAMING_KEYS.includes(parent);
  if (isData) return value;
  if (Array.isArray(value))
    return change(
      value.map((item) => rewrite(item, change, trail)),
      trail,
    );
  if (!isPlainObject(value)) return change(value, trail);
  // A property that is called "properties" is not the keyword.
  const own = parent === 'properties' ? '' : key;
  return change(
    Object.fromEntries(Object.entries(value).map(([name, member]) => [name, rewrite(member, change, [name, own])])),
    trail,
  );
}

/** Changes every string, keys included. */
export function mapStrings(value: unknown, change: (text: string) => unknown): unknown {
  if (typeof value === 'string') return change(value);
  if (Array.isArray(value)) return value.map((item) => mapStrings(item, change));
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, member]) => [String(change(key)), mapStrings(member, change)]),
  );
}

/** Parameters are the same by name and place, and tags by name. */
export function identityOf(item: unknown, key?: string): string | undefined {
  if (!isPlainObject(item) || typeof item.name !== 'string') return undefined;
  if (key === 'tags') return item.name;
  return typeof item.in === 'string'
    ? `${item.in} ${item.in === 'header' ? item.name.toLowerCase() : item.name}`
    : undefined;
}

function mergeLists(base: readonly unknown[], over: readonly unknown[], key: string | undefined): unknown[] {
  const merged = [...base];
  const places = new Map(base.map((item, index) => [identityOf(item, key), index] as const).reverse());
  for (const item of over) {
    const identity = identityOf(item, key);
    const index = identity ? (places.get(identity) ?? -1) : merged.findIndex((other) => isDeepStrictEqual(other, item));
    if (index < 0) places.set(identity, merged.push(item) - 1);
    else merged[index] = merge(merged[index], item);
  }
  return merged;
}

/** A list that is one value, and not a collection. */
const WHOLE_LISTS = ['example', 'default', 'const', 'value', 'prefixItems'];

/** Maps merge, lists append without duplicates, and anything else is replaced. Neither argument is changed. */
export function merge<T>(base: T, over: unknown, key: string = ''): T {
  // A YAML key with nothing under it is null, and must not wipe out what other pieces have put there.
  if (over === undefined || (over === null && typeof base === 'object' && !DATA_KEYS.includes(key))) return base;
  if (Array.isArray(base) && Array.isArray(over) && !WHOLE_LISTS.includes(key)) return mergeLists(base, over, key) as T;
  if (!isPlainObject(base) || !isPlainObject(over)) return over as T;
  // A reference stands for the whole object, so the keys of what it replaces may not stay beside it.
  if (typeof over.$ref === 'string' && base.$ref === undefined) return over as T;
  const merged = new Map<string, unknown>(Object.entries(base));
  for (const [name, member] of Object.entries(over)) merged.set(name, merge(merged.get(name), member, name));
  return Object.fromEntries(merged) as T;
}

/** In halves, because merging one at a time would copy all the paths again for every operation. */
export function mergeAll(trees: readonly Tree[]): Tree {
  const middle = trees.length >> 1;
  return middle === 0 ? (trees[0] ?? {}) : merge(mergeAll(trees.slice(0, middle)), mergeAll(trees.slice(middle)));
}
