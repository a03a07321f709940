import { alternativesOf, choicesOf } from './alternatives.js';
import { isBrandable } from './scalars.js';
import { intersectionOf, unionOf, type TsType } from './ts-type.js';
import { combinations, DoubtfulType, ifReadable } from './unsupported-type.js';

const readable = (type: TsType): TsType[] => ifReadable(() => alternativesOf(type)) ?? [];
const mayBeObject = (type: TsType): boolean =>
  readable(type).some(({ kind }) => kind === 'object' || kind === 'nonPrimitive');

export const mayBeBranded = (type: TsType): boolean => readable(type).some(isBrandable);

/** `{ __brand: 'Id' }` and `{ [symbol]: 'Id' }` are brands on an object too. */
function isOnlyBrand(type: TsType): boolean {
  const [only, ...others] = readable(type);
  if (only?.kind !== 'object' || others.length > 0 || only.indexes.length > 0 || only.doubt) return false;
  return only.members.length > 0 ? only.members.every(({ key }) => key === '__brand') : Boolean(only.isNominal);
}

/** An intersection as it is sent: without the parts that exist only for the compiler. Undefined if it has none. */
export function withoutBrands(parts: TsType[]): TsType | undefined {
  const whole = intersectionOf(parts);
  const results = ifReadable(() => alternativesOf(whole));
  if (results?.every(({ kind }) => kind === 'literal' || kind === 'any')) return unionOf(results);
  const isMixed = parts.some((one) => mayBeBranded(one) && parts.some((other) => other !== one && mayBeObject(other)));
  if (!isMixed) {
    const sent = parts.filter((part) => !isOnlyBrand(part));
    return sent.length > 0 && sent.length < parts.length ? intersectionOf(sent) : undefined;
  }
  const isPossible = (each: TsType[]): boolean => alternativesOf(intersectionOf(each)).length > 0;
  const possible = ifReadable(() => combinations(parts.map(choicesOf)).filter(isPossible));
  if (!possible) throw new DoubtfulType('it joins an object to a string, a number or an array, and is no plain brand');
  return unionOf(
    possible.map((each) => intersectionOf(each.some(mayBeBranded) ? each.filter((part) => !mayBeObject(part)) : each)),
  );
}
