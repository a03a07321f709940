import type { Node } from '@babel/types';
import { casings } from '../../registry/syntax/casings.js';
import type { Declaration, Part } from './declaration.js';
import { enumValues, nameOf } from './literals.js';
import { readMembers } from './read-members.js';
import { readReference, readType } from './read-type.js';
import { pathOf, type TypeScope } from './type-scope.js';
import { extended, inherit } from './types/inherit.js';
import { objectOf, unionOf, type Member, type TsType } from './types/ts-type.js';
import { nested, UnsupportedType } from './types/unsupported-type.js';

type ScopeOf = (part: Part) => TypeScope;

/** The members of an enum, as those of the object that it is at run time. */
export function enumMembers(declaration: Declaration, scopeOf: ScopeOf): Member[] {
  return declaration.parts.flatMap((part) => {
    if (part.node.type !== 'TSEnumDeclaration') return [];
    const { renameAll, ...scope } = scopeOf(part);
    const values = enumValues(part.node);
    return part.node.members.map((member, index): Member => {
      const value = values[index];
      if (value === undefined) throw new UnsupportedType('a computed enum member has no value to show', member);
      const spelled = renameAll && typeof value === 'string' ? casings[renameAll](value) : undefined;
      const [key, wire] = [nameOf(member.id) ?? '', scope.keywordsOf(member).rename ?? spelled];
      return { key, wire: key, optional: false, type: { kind: 'literal', value, wire, owner: declaration } };
    });
  });
}

function parentsOf({ node }: Part, scope: TypeScope): TsType[] {
  const parent = (name: Node, args: Node | null | undefined): TsType => {
    if (pathOf(name).length === 0) throw new UnsupportedType('its parent is computed', name);
    return nested(() => readReference(name, args, scope), name);
  };
  if (node.type === 'ClassDeclaration')
    return node.superClass ? [parent(node.superClass, node.superTypeParameters)] : [];
  const written = node.type === 'TSInterfaceDeclaration' ? (node.extends ?? []) : [];
  return written.map(({ expression, typeParameters }) => parent(expression, typeParameters));
}

/** What a declaration stands for, with all its parts and parents. */
export function readDeclaration(declaration: Declaration, scopeOf: ScopeOf): TsType {
  const { node, parts } = declaration;
  if (node.type === 'TSTypeAliasDeclaration') return readType(node.typeAnnotation, scopeOf(declaration));
  if (node.type === 'TSEnumDeclaration') return unionOf(enumMembers(declaration, scopeOf).map(({ type }) => type));
  const bodies = parts.map((part) =>
    part.node.type === 'ClassDeclaration' || part.node.type === 'TSInterfaceDeclaration'
      ? readMembers(part.node.body.body, scopeOf(part), readType)
      : objectOf([]),
  );
  return inherit(
    bodies.reduce(extended),
    parts.flatMap((part) => parentsOf(part, scopeOf(part))),
  );
}
