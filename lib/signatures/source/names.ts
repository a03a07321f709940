import type { Node, Statement } from '@babel/types';
import { exportOf, importOf, starsOf, type Link } from '../../../openapi/scan/links.js';
import { nameOf } from '../../../openapi/scan/literals.js';
import type { SourceFile } from '../../../openapi/scan/source-file.js';
import { pathOf } from '../../../openapi/scan/type-scope.js';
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

const typeOnly = (referent: Referent | undefined, isTypeOnly: boolean | undefined): Referent | undefined =>
  referent && isTypeOnly ? { ...referent, isTypeOnly } : referent;

/** Follows names through scopes, imports and re-exports. In any doubt, such as merged declarations, it finds nothing. */
export class Names {
  /** Exports being looked for. Barrels may re-export each other. */
  private readonly open = new Set<string>();

  constructor(private readonly sources: Sources) {}

  /** Of a name or a dotted path, in a type or an expression. */
  resolve(node: Node, space: Space, file: SourceFile): Referent | undefined {
    return this.follow({ node, path: pathOf(node) }, space, file);
  }

  named(name: string, space: Space, file: SourceFile, at: Node): Referent | undefined {
    const [node, ...others] = declarationsOf(name, space, file, at);
    if (!node) return { kind: 'global', name };
    if (others.length > 0 || node.type === 'TSTypeParameter') return undefined;
    const link = importOf(node, name);
    if (!link) return { kind: 'declared', file, node };
    // `import A = B.C` may lead back to itself.
    return link.specifier === undefined ? undefined : this.follow(link, space, file);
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
    const [link] = statements.flatMap((statement) => exportOf(statement, name) ?? []);
    if (link?.node.type === 'ExportDefaultDeclaration' && link.node.declaration.type !== 'Identifier')
      return { kind: 'declared', file, node: link.node.declaration };
    if (link) return this.follow(link, space, file);
    const stars = starsOf(statements, name).flatMap((star) => this.follow(star, space, file) ?? []);
    // A package is not read, so it seems to have every name.
    return stars.find(({ kind }) => kind === 'declared') ?? (stars.length === 1 ? stars[0] : undefined);
  }

  private follow({ node, specifier, path, isTypeOnly }: Link, space: Space, file: SourceFile): Referent | undefined {
    if (specifier === undefined && path.length === 0) return undefined;
    const [first = '', ...rest] = path;
    const [start, words] =
      specifier === undefined ? [this.named(first, space, file, node), rest] : [this.module(specifier, file), path];
    return words.reduce(
      (owner, word) => owner && typeOnly(this.memberOf(owner, word, space), owner.isTypeOnly),
      typeOnly(start, isTypeOnly),
    );
  }

  private module(specifier: string, from: SourceFile): Referent | undefined {
    const file = specifier === 'corbel' ? undefined : this.sources.imported(specifier, from);
    if (file) return { kind: 'declared', file, node: file.program };
    return specifier.startsWith('.') ? undefined : { kind: 'package', module: specifier };
  }
}
