import { realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Command } from 'commander';
import { collect } from './collect.js';
import { CommandError, MISUSED } from './command-error.js';
import { findTypeScript } from './dev/project.js';
import { Session } from './dev/session.js';
import { packageRoot } from './own-package.js';
import { wholeNumber } from './whole-number.js';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const RUNNER = fileURLToPath(new URL('./dev-runner.js', import.meta.url));
const INSPECT_PORT = 9229;

interface DevFlags {
  project: string;
  watch?: string[];
  inspect?: number | true;
  preload: boolean;
}

function findTsconfig(given: string): string {
  const path = statSync(given, { throwIfNoEntry: false })?.isDirectory() ? join(given, 'tsconfig.json') : given;
  if (statSync(path, { throwIfNoEntry: false })?.isFile()) return resolve(path);
  throw new CommandError(`There is no ${path}. Run this in the project's folder, or name a tsconfig with --project.`);
}

/** The command talks to the app through Corbel's own modules, so both must have the same copy. */
function isProjectsOwnCorbel(tsconfig: string): boolean {
  try {
    return dirname(createRequire(tsconfig).resolve('corbel/package.json')) === realpathSync(packageRoot);
  } catch {
    return false;
  }
}

async function dev(words: string[], flags: DevFlags): Promise<void> {
  const dashes = process.argv.indexOf('--');
  const args = dashes < 0 ? [] : process.argv.slice(dashes + 1);
  const [main, extra] = words.slice(0, words.length - args.length);
  if (extra !== undefined) throw new CommandError(`Put arguments for the app, such as ${extra}, after --.`, MISUSED);
  const tsconfig = findTsconfig(flags.project);
  if (!findTypeScript(tsconfig))
    throw new CommandError('The project has no TypeScript. Install the package typescript.');
  if (!isProjectsOwnCorbel(tsconfig))
    throw new CommandError('This is not the Corbel that the project has installed. Run that one: npx corbel dev');

  // The listeners stay, since npm passes on a Ctrl-C that the terminal has already sent.
  const stopped = new Promise((stop) => {
    for (const signal of STOP_SIGNALS) process.on(signal, stop);
  });
  const inspectPort = flags.inspect === true ? INSPECT_PORT : flags.inspect;
  const session = new Session({
    runner: RUNNER,
    tsconfig,
    main,
    args,
    inspectPort,
    watch: flags.watch ?? [],
    preload: flags.preload,
  });
  await stopped;
  await session.close();
}

export function addDevCommand(program: Command): void {
  program
    .command('dev')
    .description('build the app, run it, and restart it on a change')
    .usage('[options] [main] [-- arguments for the app]')
    .argument('[main...]', 'the file that calls bootstrap, as source or compiled (default: main.ts)')
    .option('-p, --project <tsconfig>', 'the tsconfig to build', 'tsconfig.json')
    .option('-w, --watch <path>', 'a file, folder or pattern whose change also restarts; repeat it for more', collect)
    .option('--inspect [port]', `let a debugger attach to the app (default: ${INSPECT_PORT})`, wholeNumber(0, 65_535))
    .option('--no-preload', "load nothing ahead of the app's own code")
    .action(dev);
}
