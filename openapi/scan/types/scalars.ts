import { builtIn } from './built-in-names.js';
import type { TsType } from './ts-type.js';
import { UnsupportedType } from './unsupported-type.js';

const PRIMITIVES = ['null', 'undefined', 'string', 'number', 'boolean', 'bigint', 'symbol'];

/** The primitive type that a type is a part of, if any. */
export function primitiveOf(type: TsType): string | undefined {
  if (type.kind === 'literal') return typeof type.value;
  return type.kind === 'pattern' ? 'string' : PRIMITIVES.find((kind) => kind === type.kind);
}

export const isNullish = ({ kind }: TsType): boolean => kind === 'null' || kind === 'undefined';

/** A name such as `Date` or `Uuid`, which is sent as a scalar. */
export const isScalarName = (type: TsType): boolean =>
  type.kind === 'named' && !type.read && !type.isParameter && (builtIn(type.name)?.type ?? 'object') !== 'object';

/** Whether it is sent as something that has no members, so that any which an intersection adds are only a brand. */
export const isBrandable = (type: TsType): boolean =>
  primitiveOf(type) ? !isNullish(type) : ['list', 'set', 'map'].includes(type.kind) || isScalarName(type);

/** Whether one primitive type is assignable to another. */
export function isWithin(source: TsType, target: TsType): boolean {
  if (primitiveOf(source) !== primitiveOf(target)) return false;
  if (target.isBranded) throw new UnsupportedType('brands cannot be compared');
  if (target.kind === 'pattern') {
    if (source.kind === 'pattern' && source.pattern !== target.pattern)
      throw new UnsupportedType('two template literals cannot be compared');
    return source.kind === 'literal' ? new RegExp(target.pattern).test(String(source.value)) : source.kind !== 'string';
  }
  if (target.kind !== 'literal') return true;
  const owner = source.kind === 'literal' ? source.owner : undefined;
  // The compiler lets a plain number stand for a member of an enum, but not a plain string.
  if (target.owner && !owner && typeof target.value === 'number')
    return source.kind !== 'literal' || source.value === target.value;
  return source.kind === 'literal' && source.value === target.value && (!target.owner || target.owner === owner);
}
