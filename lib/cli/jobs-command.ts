import { InvalidArgumentError, Option, type Command } from 'commander';
import { UUID } from '../../registry/types/scalars.js';
import { ENTRY_HELP } from './entry.js';
import type { JobOptions, ListOptions } from './jobs-verbs.js';
import { wholeNumber } from './whole-number.js';

const LISTED = 50;
const MAX_LISTED = 10_000;

function collectId(text: string, earlier: string[] = []): string[] {
  if (!UUID.test(text)) throw new InvalidArgumentError('It must be a UUID, as `corbel jobs list` shows.');
  return [...earlier, text.toLowerCase()];
}

/** Loaded when one is run, since the help needs no database driver. */
const verbs = (): Promise<typeof import('./jobs-verbs.js')> => import('./jobs-verbs.js');

export function addJobsCommand(program: Command): void {
  const jobs = program.command('jobs').description('list, retry and discard stored jobs');
  const command = (name: string, description: string): Command =>
    jobs
      .command(name, { isDefault: name === 'list' })
      .description(description)
      .argument('[entry]', ENTRY_HELP)
      .option('--id <id>', 'only this job; may be repeated', collectId)
      .option('--name <name>', 'only jobs of this name')
      .option('--tenant <tenant>', 'only jobs of this tenant, or "none" for those without one');
  const state = (description: string, ...choices: string[]): Option =>
    new Option('--state <state>', description).choices(choices);

  command('list', 'list jobs, the newest first')
    .addOption(
      state('only jobs in this state; without it, all but completed ones', 'waiting', 'running', 'failed', 'completed'),
    )
    .option('--limit <count>', 'list no more than this', wholeNumber(1, MAX_LISTED), LISTED)
    .option('--json', 'print JSON')
    .action(async (entry: string | undefined, options: ListOptions) => (await verbs()).list(entry, options));
  command('retry', 'give failed jobs one more attempt').action(async (entry: string | undefined, options: JobOptions) =>
    (await verbs()).retry(entry, options),
  );
  command('discard', 'remove jobs for good')
    .addOption(state('the state of the jobs to remove; without it, failed', 'waiting', 'failed'))
    .action(async (entry: string | undefined, options: JobOptions) => (await verbs()).discard(entry, options));
}
