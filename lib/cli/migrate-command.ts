import type { Command } from 'commander';
import type { Decision, Decisions } from '../data/schema/plan/change.js';
import { collect } from './collect.js';
import { CommandError } from './command-error.js';
import { ENTRY_HELP } from './entry.js';
import { forEachDatabase, type TargetOptions } from './migration-targets.js';
import { wholeNumber } from './whole-number.js';

const DAY_IN_SECONDS = 86_400;

interface DecisionOptions extends TargetOptions {
  rename?: string[];
  drop?: string[];
  keep?: string[];
  fill?: string[];
}

function decisionsOf({ rename = [], drop = [], keep = [], fill = [] }: DecisionOptions): Decisions {
  return [
    ...rename.map((text): Decision => {
      const [, column, to] = /^([^=]+\.[^=]+)=([^=]+)$/.exec(text) ?? [];
      if (column === undefined) throw new CommandError('Write --rename as table.old_column=new_column.');
      return { action: 'rename', column, to };
    }),
    ...drop.map((column): Decision => ({ action: 'drop', column })),
    ...keep.map((column): Decision => ({ action: 'keep', column })),
    ...fill.map((text): Decision => {
      const [, column, to] = /^([^=]+\.[^=]+)=(.*\S.*)$/.exec(text) ?? [];
      if (column === undefined) throw new CommandError('Write --fill as table.column=SQL, on one line.');
      return { action: 'fill', column, to };
    }),
  ];
}

/** A decision is about one database. */
const forDecisions = (options: DecisionOptions): TargetOptions => ({
  ...options,
  onlyOne: decisionsOf(options).length > 0,
});

/** Loaded when one is run, since the help needs no database driver. */
const verbs = (): Promise<typeof import('./migrate-verbs.js')> => import('./migrate-verbs.js');

export function addMigrateCommand(program: Command): void {
  const migrate = program.command('migrate').description('generate, run, revert and list database migrations');
  const command = (name: string, description: string): Command =>
    migrate
      .command(name)
      .description(description)
      .argument('[entry]', ENTRY_HELP)
      .option('-d, --database <name>', 'only this database')
      .option(
        '--lock-timeout <ms>',
        'how long one attempt waits for locks (default: 500)',
        wholeNumber(1, DAY_IN_SECONDS * 1000),
      )
      .option('--wait <seconds>', 'how long to go on trying for a lock (default: 300)', wholeNumber(0, DAY_IN_SECONDS));
  const deciding = (name: string, description: string): Command =>
    command(name, description)
      .option('--rename <table.old=new>', 'rename a column, keeping its data', collect)
      .option('--keep <table.column>', 'keep a column that no field declares', collect)
      .option('--drop <table.column>', 'drop a column that no field declares, and its data', collect)
      .option('--fill <table.column=SQL>', 'the value for old rows, in a column that becomes required', collect);
  const noCount = ['--no-count', 'do not count the rows that no longer fit their types'] as const;

  deciding('generate', 'write a migration for what the row classes have and the migrations lack')
    .option('-n, --name <name>', 'a few words for the file name', 'changes')
    .option(...noCount)
    .action((entry: string | undefined, options: DecisionOptions & { name: string; count: boolean }) =>
      forEachDatabase(entry, forDecisions(options), async (job) =>
        (await verbs()).generate(job, decisionsOf(options), options),
      ),
    );
  command('run', 'run the pending migrations').action((entry: string | undefined, options: TargetOptions) =>
    forEachDatabase(entry, options, async (job) => (await verbs()).run(job)),
  );
  command('revert', 'undo the last migration').action((entry: string | undefined, options: TargetOptions) =>
    forEachDatabase(entry, { ...options, onlyOne: true }, async (job) => (await verbs()).revert(job)),
  );
  command('status', 'list the applied and pending migrations')
    .option(...noCount)
    .action((entry: string | undefined, options: TargetOptions & { count: boolean }) =>
      forEachDatabase(entry, options, async (job) => (await verbs()).status(job, options)),
    );
  deciding('sync', 'make a development database match the row classes, without a migration').action(
    (entry: string | undefined, options: DecisionOptions) =>
      forEachDatabase(entry, { ...forDecisions(options), notInProduction: true }, async (job) =>
        (await verbs()).sync(job, decisionsOf(options)),
      ),
  );
}
