import { dirname, isAbsolute, join, relative, sep } from 'node:path';
import type { Layout } from './project.js';

const DECLARATION = /\.d(\.[^./\\]+)?\.[cm]?ts$/;

export function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return !isAbsolute(way) && way.split(sep)[0] !== '..';
}

function commonFolder(files: readonly string[], fallback: string): string {
  let folder = files[0] === undefined ? fallback : dirname(files[0]);
  while (dirname(folder) !== folder && !files.every((file) => isInside(folder, file))) folder = dirname(folder);
  return folder;
}

/** Which files a program's sources compile to. */
export class Outputs {
  readonly sources: readonly string[];
  readonly rootDir: string;
  readonly outDir: string;

  constructor(
    private readonly layout: Layout,
    read: readonly string[],
  ) {
    const { folder, rootDir = folder } = layout;
    const isOwn = (file: string): boolean =>
      isInside(rootDir, file) &&
      !DECLARATION.test(file) &&
      !relative(rootDir, file).split(sep).includes('node_modules');
    this.sources = read.filter(isOwn);
    this.rootDir = layout.rootDir ?? commonFolder(this.sources, folder);
    this.outDir = layout.outDir ?? this.rootDir;
  }

  scriptOf(source: string): string {
    return join(this.outDir, relative(this.rootDir, source)).replace(/\.([cm]?)[jt]sx?$/, '.$1js');
  }

  /** All that a source may compile to, whichever of maps and declarations are on. */
  allOf(source: string): string[] {
    const script = this.scriptOf(source);
    const beside = join(this.layout.declarationDir ?? this.outDir, relative(this.outDir, script));
    const declaration = beside.replace(/\.([cm]?)js$/, '.d.$1ts');
    return [script, script.replace(/\.js$/, '.jsx'), declaration].flatMap((file) => [file, `${file}.map`]);
  }

  /** The script of the main.ts that is nearest to the root. */
  get main(): string | undefined {
    const mains = this.sources.filter((source) => /[/\\]main\.[cm]?[jt]s$/.test(source));
    const [nearest] = mains.sort((a, b) => a.split(sep).length - b.split(sep).length);
    return nearest && this.scriptOf(nearest);
  }
}
