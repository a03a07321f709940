import { constants } from 'node:os';
import type { AppDescription } from '../../registry/description/description.js';
import { Report } from '../../registry/errors/report.js';
import { suggest } from '../../registry/errors/suggest.js';
import { Resources } from '../core/resources.js';
import { starting } from '../core/starting.js';
import { databaseNeeds } from '../data/database-needs.js';
import { DatabaseUrls } from '../data/database-urls.js';
import { schemaTarget, type SchemaSource, type SchemaTarget } from '../data/schema/schema-target.js';
import type { SchemaOptions } from '../data/schema/session/admin-session.js';
import type { Settings } from '../settings/settings.js';
import { CommandError } from './command-error.js';
import { describeEntry } from './entry.js';

export interface TargetOptions {
  database?: string;
  onlyOne?: boolean;
  notInProduction?: boolean;
  lockTimeout?: number;
  wait?: number;
}

/** One database, and how to work on it. */
export interface Job {
  readonly target: SchemaTarget;
  readonly settings: Settings;
  readonly app: AppDescription;
  readonly options: SchemaOptions;
}

/** Left to the default, the process would go and its statement would run on, with its locks. A second signal does that. */
function abortOnSignals(): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    const message = `Stopped by ${name}. The statement was cancelled, and its transaction rolled back. Run the command again to go on.`;
    process.once(name, () => controller.abort(new CommandError(message, 128 + constants.signals[name])));
  }
  return controller.signal;
}

/** Only the databases' own settings are required: a job that migrates needs no token keys or session secrets. */
async function databasesOf(
  entry: string | undefined,
  options: TargetOptions,
): Promise<SchemaSource & { names: string[] }> {
  const report = new Report();
  const { app, settings, ownTables } = await describeEntry(entry);
  const needs = databaseNeeds(app, settings, ownTables.length > 0, report);
  const all = needs.flatMap(({ name, optional }) => (optional ? [] : name));
  report.throwIfAny();

  const { database, onlyOne, notInProduction } = options;
  if (notInProduction && settings.isProduction)
    throw new CommandError('This is for development databases. In production, generate a migration and run it.');
  if (all.length === 0) throw new CommandError(`${app.api.name} has no database.`);
  if (database !== undefined && !all.includes(database))
    throw new CommandError(`The app has no database "${database}". ${suggest(database, all)}`);
  if (database === undefined && onlyOne && all.length > 1)
    throw new CommandError(`Choose one of the app's databases with --database: ${all.join(', ')}.`);
  return { app, settings, ownTables, names: database === undefined ? all : [database] };
}

/** Runs `work` on each of the app's databases and prints the lines that it gives. */
export async function forEachDatabase(
  entry: string | undefined,
  options: TargetOptions,
  work: (job: Job) => Promise<string[]>,
): Promise<void> {
  const { app, settings, ownTables, names } = await databasesOf(entry, options);
  const resources = new Resources({ error: console.error });
  const urls = new DatabaseUrls(settings, resources);
  const { lockTimeout: lockTimeoutMs, wait: waitSeconds } = options;
  const signal = abortOnSignals();
  try {
    for (const name of names) {
      const fix = 'Check that the server is running, and that its URL is right.';
      const labelled = (line: string): string => (names.length > 1 ? `[${name}] ${line}` : line);
      const report = (line: string): void => console.error(labelled(line));
      const lines = await starting(`database ${name}`, fix, async () => {
        const target = schemaTarget(name, await urls.of(name), { app, settings, ownTables });
        return work({ target, settings, app, options: { signal, report, lockTimeoutMs, waitSeconds } });
      });
      console.log(lines.map(labelled).join('\n'));
    }
  } catch (error) {
    if (signal.aborted) throw signal.reason;
    // The command's own verdict is no failure to reach the database.
    throw error instanceof Error && error.cause instanceof CommandError ? error.cause : error;
  } finally {
    await resources.close();
  }
}
