#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { BootError } from '../../registry/errors/boot-error.js';
import { UsageError } from '../../registry/errors/usage-error.js';
import { CommandError, MISUSED } from './command-error.js';
import { ownManifest } from './own-package.js';

const FAILED = 1;

/** Only the command that is asked for is loaded, since most of them bring the whole framework with them. */
const COMMANDS = new Map<string, () => Promise<(program: Command) => void>>([
  ['new', async () => (await import('./new-command.js')).addNewCommand],
  ['dev', async () => (await import('./dev-command.js')).addDevCommand],
  ['check', async () => (await import('./check-command.js')).addCheckCommand],
  ['routes', async () => (await import('./routes-command.js')).addRoutesCommand],
  ['token', async () => (await import('./token-command.js')).addTokenCommand],
  ['openapi', async () => (await import('./openapi-command.js')).addOpenApiCommand],
  ['client', async () => (await import('./client-command.js')).addClientCommand],
  ['migrate', async () => (await import('./migrate-command.js')).addMigrateCommand],
  ['jobs', async () => (await import('./jobs-command.js')).addJobsCommand],
  ['pull', async () => (await import('./pull-command.js')).addPullCommand],
  ['diff', async () => (await import('./diff-command.js')).addDiffCommand],
]);

function commandsFor(word: string = ''): Promise<((program: Command) => void)[]> {
  const named = COMMANDS.get(word);
  const loaders = named ? [named] : ['--version', '-V'].includes(word) ? [] : [...COMMANDS.values()];
  return Promise.all(loaders.map((load) => load()));
}

function exitCodeFor(error: unknown): number {
  // Commander has printed its own message, or the help.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : MISUSED;
  const isExpected = error instanceof BootError || error instanceof CommandError || error instanceof UsageError;
  console.error(isExpected ? `corbel: ${error.message}` : error);
  return error instanceof CommandError ? error.exitCode : FAILED;
}

const program = new Command('corbel')
  .description('Tools for a Corbel service.')
  .version(ownManifest().version)
  .exitOverride()
  .showHelpAfterError('Add --help for the usage.');
for (const add of await commandsFor(process.argv[2])) add(program);

// A reader such as `head` may leave before the end.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = exitCodeFor(error);
}
// The app's modules may have left timers or connections behind. What was printed must still reach a pipe.
process.stdout.write('', () => process.stderr.write('', () => process.exit()));
