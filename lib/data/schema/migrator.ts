import { markAltered, placesOf } from './plan/altered-objects.js';
import type { Decisions, Plan } from './plan/change.js';
import { migrationError } from './files/migration-error.js';
import { inspect, type ExistingTable } from './plan/inspect.js';
import { readMigrations, type MigrationFile } from './migration-files.js';
import { MigrationRecords } from './migration-records.js';
import { libraryVersions } from './plan/plan-library.js';
import { planSchema } from './plan/plan.js';
import { refuseToChangeUnmanaged } from './revert-guard.js';
import { StepwiseRun } from './run-stepwise.js';
import { runWhole } from './run-whole.js';
import type { SchemaTarget } from './schema-target.js';
import { AdminSession, type SchemaOptions } from './session/admin-session.js';
import { inTransaction } from './session/patiently.js';
import { exclusively, holding } from './session/schema-locks.js';
import { sideTablesOf } from './wanted/features.js';

/** Work that shares the first and the last transaction of a run, which are one unless a file runs outside it. */
export interface RunHooks<T> {
  readonly before?: () => Promise<void>;
  readonly beforeEach?: (file: MigrationFile) => Promise<void>;
  readonly after: (ran: string[]) => Promise<T>;
}

const UNCHANGED = 'Nothing was changed.';

/** The migrations and the schema of one database. Migrations are named by their titles. */
export class Migrator {
  /** What this process has run and committed. */
  private readonly ran: string[] = [];

  private constructor(
    readonly session: AdminSession,
    readonly records: MigrationRecords,
    private readonly target: SchemaTarget,
    private readonly files: readonly MigrationFile[],
  ) {}

  static use<T>(target: SchemaTarget, options: SchemaOptions, work: (migrator: Migrator) => Promise<T>): Promise<T> {
    const files = readMigrations(target.folder);
    return AdminSession.use(target, options, async (session) =>
      work(new Migrator(session, await MigrationRecords.of(session), target, files)),
    );
  }

  /** Runs `work` in a transaction that does not wait for other processes' migrations. The next three methods need one. */
  read<T>(work: () => Promise<T>): Promise<T> {
    return inTransaction(this.session, work);
  }

  async pending(): Promise<MigrationFile[]> {
    const applied = new Set(this.files.length === 0 ? [] : await this.records.applied());
    return this.files.filter(({ title }) => !applied.has(title));
  }

  /** What the app needs and the database lacks. One that has begun a later release's migrations is asked for less. */
  async lacking(): Promise<string[]> {
    // In this order, a migration that commits meanwhile is known of before its changes are judged.
    const { changes } = await this.plan();
    const begun = [
      ...(await this.records.doneSteps(true)).map(({ title }) => title),
      ...(await this.records.applied(true)),
    ];
    const isAhead = begun.some((title) => !this.files.some((file) => file.title === title));
    return changes
      .filter(({ isNeeded, isDispensable }) => isNeeded && !(isAhead && isDispensable))
      .map(({ summary }) => summary);
  }

  async plan(decisions?: Decisions, real?: readonly ExistingTable[]): Promise<Plan> {
    const { tables, ownTables } = this.target;
    const managed = tables.filter(({ isManaged }) => isManaged);
    const versions = await libraryVersions(this.session, ownTables);
    const existing = await inspect(this.session, managed, sideTablesOf([], ownTables));
    await markAltered(this.session, placesOf(managed, ownTables), existing);
    return planSchema(this.target, { ...existing, versions }, decisions, real);
  }

  /** Runs the pending migrations. Those that follow each other and stay in the transaction run all or none. */
  async run<T>({ before, beforeEach, after }: RunHooks<T>): Promise<T> {
    const { session, records, ran } = this;
    const turn = await exclusively(session, async () => {
      const pending = await this.runnable();
      const stepwise = pending.find(({ up }) => up.isStepwise);
      if (stepwise && !session.isHolding) return undefined;
      await before?.();
      if (pending.length > 0) await records.prepare();
      const batch = stepwise ? pending.slice(0, pending.indexOf(stepwise)) : pending;
      for (const file of batch) {
        await beforeEach?.(file);
        await runWhole(session, file, file.up, ran.length > 0 ? `Those up to ${ran.at(-1)} stay applied.` : UNCHANGED);
        await records.finish(file, 'up');
      }
      if (stepwise) await beforeEach?.(stepwise);
      const titles = batch.map(({ title }) => title);
      return stepwise ? { titles, stepwise } : { titles, result: await after([...ran, ...titles]) };
    });
    if (!turn) return holding(session, () => this.run({ before, beforeEach, after }));
    ran.push(...turn.titles);
    if (!turn.stepwise) return turn.result;
    await new StepwiseRun(session, records, turn.stepwise, 'up').run(turn.stepwise.up);
    ran.push(turn.stepwise.title);
    return this.run({ beforeEach, after });
  }

  /** Undoes the migration that is half done, or else the last one. */
  async revert(): Promise<string | undefined> {
    const { session, records } = this;
    const last = await exclusively(session, async () => {
      const title = (await records.doneSteps())[0]?.title ?? (await records.applied()).at(-1);
      if (title === undefined) return undefined;
      const file = this.files.find((candidate) => candidate.title === title);
      if (!file)
        throw migrationError(title, `The last migration is not in ${this.target.folder}.`, 'Restore its file.');
      const { down } = file;
      if (!down) throw migrationError(file.path, 'It has no "-- down" part, so it cannot be reverted.', 'Write one.');
      await refuseToChangeUnmanaged(session, this.target.tables, file.path, down);
      if (!down.isStepwise) {
        await runWhole(session, file, down, UNCHANGED);
        await records.finish(file, 'down');
      }
      return { file, down };
    });
    if (last?.down.isStepwise) {
      if (!session.isHolding) return holding(session, () => this.revert());
      await new StepwiseRun(session, records, last.file, 'down').run(last.down);
    }
    return last?.file.title;
  }

  private async runnable(): Promise<MigrationFile[]> {
    const pending = await this.pending();
    const doubt = pending.find((file) => file.doubt)?.doubt;
    if (doubt) throw doubt;
    const undone = pending.length > 0 && (await this.records.doneSteps()).find(({ direction }) => direction === 'down');
    if (undone) throw migrationError(undone.title, 'It is half reverted.', 'Finish that with `corbel migrate revert`.');
    return pending;
  }
}
