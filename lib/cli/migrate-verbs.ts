import { relative } from 'node:path';
import { BootError } from '../../registry/errors/boot-error.js';
import { compareTables } from '../data/existing/compare-tables.js';
import type { Decisions, Plan } from '../data/schema/plan/change.js';
import { planMigration } from '../data/schema/generate-migration.js';
import { writeMigration } from '../data/schema/migration-files.js';
import { Migrator } from '../data/schema/migrator.js';
import { applyChanges, renameMistake, renamesWithData, runInDevelopment } from '../data/schema/prepare-schema.js';
import { AdminSession } from '../data/schema/session/admin-session.js';
import { unfitRows } from '../data/schema/unfit-rows.js';
import type { Job } from './migration-targets.js';

// Each verb of `corbel migrate` works on one database, and gives the lines to print.

function describePlan({ changes, notes }: Plan): string[] {
  return [...changes.map(({ summary }) => `  ${summary}`), ...notes.map((note) => `Note: ${note}`)];
}

const warnings = (lines: readonly (string | undefined)[]): string[] =>
  lines.flatMap((line) => (line === undefined ? [] : `Warning: ${line}`));

export async function generate(
  { target, options }: Job,
  decisions: Decisions,
  { name, count }: { name: string; count: boolean },
): Promise<string[]> {
  const plan = await planMigration(target, decisions, options);
  const unfit = count ? await AdminSession.use(target, options, (session) => unfitRows(session, target.tables)) : [];
  if (plan.changes.length === 0)
    return ['No changes: the migrations already match the row classes.', ...describePlan(plan), ...warnings(unfit)];
  return [
    `Wrote ${relative('.', writeMigration(target.folder, name, plan.changes))}`,
    ...describePlan(plan),
    ...warnings([...plan.changes.map(({ warning }) => warning), ...unfit]),
  ];
}

export function sync({ target, options }: Job, decisions: Decisions): Promise<string[]> {
  return Migrator.use(target, options, (migrator) =>
    runInDevelopment(migrator, async (ran) => {
      const plan = await migrator.plan(decisions);
      const undecided = await renamesWithData(migrator, plan);
      if (undecided.length > 0)
        throw new BootError(undecided.map((rename) => renameMistake(rename, 'corbel migrate sync')));
      await applyChanges(migrator, plan.changes);
      return [
        ...ran.map((title) => `Ran ${title}`),
        `Made ${plan.changes.length} change(s).`,
        ...describePlan(plan),
        ...warnings(plan.changes.filter(({ isSafe }) => !isSafe).map(({ warning }) => warning)),
      ];
    }),
  );
}

export async function run({ target, options, settings }: Job): Promise<string[]> {
  const ran = await Migrator.use(target, options, async (migrator) => {
    // A replica of the last release may start with this command, and must not wait for the next release's migration.
    if ((await migrator.read(() => migrator.pending())).length === 0) return [];
    const after = (titles: string[]): Promise<string[]> => Promise.resolve(titles);
    return settings.isProduction ? migrator.run({ after }) : runInDevelopment(migrator, after);
  });
  return ran.length > 0 ? ran.map((title) => `Ran ${title}`) : ['No migration is pending.'];
}

export async function revert({ target, options }: Job): Promise<string[]> {
  const title = await Migrator.use(target, options, (migrator) => migrator.revert());
  return [title === undefined ? 'No migration has run.' : `Reverted ${title}`];
}

export function status({ target, options, app }: Job, { count }: { count: boolean }): Promise<string[]> {
  return Migrator.use(target, options, async (migrator) => {
    const { applied, pending, steps, lacking } = await migrator.read(async () => {
      const files = await migrator.pending();
      return {
        pending: files,
        applied: await migrator.records.applied(true),
        steps: await migrator.records.doneSteps(true),
        lacking: files.length > 0 ? [] : await migrator.lacking(),
      };
    });
    const isCompared = pending.length === 0 && target.tables.some(({ isManaged }) => !isManaged);
    const compared = isCompared ? (await compareTables(migrator.session, target.tables, app.routes)).report : undefined;
    const mismatches = compared?.mistakes ?? [];
    const withProgress = (title: string): string => {
      const own = steps.filter((step) => step.title === title);
      if (own.some(({ direction }) => direction === 'down')) return `${title} (half reverted)`;
      return own.length > 0 ? `${title} (${own.length} step(s) have run)` : title;
    };
    return [
      ...applied.map((title) => `applied  ${withProgress(title)}`),
      ...pending.map(({ title }) => `pending  ${withProgress(title)}`),
      ...lacking.map((summary) => `missing  ${summary}`),
      ...mismatches.map(({ where, message, fix }) => `mismatch ${where}: ${message} ${fix}`),
      ...warnings(compared?.warnings ?? []),
      ...warnings(pending.flatMap(({ doubt }) => doubt?.mistakes.map(({ where, message }) => `${where}: ${message}`))),
      ...warnings(count ? await unfitRows(migrator.session, target.tables) : []),
      pending.length + lacking.length + mismatches.length === 0
        ? 'The database is up to date.'
        : 'The database is behind.',
    ];
  });
}
