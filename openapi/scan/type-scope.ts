import type { Node } from '@babel/types';
import type { Casing } from '../../registry/syntax/casings.js';
import type { Keywords } from './member-keywords.js';
import type { TsType } from './types/ts-type.js';

/** What reading a type needs from the code around it. */
export interface TypeScope {
  readonly parameters: ReadonlyMap<string, { type: TsType; constraint?: Node | null }>;
  readonly renameAll?: Casing;
  /** A member that has no schema is only a warning. */
  readonly isLenient?: boolean;
  /** What the code declares or imports under a name. Undefined for a name of the library or of the document. */
  typeNamed(name: Node, args: TsType[]): TsType | undefined;
  /** The type of a constant or an enum, as `typeof` gives it. */
  valueNamed(name: Node): TsType;
  /** Mistakes go unreported with `isQuiet`, since a member that is read may never be shown. */
  keywordsOf(member: Node, isQuiet?: boolean): Keywords;
}

export type ReadType = (node: Node, scope: TypeScope) => TsType;

export const withParameter = (scope: TypeScope, name: string, type: TsType, constraint?: Node | null): TypeScope => ({
  ...scope,
  parameters: new Map(scope.parameters).set(name, { type, constraint }),
});

export const annotationOf = (node: Node | undefined): Node | undefined =>
  node && 'typeAnnotation' in node && node.typeAnnotation?.type === 'TSTypeAnnotation'
    ? node.typeAnnotation.typeAnnotation
    : undefined;

/** The words of `A.B.C`, whether it is a type or an expression. Empty for anything else. */
export function pathOf(node: Node | null | undefined): string[] {
  if (node?.type === 'Identifier') return [node.name];
  const [left, right] =
    node?.type === 'TSQualifiedName'
      ? [node.left, node.right]
      : node?.type === 'MemberExpression' && !node.computed
        ? [node.object, node.property]
        : [];
  const start = left ? pathOf(left) : [];
  return start.length > 0 && right?.type === 'Identifier' ? [...start, right.name] : [];
}
