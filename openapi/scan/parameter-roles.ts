import type { Node } from '@babel/types';
import { parametersOf, type Declaration } from './declaration.js';
import { pathOf } from './type-scope.js';
import type { Named } from './types/ts-type.js';

type Roles = Pick<Named, 'mayBrand' | 'takesKeys'>;

const KEYS_AT = new Map([
  ['Record', 0],
  ['Pick', 1],
  ['Omit', 1],
]);
const known = new WeakMap<Declaration, Roles>();

function keysIn(node: Node): Node | undefined {
  const at = node.type === 'TSTypeReference' ? KEYS_AT.get(pathOf(node.typeName).join('.')) : undefined;
  return node.type === 'TSTypeReference' && at !== undefined ? node.typeParameters?.params[at] : undefined;
}

/** The uses of a generic's parameters in which a schema cannot stand for the argument. */
export function parameterRoles(declaration: Declaration): Roles {
  const earlier = known.get(declaration);
  if (earlier) return earlier;
  const { node: whole, file } = declaration;
  const params = parametersOf(declaration);
  const isParameter = (node: Node | undefined): boolean => node !== undefined && params.includes(file.textOf(node));
  const inside = file.nodes.filter(
    ({ start, end }) => (start ?? 0) >= (whole.start ?? 0) && (end ?? 0) <= (whole.end ?? 0),
  );
  const roles = {
    mayBrand: inside.some((node) => node.type === 'TSIntersectionType' && node.types.some(isParameter)),
    takesKeys: inside.map(keysIn).some(isParameter),
  };
  known.set(declaration, roles);
  return roles;
}
