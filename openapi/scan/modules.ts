import { existsSync, realpathSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join, posix, resolve, sep } from 'node:path';
import type { SourceFile } from './source-file.js';

/** `alias` is a path alias or a workspace that fits no one file, and so may be anywhere in the input. */
type Target = SourceFile | 'outside' | 'alias';

const withoutExtension = (path: string): string => path.replace(/(\.d)?\.[cm]?[jt]sx?$/, '');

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

  constructor(files: readonly SourceFile[]) {
    for (const file of files) {
      const path = withoutExtension(file.place);
      if (!this.byPath.has(path) || /tsx?$/.test(file.place)) this.byPath.set(path, file);
    }
  }

  find(specifier: string, from: SourceFile): Target {
    const key = `${posix.dirname(from.place)}\n${specifier}`;
    const target = this.found.get(key) ?? this.search(specifier, from);
    this.found.set(key, target);
    return target;
  }

  private search(specifier: string, from: SourceFile): Target {
    const path = withoutExtension(specifier).replace(/\/$/, '');
    if (/^\.\.?(\/|$)/.test(specifier)) {
      const whole = posix.join(posix.dirname(from.place), path);
      return this.byPath.get(whole) ?? this.byPath.get(posix.join(whole, 'index')) ?? 'outside';
    }
    if (isPackage(specifier, from)) return 'outside';
    const tail = `/${path.replace(/^[@~#$][^/]*\/|^[@~#$]/, '')}`;
    const [only, ...others] = [...this.byPath].filter(([each]) =>
      [tail, `${tail}/index`].some((end) => `/${each}`.endsWith(end)),
    );
    return only && others.length === 0 ? only[1] : 'alias';
  }
}
