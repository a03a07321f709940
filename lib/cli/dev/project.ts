import { execFile } from 'node:child_process';
import { createRequire } from 'node:module';
import { basename, dirname, join, relative, resolve } from 'node:path';

const CONFIG_TIMEOUT_MS = 60_000;
const MAX_CONFIG_BYTES = 64 * 1024 * 1024;

export interface TypeScript {
  /** The script behind the `tsc` command, which is all that versions 5 to 7 have in common. */
  readonly tsc: string;
  readonly major: number;
}

/** Where the compiler reads and writes. The paths are absolute. */
export interface Layout {
  /** That of the tsconfig. */
  readonly folder: string;
  /** Undefined if the compiler infers it from the sources. */
  readonly rootDir?: string;
  readonly outDir?: string;
  readonly declarationDir?: string;
  /** Where an incremental build keeps its records. */
  readonly buildInfo: string;
}

interface ShownOptions extends Partial<Record<'rootDir' | 'outDir' | 'declarationDir' | 'tsBuildInfoFile', string>> {
  composite?: boolean;
  noEmit?: boolean;
  emitDeclarationOnly?: boolean;
}

/** The TypeScript that the project of this tsconfig has installed. */
export function findTypeScript(tsconfig: string): TypeScript | undefined {
  const require = createRequire(tsconfig);
  try {
    const manifest = require.resolve('typescript/package.json');
    const { bin, version } = require(manifest) as { bin: { tsc: string }; version: string };
    return { tsc: join(dirname(manifest), bin.tsc), major: parseInt(version) };
  } catch {
    return undefined;
  }
}

/** Asks the compiler, which knows `extends`. Rejects with its complaint. */
export async function readLayout({ tsc, major }: TypeScript, tsconfig: string): Promise<Layout> {
  const shown = await new Promise<string>((done, failed) => {
    const limits = { timeout: CONFIG_TIMEOUT_MS, maxBuffer: MAX_CONFIG_BYTES };
    execFile(process.execPath, [tsc, '--project', tsconfig, '--showConfig'], limits, (error, stdout) =>
      error ? failed(new Error(stdout.trim() || error.message)) : done(stdout),
    );
  });
  const { compilerOptions: options = {} } = JSON.parse(shown) as { compilerOptions?: ShownOptions };
  if (options.noEmit || options.emitDeclarationOnly)
    throw new Error(`${tsconfig} writes no JavaScript. Name the tsconfig that builds the app, with --project.`);
  const folder = dirname(tsconfig);
  const absolute = (path: string | undefined): string | undefined => path && resolve(folder, path);
  const [rootDir, outDir] = [absolute(options.rootDir), absolute(options.outDir)];
  const mirrored = outDir ? join(outDir, rootDir ? relative(rootDir, tsconfig) : basename(tsconfig)) : tsconfig;
  return {
    folder,
    rootDir: rootDir ?? (options.composite || major >= 6 ? folder : undefined),
    outDir,
    declarationDir: absolute(options.declarationDir),
    buildInfo: absolute(options.tsBuildInfoFile) ?? mirrored.replace(/(\.json)?$/, '.tsbuildinfo'),
  };
}
