import { statSync } from 'node:fs';
import { SourceMap, type SourceMapPayload } from 'node:module';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { attempt } from '../../../files/attempt.js';
import { filesBelow } from '../../../files/source-files.js';
import { readTextFile } from '../../../files/text-file.js';
import { Tsconfigs } from '../../../files/tsconfigs.js';
import { withoutExtension } from '../../../openapi/scan/source-file.js';
import type { ClassLocation } from './class-locations.js';

const EXTENSIONS = ['ts', 'mts', 'cts', 'tsx'];

const isFile = (path: string): boolean => attempt(() => statSync(path).isFile()) ?? false;
const isInstalled = (path: string): boolean => path.split(sep).includes('node_modules');
const isSource = (path: string): boolean => /\.[cm]?tsx?$/.test(path) && !isInstalled(path) && isFile(path);

function readSourceMap(script: string, url: string): { map: SourceMap; base: URL } {
  const inline = /^data:[^,]*;base64,(.*)$/s.exec(url)?.[1];
  const base = inline ? pathToFileURL(script) : new URL(url, pathToFileURL(script));
  const text = inline ? Buffer.from(inline, 'base64').toString() : readTextFile(fileURLToPath(base));
  return { map: new SourceMap(JSON.parse(text) as SourceMapPayload), base };
}

/** Finds TypeScript files: those that a script was compiled from, and those that an import names. */
export class SourcePaths {
  private readonly tsconfigs = new Tsconfigs();
  private readonly maps = new Map<string, ReturnType<typeof readSourceMap> | undefined>();
  private readonly listings = new Map<string, string[]>();

  /** `input` has the folders of `openapi.input`. */
  constructor(private readonly input: readonly string[]) {}

  /** The files that may declare a class, from the surest way that finds any. An installed package is not the user's to mend. */
  candidatesFor(location: ClassLocation | undefined): string[] {
    if (location && isInstalled(location.script)) return [];
    const ways = [
      () => (location ? [location.script] : []),
      () => (location ? this.bySourceMap(location) : []),
      () => (location ? this.byTsconfig(location.script) : []),
      () => this.input.flatMap((folder) => this.below(folder)),
    ];
    for (const way of ways) {
      const found = attempt(way)?.filter(isSource) ?? [];
      if (found.length > 0) return found;
    }
    return [];
  }

  /** The file that `from` imports under this specifier, if it is one of the project's. */
  imported(specifier: string, from: string): string | undefined {
    const paths = specifier.startsWith('.')
      ? [resolve(dirname(from), specifier)]
      : this.tsconfigs.aliased(specifier, from);
    return paths
      .flatMap((path) => [
        path.replace(/js$/, 'ts'),
        ...[withoutExtension(path), join(path, 'index')].flatMap((stem) => [`${stem}.ts`, `${stem}.tsx`]),
        `${withoutExtension(path)}.d.ts`,
      ])
      .find(isSource);
  }

  /** Without `strictNullChecks`, a signature that does not mention null or undefined still allows them. */
  checksNulls(source: string): boolean {
    const { strict, strictNullChecks = strict } = this.tsconfigs.above(source)?.config.compilerOptions ?? {};
    return strictNullChecks === true;
  }

  private bySourceMap({ script, sourceMapUrl, line, column }: ClassLocation): string[] {
    if (sourceMapUrl === undefined) return [];
    if (!this.maps.has(script))
      this.maps.set(
        script,
        attempt(() => readSourceMap(script, sourceMapUrl)),
      );
    const { map, base } = this.maps.get(script) ?? {};
    const entry = map?.findEntry(line, column);
    if (!map || !base || !entry || !('originalSource' in entry)) return [];
    const source = entry.originalSource;
    if (source.startsWith('file:')) return [fileURLToPath(source)];
    return [resolve(dirname(fileURLToPath(base)), map.payload.sourceRoot ?? '', source)];
  }

  private byTsconfig(script: string): string[] {
    const config = this.tsconfigs.above(script);
    const { outDir, rootDir } = config?.config.compilerOptions ?? {};
    if (!config || outDir === undefined) return [script.replace(/js$/, 'ts')];
    const folder = dirname(config.path);
    const inner = relative(resolve(folder, outDir), script).replace(/js$/, 'ts');
    if (inner.startsWith('..') || isAbsolute(inner)) return [];
    if (rootDir !== undefined) return [resolve(folder, rootDir, inner)];
    // The compiler then takes the folder that all its files have in common.
    return this.below(folder).filter((path) => path.endsWith(sep + inner));
  }

  private below(folder: string): string[] {
    const files = this.listings.get(folder) ?? filesBelow(folder, EXTENSIONS)?.map((path) => resolve(path)) ?? [];
    this.listings.set(folder, files);
    return files;
  }
}
