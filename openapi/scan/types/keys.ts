import { alternativesOf } from './alternatives.js';
import { isWithin, primitiveOf } from './scalars.js';
import {
  intersectionOf,
  literal,
  memberNamed,
  objectOf,
  UNDEFINED,
  unionOf,
  type List,
  type ObjectType,
  type TsType,
} from './ts-type.js';
import { UnsupportedType } from './unsupported-type.js';

export const ANY_KEY: TsType = unionOf([{ kind: 'string' }, { kind: 'number' }, { kind: 'symbol' }]);

/** The members that a type has for sure: for a union, those that all its objects have. */
export function asObject(type: TsType): ObjectType {
  const all = alternativesOf(type);
  const objects = all.filter((each) => each.kind === 'object');
  const [first] = objects;
  if (!first || objects.length < all.length)
    throw new UnsupportedType('it needs an object type that is declared in the input');
  if (objects.length === 1) return first;
  if (objects.some(({ indexes, doubt }) => indexes.length > 0 || doubt))
    throw new UnsupportedType('the keys that its union has in common cannot be told');
  return objectOf(
    first.members.flatMap((member) => {
      const twins = objects.flatMap((object) => memberNamed(object, member.key) ?? []);
      if (twins.length < objects.length) return [];
      const [optional, isHidden] = [twins.some((twin) => twin.optional), twins.some((twin) => twin.isHidden)];
      return { ...member, optional, isHidden, type: unionOf(twins.map((twin) => twin.type)) };
    }),
  );
}

/** `keyof type`. */
export function keysOf(type: TsType): TsType {
  if (type.kind === 'any') return ANY_KEY;
  const { members, indexes, doubt } = asObject(type);
  if (doubt) throw new UnsupportedType(doubt.message, doubt.node);
  // `keyof Record<string, T>` is `string`, but that of an index signature has `number` too.
  if (indexes.some(({ key }) => key.kind === 'string'))
    throw new UnsupportedType('keyof is not read for a type that takes any key');
  return unionOf([...members.map(({ key }) => literal(key)), ...indexes.map(({ key }) => key)]);
}

function itemAt({ items, required, rest }: List, key: TsType): TsType {
  const all = items.map((item, index) => (index < required ? item : unionOf([item, UNDEFINED])));
  if (key.kind === 'number') return unionOf([...all, ...(rest ? [rest] : [])]);
  const item = key.kind === 'literal' && /^\d+$/.test(String(key.value)) && (all[Number(key.value)] ?? rest);
  if (!item) throw new UnsupportedType('an array is read only by number');
  return item;
}

function valueAt(object: TsType, key: TsType): TsType {
  if (object.kind === 'any') return object;
  if (object.kind === 'list') return itemAt(object, key);
  if (object.kind === 'object') {
    const name = key.kind === 'literal' ? key.value : undefined;
    const member = memberNamed(object, name ?? {}) ?? object.members.find(({ wire }) => wire === name);
    if (member && !member.isHidden) return member.optional ? unionOf([member.type, UNDEFINED]) : member.type;
    const fitting = object.indexes.filter((index) => index.key.kind !== 'string' && isWithin(key, index.key));
    const found = fitting.length > 0 ? fitting : object.indexes.filter((index) => index.key.kind === 'string');
    if (!member && found.length > 0 && primitiveOf(key)) return intersectionOf(found.map(({ value }) => value));
  }
  throw new UnsupportedType('the member that it refers to is not declared in the input');
}

/** `type[keys]`. */
export const indexed = (type: TsType, keys: TsType): TsType =>
  unionOf(alternativesOf(type).flatMap((object) => alternativesOf(keys).map((key) => valueAt(object, key))));
