import type { Node, Statement } from '@babel/types';
import { nameOf } from '../../../openapi/scan/literals.js';
import type { SourceFile } from '../../../openapi/scan/source-file.js';
import { declarationsOf, declaredBy, statementsOf, type Space } from './scopes.js';
import type { Sources } from './sources.js';

export interface Declared {
  readonly kind: 'declared';
  readonly file: SourceFile;
  /** A `Program` stands for the whole module. */
  readonly node: Node;
}

/** What a name stands for. A package without a `name` is the whole of it. */
export type Referent = (
  Declared | { kind: 'package'; module: string; name?: string } | { kind: 'global'; name: string }
) & {
  /** An `import type` or `export type` is on the way, so it cannot be used as a value. */
  isTypeOnly?: boolean;
};

const typeOnly = (referent: Referent | undefined, ...kinds: (string | null | undefined)[]): Referent | undefined =>
  referent && kinds.includes('type') ? { ...referent, isTypeOnly: true } : referent;

/** Follows names through scopes, imports and re-exports. In any doubt, such as merged declarations, it finds nothing. */
export class Names {
  /** Exports being looked for. Barrels may re-export each other. */
  private readonly open = new Set<string>();

  constructor(private readonly sources: Sources) {}

  /** Of a name or a dotted path, in a type or an expression. */
  resolve(node: Node, space: Space, file: SourceFile): Referent | undefined {
    if (node.type === 'Identifier') return this.named(node.name, space, file, node);
    const isDotted = node.type === 'MemberExpression' && !node.computed;
    const [left, right] =
      node.type === 'TSQualifiedName' ? [node.left, node.right] : isDotted ? [node.object, node.property] : [];
    const owner = left && this.resolve(left, space, file);
    return owner && typeOnly(this.memberOf(owner, nameOf(right) ?? '', space), owner.isTypeOnly ? 'type' : undefined);
  }

  named(name: string, space: Space, file: SourceFile, at: Node): Referent | undefined {
    const [node, ...others] = declarationsOf(name, space, file, at);
    if (!node) return { kind: 'global', name };
    return others.length > 0 || node.type === 'TSTypeParameter' ? undefined : this.follow(node, space, file);
  }

  /** The name under which Corbel exports what the node refers to. */
  ofCorbel(node: Node, file: SourceFile): string | undefined {
    const found = this.resolve(node, 'value', file);
    return found?.kind === 'package' && found.module === 'corbel' ? found.name : undefined;
  }

  memberOf(owner: Referent, name: string, space: Space): Referent | undefined {
    if (owner.kind === 'package') return owner.name === undefined ? { ...owner, name } : undefined;
    if (owner.kind === 'global') return undefined;
    const { file, node } = owner;
    if (node.type === 'TSEnumDeclaration') {
      const member = node.members.find(({ id }) => nameOf(id) === name);
      return member && { kind: 'declared', file, node: member };
    }
    const key = `${file.place} ${node.start} ${name}`;
    if (this.open.has(key)) return undefined;
    this.open.add(key);
    const found = this.exported(
      statementsOf(node.type === 'TSModuleDeclaration' ? node.body : node),
      name,
      space,
      file,
    );
    this.open.delete(key);
    return found;
  }

  private exported(statements: Statement[], name: string, space: Space, file: SourceFile): Referent | undefined {
    const named = statements.filter((statement) => statement.type === 'ExportNamedDeclaration');
    const [node, ...others] = named.flatMap((statement) => declaredBy(statement, name, space));
    if (node) return others.length > 0 ? undefined : { kind: 'declared', file, node };
    for (const { specifiers, source, exportKind } of named) {
      const specifier = specifiers.find(({ exported }) => nameOf(exported) === name);
      if (specifier?.type !== 'ExportSpecifier') {
        if (specifier && source) return typeOnly(this.module(source.value, file), exportKind);
        continue;
      }
      const found = source
        ? this.importedFrom(source.value, specifier.local.name, space, file)
        : this.resolve(specifier.local, space, file);
      return typeOnly(found, exportKind, specifier.exportKind);
    }
    if (name === 'default') {
      const { declaration } = statements.find((each) => each.type === 'ExportDefaultDeclaration') ?? {};
      if (declaration?.type === 'Identifier') return this.resolve(declaration, space, file);
      return declaration && { kind: 'declared', file, node: declaration };
    }
    const stars = statements
      .filter((statement) => statement.type === 'ExportAllDeclaration')
      .flatMap(
        ({ source, exportKind }) => typeOnly(this.importedFrom(source.value, name, space, file), exportKind) ?? [],
      );
    // A package is not read, so it seems to have every name.
    return stars.find(({ kind }) => kind === 'declared') ?? (stars.length === 1 ? stars[0] : undefined);
  }

  private follow(node: Node, space: Space, file: SourceFile): Referent | undefined {
    if (node.type === 'TSImportEqualsDeclaration') {
      const { moduleReference: target, importKind } = node;
      const isModule = target.type === 'TSExternalModuleReference';
      return isModule ? typeOnly(this.module(target.expression.value, file), importKind) : undefined;
    }
    const statement = statementsOf(file.nodes[0])
      .filter((each) => each.type === 'ImportDeclaration')
      .find(({ specifiers }) => specifiers.some((specifier) => specifier === node));
    if (!statement) return { kind: 'declared', file, node };
    const { source, importKind } = statement;
    if (node.type === 'ImportNamespaceSpecifier') return typeOnly(this.module(source.value, file), importKind);
    const [name, ownKind] = node.type === 'ImportSpecifier' ? [nameOf(node.imported), node.importKind] : ['default'];
    return typeOnly(this.importedFrom(source.value, name ?? '', space, file), importKind, ownKind);
  }

  private importedFrom(specifier: string, name: string, space: Space, from: SourceFile): Referent | undefined {
    const module = this.module(specifier, from);
    return module && this.memberOf(module, name, space);
  }

  private module(specifier: string, from: SourceFile): Referent | undefined {
    const file = specifier === 'corbel' ? undefined : this.sources.imported(specifier, from);
    if (file?.nodes[0]) return { kind: 'declared', file, node: file.nodes[0] };
    return specifier.startsWith('.') ? undefined : { kind: 'package', module: specifier };
  }
}
