import { existsSync, realpathSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join, posix, relative, resolve, sep } from 'node:path';
import { Tsconfigs } from '../../files/tsconfigs.js';
import { withoutExtension, type SourceFile } from './source-file.js';

/** `alias` is a path alias or a workspace that fits no one file, and so may be anywhere in the input. */
type Target = SourceFile | 'outside' | 'alias';

/** Whether a specifier names an installed package. A workspace's link to its own sources is none. */
function isPackage(specifier: string, from: SourceFile): boolean {
  const name = /^(?:@[^/]+\/)?[^/]+/.exec(specifier)?.[0] ?? '';
  for (let folder = dirname(resolve(from.place)); ; folder = dirname(folder)) {
    const path = join(folder, 'node_modules', name);
    if (existsSync(path)) return realpathSync(path).split(sep).includes('node_modules');
    if (dirname(folder) === folder) return isBuiltin(specifier);
  }
}

/** Finds the file in the input that an import refers to. */
export class Modules {
  private readonly byPath = new Map<string, SourceFile>();

  private readonly found = new Map<string, Target>();
  private readonly tsconfigs = new Tsconfigs();

  constructor(files: readonly SourceFile[]) {
    for (const file of files) {
      const path = withoutExtension(file.place).replace(/\.d$/, '');
      if (!this.byPath.has(path) || /tsx?$/.test(file.place)) this.byPath.set(path, file);
    }
  }

  find(specifier: string, from: SourceFile): Target {
    const key = `${posix.dirname(from.place)}\n${specifier}`;
    const target = this.found.get(key) ?? this.search(specifier, from);
    this.found.set(key, target);
    return target;
  }

  private at(path: string): SourceFile | undefined {
    return this.byPath.get(withoutExtension(path)) ?? this.byPath.get(posix.join(path, 'index'));
  }

  private search(specifier: string, from: SourceFile): Target {
    const path = withoutExtension(specifier).replace(/\/$/, '');
    if (/^\.\.?(\/|$)/.test(specifier)) return this.at(posix.join(posix.dirname(from.place), specifier)) ?? 'outside';
    const [aliased] = this.tsconfigs
      .aliased(specifier, from.place)
      .flatMap((each) => this.at(relative('.', each).replaceAll(sep, '/')) ?? []);
    if (aliased) return aliased;
    if (isPackage(specifier, from)) return 'outside';
    const tail = `/${path.replace(/^[@~#$][^/]*\/|^[@~#$]/, '')}`;
    const [only, ...others] = [...this.byPath].filter(([each]) =>
      [tail, `${tail}/index`].some((end) => `/${each}`.endsWith(end)),
    );
    return only && others.length === 0 ? only[1] : 'alias';
  }
}
