import type { Command } from 'commander';
import { collect } from './collect.js';
import { ENTRY_HELP } from './entry.js';
import type { PullFlags } from './pull-files.js';

export function addPullCommand(program: Command): void {
  program
    .command('pull')
    .description('write a row class for each table and view of an existing database')
    .argument('[entry]', `for its settings, if there is an app yet: ${ENTRY_HELP}`)
    .requiredOption('-o, --out <folder>', 'where the files go; none that is there is overwritten')
    .option('-d, --database <name>', 'the database in the settings (default: the default one, or DATABASE_URL)')
    .option('-s, --schema <name>', 'only this schema; repeat it for more', collect)
    .option('-t, --table <name>', 'only this table or view, as name or schema.name; repeat it for more', collect)
    .option('-x, --exclude <name>', 'not this table or view; repeat it for more', collect)
    // Loaded when it is run, since the help needs no database driver.
    .action(async (entry: string | undefined, flags: PullFlags) =>
      (await import('./pull-files.js')).pullFiles(entry, flags),
    );
}
