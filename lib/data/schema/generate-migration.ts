import { BootError } from '../../../registry/errors/boot-error.js';
import { messageOf } from '../../../registry/errors/usage-error.js';
import type { Address } from '../connection/address.js';
import { ScratchDatabase } from '../connection/scratch-database.js';
import { EmbeddedPostgres } from '../embedded/embedded-postgres.js';
import { sqlStateOf } from '../sql/postgres-errors.js';
import type { Change, Decisions, Plan } from './plan/change.js';
import { migrationError } from './files/migration-error.js';
import { inspect, type ExistingTable } from './plan/inspect.js';
import { needsText } from './migration-text.js';
import { Migrator } from './migrator.js';
import { renameMistake } from './prepare-schema.js';
import type { SchemaTarget } from './schema-target.js';
import { AdminSession, type SchemaOptions } from './session/admin-session.js';
import { inTransaction } from './session/patiently.js';
import { makeStandIns, withNeeds } from './stand-ins.js';

const INSUFFICIENT_PRIVILEGE = '42501';

/** A migration that is sound on the user's server may fail on a bare one. */
function explainServer(error: unknown): never {
  if (!(error instanceof BootError)) throw error;
  const advice =
    'It was replayed on a temporary server, without your roles and extensions, because the role in the URL lacks CREATEDB. If it needs them, generate with a role that has it.';
  const explained = error.mistakes.map((mistake) =>
    error.cause ? { ...mistake, fix: `${mistake.fix} ${advice}` } : mistake,
  );
  throw new BootError(explained, { cause: error.cause });
}

async function onTemporaryServer<T>(work: (address: Address) => Promise<T>): Promise<T> {
  const server = await EmbeddedPostgres.startTemporary();
  return server
    .urlOf('scratch')
    .then((url) => work({ url }))
    .catch(explainServer)
    .finally(() => server.stop());
}

/** On the same server if its role may create databases, since the migrations may need that server's extensions. */
async function inEmptyDatabase<T>(server: Address, work: (address: Address) => Promise<T>): Promise<T> {
  const scratch = await ScratchDatabase.create(server).catch((error: unknown) => {
    if (sqlStateOf(error) !== INSUFFICIENT_PRIVILEGE) throw error;
  });
  return scratch ? work(scratch.address).finally(() => scratch.drop()) : onTemporaryServer(work);
}

/** A `@Repo` table may be older than the migrations, so only the real database knows its partitions and constraints. */
async function realTables(target: SchemaTarget, options: SchemaOptions): Promise<ExistingTable[]> {
  const { tables } = target;
  if (tables.every(({ isStandard }) => isStandard)) return [];
  const existing = await AdminSession.use(target, options, (session) =>
    inTransaction(session, () => inspect(session, tables)),
  );
  return existing.tables;
}

/** SQL that the user gave is better refused now than in production. */
async function tryFills({ session }: Migrator, changes: readonly Change[], decisions: Decisions): Promise<void> {
  const fills = decisions.filter(({ action }) => action === 'fill').map(({ column }) => `--fill ${column}`);
  if (fills.length === 0) return;
  await makeStandIns(session, fills.join(', '), needsText(changes));
  for (const { up } of changes)
    await session.query(up).catch((error: unknown) => {
      const fix = `Give SQL that can be the column's default, such as now(), 0 or 'text' with its quotes.`;
      throw migrationError(fills.join(', '), `Postgres refused it: ${messageOf(error)}.`, fix);
    });
}

/**
 * The changes that the existing migrations lack. They are replayed on an empty database to find out, because the
 * development database already has whatever a boot could add.
 */
export async function planMigration(target: SchemaTarget, decisions: Decisions, options: SchemaOptions): Promise<Plan> {
  const real = await realTables(target, options);
  const { name, tables, ownTables, folder } = target;
  const plan = await inEmptyDatabase(target, (address) =>
    Migrator.use({ ...address, name, tables, ownTables, folder }, options, (migrator) =>
      migrator.run({
        beforeEach: ({ path, up }) => makeStandIns(migrator.session, path, up.sql),
        async after() {
          const planned = await migrator.plan(decisions, real);
          const changes = planned.changes.map((change) => withNeeds(change, tables));
          await tryFills(migrator, changes, decisions);
          return { ...planned, changes };
        },
      }),
    ),
  );
  if (plan.possibleRenames.length > 0)
    throw new BootError(plan.possibleRenames.map((rename) => renameMistake(rename, 'corbel migrate generate')));
  return plan;
}
