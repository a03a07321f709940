import { isAbsolute, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { stripVTControlCharacters } from 'node:util';
import type { Child, Children } from './children.js';
import type { TypeScript } from './project.js';

export interface Build {
  readonly errors: number;
  /** Every file in the program. */
  readonly read: string[];
  /** Those that this build wrote. */
  readonly written: string[];
}

export interface CompilerListener {
  onStart(): void;
  onEnd(build: Build): void;
}

const HASTEN = new URL('./hasten-compiler.js', import.meta.url).href;
const TIME = String.raw`^\[?\d[\d:.]+(?:\s[AP]M)?\]? (?:- )?`;
const STARTED = new RegExp(`${TIME}(?:Starting compilation|File change detected)`);
const ENDED = new RegExp(String.raw`${TIME}Found (\d+) errors?\b`);
const WRITTEN = /^TSFILE: +(.+)/;
const isFileName = (line: string): boolean => isAbsolute(line) && !/\berror TS\d+:/.test(line);

/** Runs `tsc --watch`. Its complaints are shown as it prints them, and the rest of its output becomes events. */
export function watchCompiler(
  children: Children,
  { tsc, major }: TypeScript,
  tsconfig: string,
  listener: CompilerListener,
): Child {
  const lists = ['--listFiles', '--listEmittedFiles', '--explainFiles', 'false'];
  const looks = ['--preserveWatchOutput', '--locale', 'en', '--pretty', String(process.stdout.isTTY === true)];
  // Otherwise it hears of a folder's new contents a second late, and meanwhile complains of a renamed file.
  const watch = ['--watch', ...(major < 7 ? ['--synchronousWatchDirectory'] : [])];
  // An app that is still booting must not load the output of a broken build.
  const args = ['--import', HASTEN, tsc, '--project', tsconfig, '--noEmitOnError', ...watch, ...lists, ...looks];
  const child = children.start(args, ['ignore', 'pipe', 'inherit']);
  let read: string[] = [];
  let written: string[] = [];
  let isComplaining = false;
  createInterface({ input: child.process.stdout as Readable }).on('line', (coloured) => {
    const line = stripVTControlCharacters(coloured);
    const [errors, output] = [ENDED.exec(line)?.[1], WRITTEN.exec(line)?.[1]];
    if (STARTED.test(line)) listener.onStart();
    else if (output !== undefined) written.push(resolve(output));
    else if (isFileName(line)) read.push(resolve(line));
    else if (errors !== undefined) {
      listener.onEnd({ errors: Number(errors), read, written });
      [read, written] = [[], []];
    } else if (line !== '' || isComplaining) console.log(coloured);
    isComplaining =
      line !== '' && errors === undefined && output === undefined && !STARTED.test(line) && !isFileName(line);
  });
  return child;
}
