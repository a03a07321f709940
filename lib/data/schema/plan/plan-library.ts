import { BootError } from '../../../../registry/errors/boot-error.js';
import { messageOf } from '../../../../registry/errors/usage-error.js';
import { dollarQuoted, quoteName, quoteText, tableName, when } from '../../sql/sql-text.js';
import type { AdminSession } from '../session/admin-session.js';
import type { LibrarySchema, LibraryUpgrade } from '../wanted/library.js';
import type { Wanted } from '../wanted/wanted.js';
import type { Change } from './change.js';
import type { Site } from './plan-objects.js';
import { confinement } from './plan-tables.js';

/** By schema. One that is not installed has no entry. */
export type LibraryVersions = ReadonlyMap<string, number>;

const ADDITIVE = { isNeeded: true, isSafe: true };

/** Through the catalogue, since even to look a name up takes a right on its schema. */
const RIGHTS = `
SELECT current_user AS role, bool_or(relname = 'version') AS "isInstalled",
  bool_and(has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(t.oid, privilege)) AS "isGranted"
FROM pg_namespace n JOIN pg_class t ON relnamespace = n.oid, unnest('{SELECT,INSERT,UPDATE,DELETE}'::text[]) privilege
WHERE nspname = $1 AND relkind IN ('r', 'p')`;

const versionTable = ({ schema }: LibrarySchema): string => tableName({ schema, name: 'version' });

const mismatch = ({ schema }: LibrarySchema, message: string, fix: string): BootError =>
  new BootError([{ code: 'PACKAGE_MISMATCH', where: `schema ${schema}`, message, fix }]);

function lacksRights({ name, schema }: LibrarySchema, role: string): BootError {
  const grants = `GRANT USAGE ON SCHEMA ${schema} TO ${quoteName(role)}; GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA ${schema} TO ${quoteName(role)};`;
  const message = `It may not use all the tables of ${name}, in the schema ${schema}.`;
  const fix = `As their owner, run: ${grants}`;
  return new BootError([{ code: 'UNSAFE_DATABASE_ROLE', where: `database role ${role}`, message, fix }]);
}

export async function libraryVersions(session: AdminSession, own: readonly Wanted[]): Promise<LibraryVersions> {
  const versions = new Map<string, number>();
  for (const library of own.flatMap((wanted) => wanted.library ?? [])) {
    const [found] = await session.query<{ role: string; isInstalled: boolean; isGranted: boolean }>(RIGHTS, [
      library.schema,
    ]);
    if (!found?.isInstalled) continue;
    if (!found.isGranted) throw lacksRights(library, found.role);
    const [row, other] = await session.query<{ version: number }>(`SELECT version FROM ${versionTable(library)}`);
    if (!row || other)
      throw mismatch(
        library,
        `Its table version must have one row, which says how new the tables of ${library.name} are.`,
        'Restore the row from a backup. If this is a restored backup, check that it was made with every tenant in sight.',
      );
    versions.set(library.schema, row.version);
  }
  return versions;
}

/** The condition lets a migration follow what a development boot did. */
const onlyIf = (condition: string, statements: readonly string[]): string =>
  when(condition, `EXECUTE ${dollarQuoted(`\n${statements.join(';\n')}\n`)}`);

function installation(library: LibrarySchema): Change {
  return {
    ...ADDITIVE,
    summary: `create the tables of ${library.name}, at version ${library.version}`,
    up: onlyIf(`to_regclass(${quoteText(versionTable(library))}) IS NULL`, library.install),
    down: library.uninstall.join(';\n'),
  };
}

function stepsFrom(library: LibrarySchema, from: number): LibraryUpgrade {
  const { name, release, version } = library;
  if (from > version)
    throw mismatch(
      library,
      `Its tables are at version ${from}, and the installed ${name} ${release} knows them only up to version ${version}.`,
      `Install the newer ${name} that upgraded them, or revert that migration.`,
    );
  try {
    return library.upgrade(from);
  } catch (error) {
    const message = `Its tables are at version ${from}, which ${name} ${release} cannot upgrade: ${messageOf(error)}`;
    throw mismatch(library, message, `Upgrade in steps, through older releases of ${name}.`);
  }
}

/** The library knows nothing of Corbel's policies and may make a table anew, so they are made again after its work. */
function upgrade(library: LibrarySchema, from: number, sites: readonly Site[]): Change {
  const { up, concurrent, down } = stepsFrom(library, from);
  const guards = sites
    .filter(({ table, found }) => found && table.schema === library.schema)
    .flatMap((site) => [
      ...site.wanted.map(({ create }) => create),
      ...confinement({ ...site, found: undefined }).map((change) => change.up),
    ]);
  const isAt = (version: number): string => `(SELECT version FROM ${versionTable(library)}) = ${version}`;
  const catalogue = onlyIf(isAt(from), [...up, ...guards]);
  return {
    ...ADDITIVE,
    summary: `upgrade the tables of ${library.name} from version ${from} to ${library.version}`,
    up: [catalogue, ...concurrent.map((sql) => sql.replace(/\sCONCURRENTLY\b/i, ''))].join(';\n'),
    down: onlyIf(isAt(library.version), [...down, ...guards]),
    live: concurrent.length > 0 ? { up: { catalogue, index: concurrent.join(';\n') } } : undefined,
    warning: `Once it has run, a release with an older ${library.name} no longer starts.`,
  };
}

export function libraryChanges(own: readonly Wanted[], versions: LibraryVersions, sites: readonly Site[]): Change[] {
  return own.flatMap(({ library }) => {
    if (!library) return [];
    const found = versions.get(library.schema);
    if (found === undefined) return installation(library);
    return found === library.version ? [] : upgrade(library, found, sites);
  });
}
