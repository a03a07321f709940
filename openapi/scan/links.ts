import type { Node, StringLiteral } from '@babel/types';
import { nameOf } from './literals.js';
import { pathOf } from './type-scope.js';

/** Where an import or an export sends a name. */
export interface Link {
  readonly node: Node;
  /** The module that has `path`. Without one, `path` is looked up where `node` stands. */
  readonly specifier?: string;
  /** Empty for the whole module. */
  readonly path: string[];
  readonly isTypeOnly?: boolean;
}

/** It is an `import type` or an `export type`. */
export const saysType = (node: Node): boolean =>
  ('importKind' in node ? node.importKind : 'exportKind' in node && node.exportKind) === 'type';

function link(node: Node, source: StringLiteral | null | undefined, path: string[], clause = node): Link {
  return { node, specifier: source?.value, path, isTypeOnly: saysType(node) || saysType(clause) };
}

/** What a statement imports under a name. */
export function importOf(node: Node, name: string): Link | undefined {
  if (node.type === 'TSImportEqualsDeclaration' && node.id.name === name) {
    const { moduleReference: target } = node;
    return link(node, target.type === 'TSExternalModuleReference' ? target.expression : undefined, pathOf(target));
  }
  if (node.type !== 'ImportDeclaration') return undefined;
  const clause = node.specifiers.find(({ local }) => local.name === name);
  const imported = clause?.type === 'ImportSpecifier' ? (nameOf(clause.imported) ?? '') : 'default';
  return clause && link(node, node.source, clause.type === 'ImportNamespaceSpecifier' ? [] : [imported], clause);
}

/** What a statement exports under a name, by a list or as the default. */
export function exportOf(node: Node, name: string): Link | undefined {
  if (node.type === 'ExportDefaultDeclaration' && name === 'default')
    return link(node, undefined, pathOf('id' in node.declaration ? node.declaration.id : node.declaration));
  if (node.type !== 'ExportNamedDeclaration') return undefined;
  const clause = node.specifiers.find(({ exported }) => nameOf(exported) === name);
  const path = clause?.type === 'ExportSpecifier' ? [nameOf(clause.local) ?? ''] : [];
  return clause && link(node, node.source, path, clause);
}

/** Where each `export *` may have a name from. None passes on a default. */
export const starsOf = (statements: readonly Node[], name: string): Link[] =>
  statements.flatMap((node) =>
    node.type === 'ExportAllDeclaration' && name !== 'default' ? link(node, node.source, [name]) : [],
  );
