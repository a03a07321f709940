import { BootError, type Mistake } from '../../../registry/errors/boot-error.js';
import { messageOf } from '../../../registry/errors/usage-error.js';
import { tableName } from '../sql/sql-text.js';
import type { Change, Plan, PossibleRename } from './plan/change.js';
import { Migrator, type RunHooks } from './migrator.js';
import type { SchemaTarget } from './schema-target.js';
import type { SchemaOptions } from './session/admin-session.js';
import { serverErrorIn } from './session/patiently.js';
import { exclusively } from './session/schema-locks.js';

const MAX_LISTED = 8;
const UNDEFINED_COLUMN = '42703';

const behind = (where: string, message: string, fix: string): Mistake => ({
  code: 'SCHEMA_BEHIND',
  where,
  message,
  fix,
});

export function renameMistake({ table, from, to }: PossibleRename, command: string): Mistake {
  const column = `${table.name}.${from}`;
  const fix = `Run \`${command}\` with --rename ${column}=${to[0]}, with --keep ${column} to leave its data where it is, or with --drop ${column}.`;
  return behind(column, `This is a possible rename: no field declares it any more, and ${to.join(', ')} is new.`, fix);
}

export async function applyChanges(migrator: Migrator, changes: readonly Change[]): Promise<void> {
  for (const { up, summary } of changes) {
    migrator.session.activity = `the change "${summary}"`;
    await migrator.session.query(up).catch((cause: unknown) => {
      const fix =
        'None of the changes was made. A new field on a table with rows needs a default that is a constant, or nullable, or `corbel migrate sync --fill table.column=<SQL>`; for anything else, mend the data in a migration.';
      throw new BootError([behind(summary, `Postgres refused: ${messageOf(cause)}.`, fix)], { cause });
    });
  }
}

/** In an empty table a rename would save nothing, so it need not be asked about. */
export async function renamesWithData(migrator: Migrator, { possibleRenames }: Plan): Promise<PossibleRename[]> {
  const withData: PossibleRename[] = [];
  for (const rename of possibleRenames) {
    if ((await migrator.session.query(`SELECT FROM ${tableName(rename.table)} LIMIT 1`)).length > 0)
      withData.push(rename);
  }
  return withData;
}

/**
 * A boot may have made a table before its migration was generated, and without the fields that came later. The
 * migration then passes over the table and fails on its indexes, unless the additive changes come first.
 */
export async function runInDevelopment<T>(migrator: Migrator, after: RunHooks<T>['after']): Promise<T> {
  let hasRun = false;
  const afterRun = (ran: string[]): Promise<T> => {
    hasRun = true;
    return after(ran);
  };
  return migrator.run({ after: afterRun }).catch((error: unknown) => {
    if (hasRun || serverErrorIn(error).code !== UNDEFINED_COLUMN) throw error;
    const before = async (): Promise<void> => {
      const plan = await migrator.plan();
      if ((await renamesWithData(migrator, plan)).length > 0) throw error;
      await applyChanges(
        migrator,
        plan.changes.filter(({ isSafe }) => isSafe),
      );
    };
    return migrator.run({ before, after: afterRun }).catch((later: unknown) => {
      throw hasRun ? later : error;
    });
  });
}

async function bringForward(migrator: Migrator, ran: string[]): Promise<{ done: string[]; notes: string[] }> {
  const plan = await migrator.plan();
  const careful =
    'Write a migration with `corbel migrate generate`, or change this development database with `corbel migrate sync`.';
  const mistakes = [
    ...(await renamesWithData(migrator, plan)).map((rename) => renameMistake(rename, 'corbel migrate sync')),
    ...plan.changes
      .filter(({ isNeeded, isSafe }) => isNeeded && !isSafe)
      .map(({ summary }) => behind(summary, 'This change is not additive, so a boot will not make it.', careful)),
  ];
  if (mistakes.length > 0) throw new BootError(mistakes);
  const safe = plan.changes.filter(({ isSafe }) => isSafe);
  await applyChanges(migrator, safe);
  const unmade = plan.changes
    .filter(({ isSafe }) => !isSafe)
    .map(({ summary }) => `A boot does not ${summary}. ${careful}`);
  return {
    done: [...ran.map((title) => `run ${title}`), ...safe.map(({ summary }) => summary)],
    notes: [...plan.notes, ...unmade],
  };
}

async function requireCurrent(
  migrator: Migrator,
  { name }: SchemaTarget,
): Promise<{ done: string[]; notes: string[] }> {
  const pending = (await migrator.pending()).map(({ title }) => title);
  const lacking = pending.length > 0 ? pending : await migrator.lacking();
  if (lacking.length === 0) return { done: [], notes: [] };
  const listed =
    lacking.slice(0, MAX_LISTED).join('; ') +
    (lacking.length > MAX_LISTED ? `; and ${lacking.length - MAX_LISTED} more` : '');
  const [message, fix] =
    pending.length > 0
      ? [
          `It is behind. These migrations have not run: ${listed}.`,
          'Run `corbel migrate run` before this version starts.',
        ]
      : [
          `It is behind the row classes, and no migration would: ${listed}.`,
          'Run `corbel migrate generate`, ship the file, and run `corbel migrate run`. If it finds nothing to write, the database was changed by hand: repeat the statements that made these in a new migration.',
        ];
  throw new BootError([behind(`database ${name}`, message, fix)]);
}

/** At boot: production only checks the schema; elsewhere, migrations run and additive changes are made. */
export function prepareSchema(
  target: SchemaTarget,
  isProduction: boolean,
  options: SchemaOptions = {},
): Promise<{ done: string[]; notes: string[] }> {
  return Migrator.use(target, options, (migrator) => {
    if (!isProduction) return runInDevelopment(migrator, (ran) => bringForward(migrator, ran));
    const check = (): ReturnType<typeof requireCurrent> => requireCurrent(migrator, target);
    // A replica that has what it needs does not wait for a migration. One that has not may be waiting for just that one.
    return migrator.read(check).catch((error: unknown) => {
      if (error instanceof BootError && error.mistakes[0]?.code !== 'SCHEMA_BEHIND') throw error;
      return exclusively(migrator.session, check);
    });
  });
}
