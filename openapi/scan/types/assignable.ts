import { alternativesOf, casesOf } from './alternatives.js';
import { isNullish, isWithin, primitiveOf } from './scalars.js';
import { memberNamed, UNDEFINED, unionOf, type List, type Member, type ObjectType, type TsType } from './ts-type.js';
import { nested, UnsupportedType } from './unsupported-type.js';

function undecided(): never {
  throw new UnsupportedType('only the compiler can tell which of its types match');
}

const valueOf = ({ type, optional }: Member): TsType => (optional ? unionOf([type, UNDEFINED]) : type);

function fitsList(source: List, target: List): boolean {
  if (source.isReadonly && !target.isReadonly) return false;
  const { rest } = target;
  if (!rest || target.items.length > 0 || source.required < source.items.length) return undecided();
  return [...source.items, ...(source.rest ? [source.rest] : [])].every((item) => isAssignable(item, rest));
}

function fitsObject(source: TsType, target: ObjectType): boolean {
  if (isNullish(source) || source.kind === 'unknown') return false;
  if (target.doubt || target.isNominal || target.indexes.length > 0) return undecided();
  if (target.members.length === 0) return true;
  if (source.kind !== 'object') {
    const isLacking = ({ key, optional }: Member): boolean =>
      !optional && Number.isNaN(Number(key)) && ['', 0, []].every((sample) => !(key in Object(sample)));
    return (primitiveOf(source) || source.kind === 'list') && !source.isBranded && target.members.some(isLacking)
      ? false
      : undecided();
  }
  if (source.doubt) return undecided();
  const pairs = target.members.map((wanted) => ({ wanted, given: memberNamed(source, wanted.key) }));
  if (pairs.some(({ wanted, given }) => !wanted.optional && (!given || given.optional))) return false;
  // The compiler has rules of its own for a target whose members are all optional.
  if (pairs.every(({ given }) => !given) || source.indexes.length > 0) return undecided();
  return pairs.every(({ wanted, given }) => !given || isAssignable(valueOf(given), valueOf(wanted)));
}

function fits(source: TsType, target: TsType): boolean {
  if (source === target || target.kind === 'any' || target.kind === 'unknown') return true;
  if (isNullish(source) && target.kind !== 'named') return source.kind === target.kind;
  if (source.kind === 'named' || target.kind === 'named') {
    const isDate = (type: TsType): boolean => type.kind === 'named' && type.name === 'Date' && !type.isBranded;
    if (isDate(source) && isDate(target)) return true;
    return [source, target].some(isDate) && [source, target].some(primitiveOf) ? false : undecided();
  }
  if (source.kind === 'any' || source.kind === 'intersection' || target.kind === 'intersection') return undecided();
  if (target.kind === 'object') return fitsObject(source, target);
  if (source.kind === 'unknown') return false;
  if (target.kind === 'nonPrimitive') return !primitiveOf(source);
  if (primitiveOf(source) || primitiveOf(target)) return isWithin(source, target);
  if (target.kind !== 'list' || target.isBranded) return undecided();
  return source.kind === 'list' ? fitsList(source, target) : source.kind === 'object' ? false : undecided();
}

/** Whether `source extends target` holds. It throws rather than guess. */
export function isAssignable(source: TsType, target: TsType): boolean {
  const isSplit = (type: TsType): boolean =>
    type.kind === 'object' && type.members.some((member) => casesOf(valueOf(member)).length > 1);
  return nested(() => {
    const targets = casesOf(target);
    const objects = alternativesOf(target).filter(({ kind }) => kind === 'object');
    return casesOf(source).every(
      (each) =>
        targets.some((one) => fits(each, one)) ||
        // `{ a: 1 | 2 }` fits neither of `{ a: 1 } | { a: 2 }`, and yet fits their union.
        (objects.length > 1 && isSplit(each) && objects.filter((one) => overlaps(each, one)).length > 1 && undecided()),
    );
  });
}

/** Whether each member that both have has a case that fits. */
function overlaps(source: TsType, target: TsType): boolean {
  if (source.kind !== 'object' || target.kind !== 'object') return false;
  return target.members.every((wanted) => {
    const given = memberNamed(source, wanted.key);
    return given ? casesOf(valueOf(given)).some((each) => isAssignable(each, valueOf(wanted))) : wanted.optional;
  });
}
