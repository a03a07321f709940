import type { Node, Statement } from '@babel/types';
import { nameOf } from '../../../openapi/scan/literals.js';
import type { SourceFile } from '../../../openapi/scan/source-file.js';

/** TypeScript lets one name be both, as in `const Role = …` beside `type Role = …`. */
export type Space = 'type' | 'value';

const SPACES: Partial<Record<Node['type'], readonly Space[]>> = {
  TSTypeAliasDeclaration: ['type'],
  TSInterfaceDeclaration: ['type'],
  VariableDeclarator: ['value'],
  FunctionDeclaration: ['value'],
  ClassDeclaration: ['type', 'value'],
  TSEnumDeclaration: ['type', 'value'],
  TSModuleDeclaration: ['type', 'value'],
  TSImportEqualsDeclaration: ['type', 'value'],
};

/** What a statement declares under a name, itself or behind its `export`. */
export function declaredBy(statement: Statement, name: string, space: Space): Node[] {
  if (statement.type === 'ImportDeclaration') return statement.specifiers.filter(({ local }) => local.name === name);
  const inner: Node = ('declaration' in statement && statement.declaration) || statement;
  const nodes: Node[] = inner.type === 'VariableDeclaration' ? inner.declarations : [inner];
  return nodes.filter((node) => SPACES[node.type]?.includes(space) && 'id' in node && nameOf(node.id) === name);
}

export const statementsOf = (node: Node | null | undefined): Statement[] =>
  node?.type === 'Program' || node?.type === 'BlockStatement' || node?.type === 'TSModuleBlock' ? node.body : [];

function typeParametersOf(node: Node): (Node & { name: string })[] {
  const list = (node as { typeParameters?: Node | null }).typeParameters;
  return list?.type === 'TSTypeParameterDeclaration' ? list.params : [];
}

const scopes = new WeakMap<SourceFile, Node[]>();

/** The declarations of a name in the nearest scope around `at` that has any. */
export function declarationsOf(name: string, space: Space, file: SourceFile, at: Node): Node[] {
  const all =
    scopes.get(file) ??
    file.nodes.filter((node) => statementsOf(node).length + typeParametersOf(node).length > 0).reverse();
  scopes.set(file, all);
  const position = at.start ?? 0;
  for (const scope of all) {
    if (scope.type !== 'Program' && (position < (scope.start ?? 0) || position >= (scope.end ?? 0))) continue;
    const found = [
      ...typeParametersOf(scope).filter((parameter) => space === 'type' && parameter.name === name),
      ...statementsOf(scope).flatMap((statement) => declaredBy(statement, name, space)),
    ];
    if (found.length > 0) return found;
  }
  return [];
}
