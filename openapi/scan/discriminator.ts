import { casings } from '../../registry/syntax/casings.js';
import { SCHEMAS, TYPE, type Tree, type TypeUse } from '../pieces/piece.js';
import { listAt } from '../pieces/tree.js';
import { givesType } from './member-keywords.js';
import { isRequired } from './object-schema.js';
import { alternativesOf } from './types/alternatives.js';
import type { TsType } from './types/ts-type.js';
import { ifReadable } from './types/unsupported-type.js';

/** The required members of an object that have only one value. */
function tagsOf(type: TsType | undefined): Map<string, unknown> {
  const only = (each: TsType): TsType | undefined => {
    const all =
      each.kind === 'deferred' && givesType(each.keywords ?? {}) ? [] : ifReadable(() => alternativesOf(each));
    return all?.length === 1 ? all[0] : undefined;
  };
  const whole = type && only(type);
  const parts = whole?.kind === 'intersection' ? whole.types : [whole];
  const members = parts.flatMap((part) => (part?.kind === 'object' ? part.members : []));
  return new Map(
    members.flatMap((member) => {
      const value = isRequired(member) && !member.isHidden ? only(member.type) : undefined;
      return value?.kind === 'literal' ? [[member.wire, value.wire ?? value.value] as const] : [];
    }),
  );
}

/**
 * Turns a union whose members one property tells apart into a `oneOf` with a discriminator. In a union that has a
 * `name`, members written in place become schemas of their own, so that the mapping can point at them.
 */
export function withDiscriminator(
  schema: Tree,
  name: string | undefined,
  sources: ReadonlyMap<unknown, TsType>,
): { schema: Tree; variants: Record<string, Tree> } {
  const { anyOf, ...notes } = schema;
  const members = (listAt(schema, 'anyOf') as Tree[]).map((member) => ({
    member,
    use: member[TYPE] as TypeUse | undefined,
    tags: tagsOf(sources.get(member)),
  }));
  const tellsApart = (property: string): boolean => {
    const values = members.map(({ tags }) => tags.get(property));
    return !values.includes(undefined) && new Set(values).size === members.length;
  };
  const propertyName = [...(members[0]?.tags.keys() ?? [])].find(tellsApart);
  // A variant of which little is known would match beside the right one.
  if (propertyName === undefined || members.some(({ member, use }) => !use && !member.properties && !member.allOf))
    return { schema, variants: {} };

  const named = members.map(({ member, use, tags }) => {
    const value = tags.get(propertyName);
    return { member, use, value, target: use?.name ?? `${name}${casings.PascalCase(String(value))}` };
  });
  // Without a mapping, a discriminator would claim that each value is the name of a schema.
  if (
    name === undefined ||
    named.some(({ use, value }) => use?.args || typeof value !== 'string') ||
    new Set([name, ...named.map(({ target }) => target)]).size <= named.length
  )
    return { schema: { oneOf: anyOf, ...notes }, variants: {} };
  return {
    schema: {
      oneOf: named.map(({ target }) => ({ [TYPE]: { name: target } })),
      discriminator: {
        propertyName,
        mapping: Object.fromEntries(named.map(({ value, target }) => [String(value), SCHEMAS + target])),
      },
      ...notes,
    },
    variants: Object.fromEntries(named.filter(({ use }) => !use).map(({ target, member }) => [target, member])),
  };
}
