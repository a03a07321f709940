import { isBrandable, isNullish, isWithin, primitiveOf } from './scalars.js';
import { deferred, intersectionOf, literal, memberNamed, unionOf, type ObjectType, type TsType } from './ts-type.js';
import { combinations, DoubtfulType, ifReadable, nested } from './unsupported-type.js';

/** `'a' | string` is just `string`, which matters to `Extract` and to the keys of a `Record`. */
function reduced(all: TsType[]): TsType[] {
  const wide = all.filter(
    (each) => ['string', 'number', 'pattern'].includes(each.kind) && !each.isBranded && !each.isApart,
  );
  const isCovered = (each: TsType): boolean =>
    wide.some(
      (one) => (each.kind === 'literal' || (each.kind === 'pattern' && one.kind === 'string')) && isWithin(each, one),
    );
  return all.filter((each) => each.isBranded || !isCovered(each));
}

/** The members of a union, with names looked up and intersections worked out. Any other type is its only one. */
export function alternativesOf(type: TsType): TsType[] {
  return nested(() => {
    if (type.kind === 'union') {
      const all = type.types.flatMap(alternativesOf);
      const top = all.find(({ kind }) => kind === 'any') ?? all.find(({ kind }) => kind === 'unknown');
      return top ? [top] : reduced(all);
    }
    if (type.kind === 'intersection')
      return type.types
        .map(alternativesOf)
        .reduce((left, right) => combinations([left, right]).flatMap(([a, b]) => (a && b ? intersect(a, b) : [])));
    if (type.kind !== 'named' && type.kind !== 'deferred') return [type];
    if (type.read) return alternativesOf(type.read());
    if (type.kind === 'named' && type.clash) throw type.clash;
    return [type];
  });
}

/** The same, with `boolean` as its two values. */
export const casesOf = (type: TsType): TsType[] =>
  alternativesOf(type).flatMap((each) =>
    each.kind === 'boolean' ? [true, false].map((value) => ({ ...each, ...literal(value) })) : each,
  );

/** The members of a union as they are written: a name stays one unless it stands for a union. */
export function choicesOf(type: TsType): TsType[] {
  if (type.kind === 'union') return type.types.flatMap(choicesOf);
  const inner = (type.kind === 'named' || type.kind === 'deferred') && alternativesOf(type).length !== 1 && type.read;
  return inner ? choicesOf(inner()) : [type];
}

export const mayBeUndefined = (type: TsType): boolean =>
  type.kind === 'union'
    ? type.types.some(mayBeUndefined)
    : (ifReadable(() => alternativesOf(type).some(({ kind }) => kind === 'undefined')) ?? false);

/** The cases of a type that pass a test. What stays whole keeps its name and its comment. */
export function filtered(type: TsType, keep: (each: TsType) => boolean): TsType {
  const cases = casesOf(type);
  const kept = cases.filter(keep);
  if (kept.length === cases.length) return type;
  const isWhole = type.kind === 'union' && type.types.flatMap(casesOf).length === cases.length;
  if (kept.length > 0 && isWhole) return unionOf(type.types.map((each) => filtered(each, keep)));
  if (kept.length > 0 && type.kind === 'deferred') return { ...type, read: () => filtered(type.read(), keep) };
  return kept.length > 0 && type.kind === 'named' && type.read ? filtered(type.read(), keep) : unionOf(kept);
}

export const defined = (type: TsType): TsType =>
  deferred(() => (mayBeUndefined(type) ? filtered(type, ({ kind }) => kind !== 'undefined') : type));

function merged(a: ObjectType, b: ObjectType): TsType[] {
  const isTag = (type: TsType): boolean =>
    ifReadable(() => casesOf(type).every((each) => each.kind === 'literal' || isNullish(each))) ?? false;
  let isImpossible = false;
  const members = a.members.map((member) => {
    const twin = memberNamed(b, member.key);
    if (!twin) return member;
    const [type, optional] = [intersectionOf([member.type, twin.type]), member.optional && twin.optional];
    isImpossible ||= !optional && [member.type, twin.type].some(isTag) && alternativesOf(type).length === 0;
    return { ...member, type, optional, isHidden: member.isHidden || twin.isHidden };
  });
  const whole: ObjectType = {
    kind: 'object',
    members: [...members, ...b.members.filter(({ key }) => !memberNamed(a, key))],
    indexes: [...a.indexes, ...b.indexes],
    isNominal: a.isNominal || b.isNominal,
    doubt: a.doubt ?? b.doubt,
  };
  return isImpossible ? [] : [whole];
}

/** A member that the value really has, such as `length`, narrows it and so is no brand. */
function branded(base: TsType, { members, indexes, isNominal, doubt }: ObjectType): TsType {
  const sample: unknown = base.kind === 'list' ? [] : primitiveOf(base) === 'string' ? '' : undefined;
  const real = members.find(({ key }) => sample !== undefined && /^(length|\d+)$/.test(String(key)));
  if (real) throw new DoubtfulType(`its member ${real.key} narrows a string or an array`);
  if (indexes.length > 0) throw new DoubtfulType('an index signature is joined to what is not an object');
  return members.length > 0 || isNominal || doubt ? { ...base, isBranded: true } : { ...base, isApart: true };
}

function intersect(a: TsType, b: TsType): TsType[] {
  if (a.kind === 'any' || b.kind === 'unknown') return [a];
  if (b.kind === 'any' || a.kind === 'unknown') return [b];
  if (a.kind === 'object' && b.kind === 'object') return merged(a, b);
  for (const [one, other] of [[a, b] as const, [b, a] as const]) {
    if (other.kind === 'object' && isBrandable(one)) return [branded(one, other)];
    if (other.kind === 'nonPrimitive' && one.kind !== 'named') return primitiveOf(one) ? [] : [one];
    if (isNullish(one) && ['object', 'list', 'set', 'map'].includes(other.kind)) return [];
  }
  if (primitiveOf(a) && primitiveOf(b)) {
    const [left, right] = [a, b].map((each) => ({ ...each, isBranded: false })) as [TsType, TsType];
    if (a.kind === 'literal' && b.kind === 'literal' && a.owner !== b.owner) return [];
    const narrower = isWithin(left, right) ? a : isWithin(right, left) ? b : undefined;
    return narrower ? [{ ...narrower, isBranded: a.isBranded || b.isBranded }] : [];
  }
  return [{ kind: 'intersection', types: [a, b] }];
}
