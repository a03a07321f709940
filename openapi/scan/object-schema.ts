import type { Tree } from '../pieces/piece.js';
import { mayBeUndefined } from './types/alternatives.js';
import { intersectionOf, type Member, type ObjectType, type TsType } from './types/ts-type.js';
import { DoubtfulType, ifReadable, nested } from './types/unsupported-type.js';

/** A number as JavaScript writes it. */
const NUMBER_KEY = '^(0|-?([1-9][0-9]*(\\.[0-9]*[1-9])?|0\\.[0-9]*[1-9]))$';

function isFunction(type: TsType): boolean {
  if (type.kind === 'deferred') return ifReadable(() => nested(() => isFunction(type.read()))) ?? false;
  if (type.kind !== 'union') return type.kind === 'function';
  const present = type.types.filter(({ kind }) => kind !== 'undefined');
  return present.length > 0 && present.every(isFunction);
}

/** JSON has no `undefined`, so a member that may be undefined may be missing. */
export const isRequired = ({ optional, type }: Member): boolean => !optional && !mayBeUndefined(type);

export function objectSchema({ members, indexes }: ObjectType, schemaOf: (type: TsType) => Tree): Tree {
  const sent = members.filter(({ isHidden, type }) => !isHidden && !isFunction(type));
  const properties = new Map(sent.map(({ wire, type }) => [wire, schemaOf(type)]));
  if (properties.size < sent.length) throw new DoubtfulType('two of its members have one name in the document');
  const required = sent.filter(isRequired).map(({ wire }) => wire);
  const byPattern = new Map<string, TsType[]>();
  for (const { key, value } of indexes) {
    const pattern = key.kind === 'pattern' ? key.pattern : key.kind === 'number' ? NUMBER_KEY : '';
    byPattern.set(pattern, [...(byPattern.get(pattern) ?? []), value]);
  }
  const { '': additionalProperties, ...patterns } = Object.fromEntries(
    [...byPattern].map(([pattern, values]) => [pattern, schemaOf(intersectionOf(values))]),
  );
  return {
    type: 'object',
    ...((sent.length > 0 || indexes.length === 0) && { properties: Object.fromEntries(properties) }),
    ...(required.length > 0 && { required }),
    ...(Object.keys(patterns).length > 0 && { patternProperties: patterns }),
    ...(additionalProperties && { additionalProperties }),
  };
}
