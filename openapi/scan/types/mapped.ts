import { alternativesOf, defined } from './alternatives.js';
import { builtIn } from './built-in-names.js';
import { asObject } from './keys.js';
import { primitiveOf } from './scalars.js';
import {
  deferred,
  literal,
  memberNamed,
  objectOf,
  unionOf,
  type List,
  type ObjectType,
  type TsType,
} from './ts-type.js';
import { UnsupportedType } from './unsupported-type.js';

/** The parts of `{ [K in … as rename]?: value }`. */
export interface Mapping {
  value(key: TsType, source: TsType): TsType;
  rename?(key: TsType, source: TsType): TsType;
  /** True for `?`, and false for `-?`. */
  optional?: boolean;
}

/** The keys that JSON can have. */
export function jsonKeys(keys: TsType): TsType[] {
  return alternativesOf(keys).flatMap((key): TsType | TsType[] => {
    if (key.kind === 'symbol') return [];
    if (key.kind === 'any' || (key.kind === 'named' && !key.isParameter && builtIn(key.name)?.type === 'string'))
      return { kind: 'string' };
    if (['string', 'number'].includes(primitiveOf(key) ?? '')) return key;
    throw new UnsupportedType(`${key.kind === 'named' ? `the keys in ${key.name}` : 'its keys'} are not known here`);
  });
}

/** An object with these keys. A member of `source` passes on its `?` and its name in the document. */
export function mapKeys(keys: readonly TsType[], mapping: Mapping, source: ObjectType = objectOf([])): ObjectType {
  const made: ObjectType = { ...objectOf([]), doubt: source.doubt };
  for (const key of keys) {
    const from = key.kind === 'literal' ? memberNamed(source, key.value) : undefined;
    const read = deferred(() => mapping.value(key, source));
    const type = mapping.optional === false && from?.optional ? defined(read) : read;
    for (const name of mapping.rename ? jsonKeys(mapping.rename(key, source)) : [key]) {
      if (name.kind !== 'literal') {
        made.indexes.push({ key: name, value: type });
        continue;
      }
      const { value } = name;
      if (memberNamed(made, value)) {
        if (mapping.rename) throw new UnsupportedType(`it gives two members the name ${value}`);
        continue;
      }
      made.members.push({
        key: typeof value === 'number' ? value : String(value),
        wire: (from?.key === value ? from.wire : name.wire) ?? String(value),
        optional: mapping.optional ?? from?.optional ?? false,
        isHidden: from?.isHidden,
        type,
      });
    }
  }
  return made;
}

export const ownKeys = ({ members, indexes }: ObjectType): TsType[] => [
  ...members.map(({ key }) => literal(key)),
  ...indexes.map(({ key }) => key),
];

function mapList(list: List, mapping: Mapping): List {
  if (mapping.rename) throw new UnsupportedType('it renames the keys of an array');
  const item = (key: TsType, source: List): TsType => {
    const type = deferred(() => mapping.value(key, source));
    return mapping.optional === false ? defined(type) : type;
  };
  return {
    ...list,
    items: list.items.map((_, index) => item(literal(String(index)), list)),
    required: mapping.optional === undefined ? list.required : mapping.optional ? 0 : list.items.length,
    rest: list.rest && item({ kind: 'number' }, { ...list, items: [], required: 0 }),
  };
}

/** `{ [K in keyof T]: … }` for a parameter `T`, which maps each member of a union, and the items of an array. */
export function mapEach(type: TsType, mapping: Mapping): TsType {
  return unionOf(
    alternativesOf(type).map((each) => {
      if (primitiveOf(each)) return each;
      if (each.kind === 'list' && !each.isBranded) return mapList(each, mapping);
      const object = asObject(each);
      return mapKeys(ownKeys(object), mapping, object);
    }),
  );
}
