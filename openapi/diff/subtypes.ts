import { SCHEMAS } from '../pieces/piece.js';
import { follow } from '../pieces/references.js';
import { listOf, objectOf, type Json, type Source } from './source.js';

const childrenByParent = new WeakMap<Source, Map<unknown, string[]>>();

const refTo = (name: string): string => SCHEMAS + name.replaceAll('~', '~0').replaceAll('/', '~1');

function childrenIn(source: Source): Map<unknown, string[]> {
  const children = new Map<unknown, string[]>();
  for (const [name, schema] of Object.entries(objectOf(objectOf(source.root.components).schemas))) {
    for (const { $ref } of listOf(objectOf(schema).allOf).map(objectOf)) {
      if (typeof $ref !== 'string') continue;
      const parent = source.target($ref);
      children.set(parent, [...(children.get(parent) ?? []), refTo(name)]);
    }
  }
  childrenByParent.set(source, children);
  return children;
}

/** The components that extend a schema with `allOf`. A discriminator with no union beside it selects among them. */
export function subtypesOf(parent: Json, source: Source): Json[] {
  const children = childrenByParent.get(source) ?? childrenIn(source);
  const refs = new Set(children.get(parent));
  for (const ref of refs) for (const child of children.get(source.target(ref)) ?? []) refs.add(child);
  return [...refs].map(($ref) => ({ $ref }));
}

/** The schemas of this document that a discriminator maps to, by name or by reference. */
export function mappedRefs({ discriminator }: Json, source: Source): string[] {
  const targets = Object.values(objectOf(objectOf(discriminator).mapping)).map(String);
  const refs = new Set(targets.map((target) => (target.includes('/') ? target : refTo(target))));
  return [...refs].filter((ref) => follow(source.root, ref) !== undefined);
}
