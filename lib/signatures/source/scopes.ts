import type { Node, Statement } from '@babel/types';
import { typeParametersOf } from '../../../openapi/scan/declaration.js';
import { importOf } from '../../../openapi/scan/links.js';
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
};

/** What a statement declares under a name, itself or behind its `export`. */
export function declaredBy(statement: Statement, name: string, space: Space): Node[] {
  if (importOf(statement, name)) return [statement];
  const inner: Node = ('declaration' in statement && statement.declaration) || statement;
  const nodes: Node[] = inner.type === 'VariableDeclaration' ? inner.declarations : [inner];
  return nodes.filter((node) => SPACES[node.type]?.includes(space) && 'id' in node && nameOf(node.id) === name);
}

export const statementsOf = (node: Node | null | undefined): Statement[] =>
  node?.type === 'Program' || node?.type === 'BlockStatement' || node?.type === 'TSModuleBlock' ? node.body : [];

/** The declarations of a name in the nearest scope around `at` that has any. */
export function declarationsOf(name: string, space: Space, file: SourceFile, at: Node): Node[] {
  for (const scope of [at, ...file.ancestorsOf(at)]) {
    const found = [
      ...typeParametersOf({ node: scope }).filter((parameter) => space === 'type' && parameter.name === name),
      ...statementsOf(scope).flatMap((statement) => declaredBy(statement, name, space)),
    ];
    if (found.length > 0) return found;
  }
  return [];
}
