import type { Command } from 'commander';
import { drawBlueprint } from '../bootstrap/blueprint.js';
import { migrationsFolder, readMigrations } from '../data/schema/migration-files.js';
import { CommandError } from './command-error.js';
import { ENTRY_HELP, loadEntry } from './entry.js';

async function check(entry: string | undefined, { strict }: { strict?: boolean }): Promise<void> {
  const { api, settings: given } = await loadEntry(entry);
  // Imported here, so that no other command loads what reads signatures.
  const { signatureWarnings, withExactTypes } = await import('./signature-warnings.js');
  const blueprint = await drawBlueprint(api, given).catch(async (error: unknown) => {
    throw await withExactTypes(error, api);
  });
  const { app, settings, databases } = blueprint;
  const ofApp = await signatureWarnings(blueprint);
  const migrations = databases.flatMap(({ name }) => readMigrations(migrationsFolder(settings.migrationsDir, name)));
  const doubts = migrations.flatMap(({ doubt }) => doubt?.mistakes ?? []);
  const warnings = [...ofApp, ...doubts.map(({ where, message, fix }) => `${where}: ${message} ${fix}`)];
  for (const warning of warnings) console.error(`warning: ${warning}`);
  if (strict && warnings.length > 0)
    throw new CommandError(`${api.name} has ${warnings.length} warning(s), and --strict allows none.`);
  console.log(
    `${api.name} is ok: ${app.routes.length} route(s), ${app.tables.length} table(s), ${migrations.length} migration(s).`,
  );
}

export function addCheckCommand(program: Command): void {
  program
    .command('check')
    .description('run every boot check, with no port or database')
    .argument('[entry]', ENTRY_HELP)
    .option('--strict', 'fail on warnings too')
    .action(check);
}
