import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import type * as Library from 'get-tsconfig';
import { attempt } from './attempt.js';

/** It is loaded at the first question, which a scan of relative imports never asks. */
const library = (): typeof Library => createRequire(import.meta.url)('get-tsconfig') as typeof Library;

/** Reads the tsconfig.json that is nearest to a file. One that is broken, or lacks what it extends, counts as none. */
export class Tsconfigs {
  private readonly byFolder = new Map<string, Library.TsConfigResult | undefined>();

  above(file: string): Library.TsConfigResult | undefined {
    const folder = dirname(resolve(file));
    if (!this.byFolder.has(folder)) {
      const { getTsconfig } = library();
      this.byFolder.set(folder, attempt(() => getTsconfig(folder)) ?? undefined);
    }
    return this.byFolder.get(folder);
  }

  /** The absolute paths to which its `paths` lead an import of `from`. */
  aliased(specifier: string, from: string): string[] {
    const config = this.above(from);
    return attempt(() => config && library().createPathsMatcher(config)?.(specifier)) ?? [];
  }
}
