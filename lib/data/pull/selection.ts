import { suggest } from '../../../registry/errors/suggest.js';
import { UsageError } from '../../../registry/errors/usage-error.js';
import { OWN_PREFIX } from '../schema/wanted/table-object.js';
import type { TablePlace } from '../sql/sql-text.js';
import type { Listed } from './catalogue.js';

/** An empty list asks for all. A table is written `name` or `schema.name`. */
export interface Selection {
  readonly schemas: readonly string[];
  readonly tables: readonly string[];
  readonly excluded: readonly string[];
}

const MIGRATION_TABLES = new Set([
  '__diesel_schema_migrations',
  '__drizzle_migrations',
  '__EFMigrationsHistory',
  '_prisma_migrations',
  '_sqlx_migrations',
  'alembic_version',
  'ar_internal_metadata',
  'databasechangelog',
  'databasechangeloglock',
  'django_migrations',
  'flyway_schema_history',
  'goose_db_version',
  'knex_migrations',
  'knex_migrations_lock',
  'kysely_migration',
  'kysely_migration_lock',
  'pgmigrations',
  'schema_migrations',
  'SequelizeMeta',
  'typeorm_metadata',
]);
/** Those of TypeORM's and Laravel's table `migrations`, a name that an app's own table may have too. */
const MIGRATIONS_COLUMNS = ['id,timestamp,name', 'id,migration,batch'];

export const labelOf = ({ schema, name }: TablePlace): string => (schema === 'public' ? name : `${schema}.${name}`);

const spellingsOf = ({ schema, name }: TablePlace): string[] => [name, `${schema}.${name}`];

/** Why a table gets a class only if it is asked for by name. */
export function whyPassedOver({ schema, name, isPartition, extension, columnNames }: Listed): string | undefined {
  if (name.startsWith(OWN_PREFIX) || schema.startsWith(OWN_PREFIX)) return "it is Corbel's own";
  if (extension !== null) return `it belongs to the extension ${extension}`;
  if (isPartition) return "it is a partition, whose rows its parent's class reads";
  if (MIGRATION_TABLES.has(name) || (name === 'migrations' && MIGRATIONS_COLUMNS.includes(columnNames.join())))
    return "it is a migration tool's own";
  return undefined;
}

function whyImpossible({ columnNames, isReadable }: Listed): string | undefined {
  if (columnNames.length === 0) return 'it has no columns';
  return isReadable ? undefined : 'this role may not read it';
}

function requireKnown(asked: readonly string[], known: readonly string[], lack: string): void {
  const unknown = asked.find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw new UsageError('INVALID_ARGUMENT', `${lack} "${unknown}". ${suggest(unknown, new Set(known))}`);
}

/** The tables that get a class, and a line for each that was in reach of the selection and gets none. */
export function select(
  all: readonly Listed[],
  { schemas, tables, excluded }: Selection,
): { chosen: Listed[]; leftOut: string[] } {
  const inSchemas = all.filter(({ schema }) => schemas.length === 0 || schemas.includes(schema));
  requireKnown(
    schemas,
    all.map(({ schema }) => schema),
    'There are no tables in a schema',
  );
  requireKnown(tables, inSchemas.flatMap(spellingsOf), 'There is no table');
  requireKnown(excluded, all.flatMap(spellingsOf), 'There is no table');
  const [chosen, leftOut]: [Listed[], string[]] = [[], []];
  for (const table of inSchemas) {
    const isIn = (names: readonly string[]): boolean => spellingsOf(table).some((name) => names.includes(name));
    if (isIn(excluded) || (tables.length > 0 && !isIn(tables))) continue;
    const why = (isIn(tables) ? undefined : whyPassedOver(table)) ?? whyImpossible(table);
    if (why) leftOut.push(`${labelOf(table)}: ${why}`);
    else chosen.push(table);
  }
  return { chosen, leftOut };
}
