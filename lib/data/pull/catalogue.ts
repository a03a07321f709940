import { storedColumns, type StoredColumn } from '../columns/stored-columns.js';
import type { AdminSession } from '../schema/session/admin-session.js';
import {
  FOUND_CONSTRAINTS,
  FOUND_INDEXES,
  type FoundConstraint,
  type FoundIndex,
} from '../schema/plan/table-constraints.js';
import { tableName, type TablePlace } from '../sql/sql-text.js';

/** A table or a view, with what it takes to decide whether it gets a class. */
export interface Listed extends TablePlace {
  readonly kind: 'table' | 'view' | 'foreign table';
  readonly isPartition: boolean;
  /** The one that it belongs to. */
  readonly extension: string | null;
  readonly isReadable: boolean;
  readonly columnNames: readonly string[];
}

interface ColumnFacts {
  readonly name: string;
  readonly comment: string | null;
  /** The SQL of its own default, or else of its domain's. */
  readonly default: string | null;
  readonly isIdentity: boolean;
  /** As declared, which Postgres does not enforce. */
  readonly dimensions: number;
  readonly isReadable: boolean;
}

export interface SourceColumn extends StoredColumn, ColumnFacts {}

export interface SourceTable extends Listed {
  readonly comment: string | null;
  readonly columns: readonly SourceColumn[];
  readonly indexes: readonly FoundIndex[];
  readonly constraints: readonly FoundConstraint[];
}

const LISTED = `
SELECT nspname AS schema, relname AS name, relispartition AS "isPartition",
  CASE WHEN relkind IN ('v', 'm') THEN 'view' WHEN relkind = 'f' THEN 'foreign table' ELSE 'table' END AS kind,
  (SELECT min(extname::text) FROM pg_depend JOIN pg_extension e ON e.oid = refobjid
    WHERE deptype = 'e' AND classid = 'pg_class'::regclass AND objid = t.oid) AS extension,
  has_schema_privilege(n.oid, 'USAGE') AND has_any_column_privilege(t.oid, 'SELECT') AS "isReadable",
  ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = t.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum) AS "columnNames"
FROM pg_class t JOIN pg_namespace n ON n.oid = relnamespace
WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND nspname !~ '^pg_' AND nspname <> 'information_schema'
ORDER BY nspname <> 'public', nspname, relname`;

const DETAILS = `
SELECT obj_description(t.oid, 'pg_class') AS comment, ${FOUND_INDEXES} AS indexes, ${FOUND_CONSTRAINTS} AS constraints,
  ARRAY(SELECT json_build_object('name', attname, 'comment', col_description(t.oid, attnum),
      'default', coalesce(pg_get_expr(adbin, adrelid), pg_get_expr(typdefaultbin, 0)), 'isIdentity', attidentity <> '',
      'dimensions', attndims, 'isReadable', has_column_privilege(t.oid, attnum, 'SELECT'))
    FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
    WHERE attrelid = t.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum) AS facts
FROM unnest($1::name[], $2::name[]) WITH ORDINALITY asked (home, name, place)
JOIN pg_namespace n ON nspname = asked.home JOIN pg_class t ON relnamespace = n.oid AND relname = asked.name
ORDER BY asked.place`;

type Details = Pick<SourceTable, 'comment' | 'indexes' | 'constraints'> & { facts: ColumnFacts[] };

/** Every table and view that is not Postgres's own. Those of `public` come first. */
export const listTables = (session: AdminSession): Promise<Listed[]> => session.query(LISTED);

/** It needs the snapshot in which the tables were listed. */
export async function describeTables(session: AdminSession, tables: readonly Listed[]): Promise<SourceTable[]> {
  const places = [tables.map(({ schema }) => schema), tables.map(({ name }) => name)];
  const details = await session.query<Details>(DETAILS, places);
  const stored = new Map(tables.map((table) => [tableName(table), [] as StoredColumn[]]));
  for (const column of await storedColumns(tables, session.query.bind(session)))
    stored.get(tableName({ schema: column.schema, name: column.table }))?.push(column);
  return tables.map((table, at) => {
    const { facts, ...rest } = details[at] as Details;
    const own = stored.get(tableName(table)) ?? [];
    return {
      ...table,
      ...rest,
      columns: own.map((column, place) => ({ ...column, ...(facts[place] as ColumnFacts) })),
    };
  });
}
