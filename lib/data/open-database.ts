import type { Resources } from '../core/resources.js';
import { databaseSettings } from '../settings/settings.js';
import { hasUnknownTypes, learnStoredTypes } from './columns/stored-types.js';
import type { Address } from './connection/address.js';
import { Database, type DatabaseTools } from './connection/database.js';
import type { DatabaseNeed } from './database-needs.js';
import type { OpenDatabase } from './databases.js';
import { learnTables } from './existing/learn-tables.js';
import { prepareTables } from './existing/prepare-tables.js';
import { Operations } from './repository/operations.js';
import { TableAccess } from './repository/table/table-access.js';
import { ruleSettings } from './repository/rules/rule-settings.js';
import { searchSettings } from './repository/reads/search.js';
import { confine } from './schema/confinement.js';
import { schemaTarget, type SchemaSource } from './schema/schema-target.js';
import { AdminSession } from './schema/session/admin-session.js';
import { constraintColumns } from './schema/wanted/features.js';
import { confinedDataSource } from './typeorm/confined-source.js';
import { convertEntityValues } from './typeorm/entity-values.js';
import { adaptUnmanagedWrites } from './typeorm/unmanaged-writes.js';

interface Opening extends Omit<DatabaseTools, 'limits'>, SchemaSource {
  resources: Resources;
}

/** Connects to one database and, unless it is optional, sees to its schema. */
export async function openDatabase(
  { name, optional }: DatabaseNeed,
  address: Address,
  opening: Opening,
): Promise<OpenDatabase> {
  const { app, settings, log, running, codecs, resources } = opening;
  const target = schemaTarget(name, address, opening);
  const { tables } = target;
  const watching = { signal: resources.signal, report: (line: string): void => log.warn({ database: name }, line) };
  const learnTypes = async (): Promise<void> => {
    const unknown = tables.filter(hasUnknownTypes);
    if (unknown.length === 0) return;
    const warnings = await AdminSession.use(address, watching, (session) =>
      learnStoredTypes(unknown, codecs, session.query.bind(session)),
    );
    warnings.forEach(watching.report);
  };
  const constraints = constraintColumns(tables);
  const database = new Database(
    {
      name,
      address,
      tables,
      settings: databaseSettings(settings, name),
      constraints,
      scopeSettings: [...ruleSettings(tables), ...searchSettings(tables)],
      // The boot does not wait for an optional database, so its columns are learnt when it is first reached.
      confine: async () => {
        if (optional) await learnTypes();
        return confine(target, watching);
      },
    },
    { running, codecs, log, limits: settings.limits },
  );
  resources.add(() => database.close());
  const source = await confinedDataSource(database);
  const open: OpenDatabase = {
    database,
    manager: source.manager,
    operationsOn: (table, sibling) => new Operations(new TableAccess(table, database, sibling)),
  };
  convertEntityValues(source, tables, database.tools);
  adaptUnmanagedWrites(source, tables, codecs);
  if (optional) return open;
  const { done, notes, survey } = await prepareTables(target, app.routes, settings.isProduction, watching);
  if (survey) learnTables(survey, constraints);
  // After the migrations, so that the schemas and views which they made are granted or withheld.
  await database.probe();
  await learnTypes();
  if (done.length > 0) log.info({ database: name }, `made ${done.length} change(s) to the schema`);
  for (const change of done) log.debug({ database: name }, change);
  for (const note of notes) log.warn({ database: name }, note);
  return open;
}
