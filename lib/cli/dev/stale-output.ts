import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { globSync } from 'tinyglobby';
import { attempt } from '../../../files/attempt.js';
import { isInside, type Outputs } from './outputs.js';

const digest = (content: string | Buffer): string => createHash('sha256').update(content).digest('base64url');

const digestOf = (file: string): string | undefined => attempt(() => digest(readFileSync(file)));

/** The one file that a script was compiled from, as the source map that it names says. */
function sourceOf(script: string): string | undefined {
  const [, inline, link = ''] =
    /\/\/# sourceMappingURL=(data:.*base64,)?(\S+)\s*$/.exec(readFileSync(script, 'utf8')) ?? [];
  if (link === '') return undefined;
  const map = inline ? Buffer.from(link, 'base64') : readFileSync(`${script}.map`);
  const { sources } = JSON.parse(map.toString()) as { sources: string[] };
  return sources.length === 1 ? resolve(dirname(script), sources[0] as string) : undefined;
}

/** What a plain `tsc` left: a script whose source is gone, and lay just where the compiler would have had it. */
function orphansIn(outputs: Outputs, wanted: ReadonlySet<string>): string[] {
  // Among the sources, a script that began as output may have been taken over and edited.
  if (isInside(outputs.outDir, outputs.rootDir)) return [];
  return globSync('**/*.{js,mjs,cjs}', { cwd: outputs.outDir, followSymbolicLinks: false }).flatMap((name) => {
    const script = join(outputs.outDir, name);
    const source = wanted.has(script) ? undefined : attempt(() => sourceOf(script));
    const isOrphan = source && isInside(outputs.rootDir, source) && outputs.scriptOf(source) === script;
    return isOrphan && !existsSync(source) ? outputs.allOf(source) : [];
  });
}

function remove(file: string, { outDir }: Outputs): void {
  rmSync(file, { force: true });
  // It fails at the first folder that still holds something.
  attempt(() => {
    for (let folder = dirname(file); folder !== outDir && isInside(outDir, folder); folder = dirname(folder))
      rmdirSync(folder);
  });
}

/** Removes output whose source is gone, which `controllersPath` would load. Only what the compiler wrote is touched. */
export class StaleOutput {
  private readonly file: string;
  /** The digest of each file as the compiler wrote it. It is kept on disk, for sources that go between two runs. */
  private readonly written: Map<string, string | undefined>;
  private hasSearched = false;

  constructor(tsconfig: string) {
    this.file = join(dirname(tsconfig), 'node_modules/.cache/corbel', `written-${digest(tsconfig).slice(0, 12)}.json`);
    this.written =
      attempt(() => new Map(JSON.parse(readFileSync(this.file, 'utf8')) as [string, string][])) ??
      new Map<string, string>();
  }

  note(written: readonly string[]): void {
    for (const file of written) if (!file.endsWith('.tsbuildinfo')) this.written.set(file, digestOf(file));
    attempt(() => {
      mkdirSync(dirname(this.file), { recursive: true });
      writeFileSync(this.file, JSON.stringify([...this.written]));
    });
  }

  /** Call it after a build without errors, since only that lists every source. */
  remove(outputs: Outputs, justWritten: readonly string[]): void {
    const wanted = new Set([...outputs.sources.flatMap((source) => outputs.allOf(source)), ...justWritten]);
    const orphans = this.hasSearched ? [] : orphansIn(outputs, wanted);
    this.hasSearched = true;
    for (const file of orphans) if (!wanted.has(file)) remove(file, outputs);
    for (const [file, asWritten] of this.written) {
      if (wanted.has(file) || !isInside(outputs.outDir, file)) continue;
      if (asWritten && digestOf(file) === asWritten) remove(file, outputs);
      this.written.delete(file);
    }
  }
}
