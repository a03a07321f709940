import type { Node } from '@babel/types';
import { exportOf, importOf, starsOf, type Link } from './links.js';
import type { Modules } from './modules.js';
import type { SourceFile } from './source-file.js';
import type { Entry, Symbols } from './symbols.js';
import { pathOf } from './type-scope.js';
import { nested } from './types/unsupported-type.js';

export type Meaning = 'type' | 'value';

/** Where a name leads: to an entry, with the words that are left, as `A` is of `Enum.A`; or out of the input. */
export type Found =
  | { entry: Entry; rest: string[]; specifier?: undefined }
  | { entry?: undefined; path: string[]; specifier: string; isAlias: boolean };

/** Follows a name through blocks, namespaces, imports and re-exports, as the compiler does. */
export class Names {
  constructor(
    private readonly symbols: Symbols,
    private readonly modules: Modules,
  ) {}

  /** Undefined for a name that is neither declared nor imported. */
  find(name: Node, file: SourceFile, meaning: Meaning): Found | undefined {
    return name.type === 'TSImportType'
      ? this.imported(name.argument.value, pathOf(name.qualifier), file, meaning)
      : this.inScope(pathOf(name), name, file, meaning);
  }

  private inScope(path: string[], at: Node, file: SourceFile, meaning: Meaning): Found | undefined {
    const [first = '', ...rest] = path;
    for (const table of this.symbols.tablesAround(at, file)) {
      const found = this.within(table.get(first), rest, meaning);
      if (found) return found;
    }
    const statements = file
      .ancestorsOf(at)
      .flatMap((block) => (/^(Program|TSModuleBlock)$/.test(block.type) ? (block as SourceFile['program']).body : []));
    const [link] = statements.flatMap((node) => importOf(node, first) ?? []);
    if (!link) return this.within(this.symbols.globals.get(first), rest, meaning);
    if (link.node.type === 'TSImportEqualsDeclaration') return nested(() => this.follow(link, rest, file, meaning));
    const found = this.follow(link, rest, file, meaning);
    // What a module exports as its default has no other name than the one that it gets here.
    return found && !found.entry && found.path.join() === 'default' ? { ...found, path } : found;
  }

  private follow(
    link: Link,
    rest: string[],
    file: SourceFile,
    meaning: Meaning,
    seen?: Set<string>,
  ): Found | undefined {
    const path = [...link.path, ...rest];
    return link.specifier === undefined
      ? this.inScope(path, link.node, file, meaning)
      : this.imported(link.specifier, path, file, meaning, seen);
  }

  private within(entry: Entry | undefined, rest: string[], meaning: Meaning): Found | undefined {
    if (!entry) return undefined;
    const [next, ...more] = rest;
    const inner = next === undefined ? undefined : this.within(entry.table?.get(next), more, meaning);
    const isEnum = entry.type?.node.type === 'TSEnumDeclaration';
    const fits = isEnum || (meaning === 'value' ? entry.constant : entry.type && next === undefined);
    return inner ?? (fits ? { entry, rest } : undefined);
  }

  private imported(
    specifier: string,
    path: string[],
    from: SourceFile,
    meaning: Meaning,
    seen = new Set<string>(),
  ): Found {
    const file = this.modules.find(specifier, from);
    const found = typeof file === 'string' ? undefined : nested(() => this.exported(file, path, meaning, seen));
    return found ?? { path, specifier, isAlias: file !== 'outside' && !specifier.startsWith('.') };
  }

  private exported(file: SourceFile, path: string[], meaning: Meaning, seen: Set<string>): Found | undefined {
    const [first = '', ...rest] = path;
    const visit = `${file.place} ${path.join('.')}`;
    if (seen.has(visit)) return undefined;
    seen.add(visit);
    const entry = this.symbols.topOf(file).get(first);
    const own = entry?.isExported ? this.within(entry, rest, meaning) : undefined;
    if (own) return own;
    const { body } = file.program;
    const [link] = body.flatMap((node) => exportOf(node, first) ?? []);
    if (link) return this.follow(link, rest, file, meaning, seen);
    const results = starsOf(body, first).flatMap((star) => this.follow(star, rest, file, meaning, seen) ?? []);
    return results.find((found) => found.entry) ?? results.find((found) => !found.entry && found.isAlias);
  }
}
