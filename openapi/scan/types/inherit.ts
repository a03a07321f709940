import { alternativesOf } from './alternatives.js';
import { intersectionOf, memberNamed, type ObjectType, type TsType } from './ts-type.js';

/** The members of both. Where both have one, the child's counts, unless only the parent's is sent. */
export function extended(parent: ObjectType, child: ObjectType): ObjectType {
  const inherited = parent.members.map((member) => {
    const own = memberNamed(child, member.key);
    return own && !own.isHidden ? own : member;
  });
  const isReplaced = (key: TsType): boolean =>
    key.kind !== 'pattern' && child.indexes.some((index) => index.key.kind === key.kind);
  return {
    kind: 'object',
    members: [...inherited, ...child.members.filter(({ key }) => !memberNamed(parent, key))],
    indexes: [...parent.indexes.filter(({ key }) => !isReplaced(key)), ...child.indexes],
    isNominal: parent.isNominal || child.isNominal,
    doubt: parent.doubt ?? child.doubt,
  };
}

/** A parent that is an object in the input gives its members. Any other, such as an array, makes an intersection. */
export function inherit(child: ObjectType, parents: readonly TsType[]): TsType {
  const others: TsType[] = [];
  let whole = child;
  for (const parent of parents.toReversed()) {
    const [only, ...more] = parent.kind === 'named' && !parent.read ? [parent] : alternativesOf(parent);
    if (only?.kind === 'object' && more.length === 0) whole = extended(only, whole);
    else others.unshift(only && more.length === 0 ? only : parent);
  }
  return intersectionOf([...others, whole]);
}
