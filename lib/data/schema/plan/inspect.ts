import type { Table } from '../../../../registry/description/description.js';
import type { TablePlace } from '../../sql/sql-text.js';
import { TENANT_POLICY } from '../../sql/tenancy-sql.js';
import { MADE_BY_CORBEL } from './addition.js';
import type { AdminSession } from '../session/admin-session.js';
import { FOUND_CONSTRAINTS, FOUND_INDEXES, type FoundConstraint, type FoundIndex } from './table-constraints.js';
import { sideTablesOf } from '../wanted/features.js';
import { hasOwnPolicies } from '../wanted/row-security.js';
import { OWN_PREFIX, type TableObject } from '../wanted/table-object.js';

export interface ExistingColumn {
  name: string;
  sqlType: string;
  nullable: boolean;
  default: string | null;
  comment: string | null;
  /** An identity or a generated column, which Postgres fills. */
  isGenerated: boolean;
}

export interface ExistingTable {
  schema: string;
  name: string;
  /** Row-level security is both enabled and forced. */
  isConfined: boolean;
  isPartitioned: boolean;
  /** A migration or a boot made it for a `@Repo` row. */
  isMadeByCorbel: boolean;
  primaryKey: string[];
  /** A trigger that is not Corbel's may fill in any column. */
  hasOtherTriggers: boolean;
  /** The team's permissive policies decide who sees its rows, and Corbel's has not opened it to everyone. */
  hasOwnPolicies: boolean;
  columns: ExistingColumn[];
  /** Only Corbel's own. */
  objects: ExistingObject[];
  /** Whoever made them. They are read only for `@Repo` tables, which may be older than the app. */
  indexes: FoundIndex[];
  constraints: FoundConstraint[];
}

export interface ExistingObject {
  kind: TableObject['kind'];
  name: string;
  /** As Postgres spells it. It is read only for the tables that were asked about. */
  create: string;
  /** A failed concurrent build leaves an index invalid, and a policy or a trigger is so if it was altered. */
  isValid: boolean;
}

/** Any other table may be older than the app, or shared with another, so its columns are only ever made longer. */
export const ownsColumns = (table: Table, found: ExistingTable): boolean =>
  table.isStandard || (found.isMadeByCorbel && table.columns.some(({ auto }) => auto));

export const hasTenantPolicy = (found: ExistingTable | undefined): boolean =>
  found?.objects.some(({ name }) => name === TENANT_POLICY) ?? false;

export interface ExistingFunction {
  name: string;
  body: string;
  /** Such as `stable`, `security definer` or `set timezone`. Those that go without saying are left out. */
  traits: string[];
}

export interface ExistingSchema {
  schemas: string[];
  functions: ExistingFunction[];
  tables: ExistingTable[];
}

/** Reading a definition back waits for its table's lock, so that is only done for the app's own tables. */
const ifOwn = (definition: string): string => `CASE WHEN t.relname = ANY($3) THEN ${definition} END`;

const POLICY = `format('CREATE POLICY %I ON %I.%I AS %s FOR %s TO %s', polname, nspname, t.relname,
  CASE WHEN polpermissive THEN 'PERMISSIVE' ELSE 'RESTRICTIVE' END,
  CASE polcmd WHEN 'r' THEN 'SELECT' WHEN 'a' THEN 'INSERT' WHEN 'w' THEN 'UPDATE' WHEN 'd' THEN 'DELETE' ELSE 'ALL' END,
  CASE polroles WHEN '{0}' THEN 'PUBLIC' ELSE array_to_string(polroles::regrole[], ', ') END)
  || coalesce(' USING (' || pg_get_expr(polqual, polrelid) || ')', '')
  || coalesce(' WITH CHECK (' || pg_get_expr(polwithcheck, polrelid) || ')', '')`;

const TRAITS = `array_remove(ARRAY[CASE provolatile WHEN 'i' THEN 'immutable' WHEN 's' THEN 'stable' END,
  CASE WHEN prosecdef THEN 'security definer' END], NULL)
  || ARRAY(SELECT 'set ' || lower(split_part(setting, '=', 1)) FROM unnest(proconfig) setting)`;

/** A trigger that was disabled counts as missing. */
const CATALOGUE = `
SELECT
  (SELECT coalesce(json_agg(nspname), '[]') FROM pg_namespace) AS schemas,
  (SELECT coalesce(json_agg(json_build_object('name', proname, 'body', prosrc, 'traits', ${TRAITS})), '[]')
    FROM pg_proc WHERE starts_with(proname, $2) AND pg_function_is_visible(oid)) AS functions,
  (SELECT coalesce(json_agg(json_build_object(
    'schema', nspname,
    'name', relname,
    'isConfined', relrowsecurity AND relforcerowsecurity,
    'isPartitioned', relkind = 'p',
    'isMadeByCorbel', obj_description(t.oid, 'pg_class') IS NOT DISTINCT FROM ${MADE_BY_CORBEL},
    'primaryKey', ARRAY(
      SELECT attname FROM pg_constraint, unnest(conkey) WITH ORDINALITY part (number, place), pg_attribute
      WHERE conrelid = t.oid AND contype = 'p' AND attrelid = t.oid AND attnum = number ORDER BY place),
    'hasOtherTriggers', EXISTS (SELECT FROM pg_trigger WHERE tgrelid = t.oid AND NOT tgisinternal AND NOT starts_with(tgname, $2)),
    'hasOwnPolicies', ${hasOwnPolicies('t.oid')},
    'indexes', CASE WHEN t.relname = ANY($4) THEN ${FOUND_INDEXES} ELSE '[]' END,
    'constraints', CASE WHEN t.relname = ANY($4) THEN ${FOUND_CONSTRAINTS} ELSE '[]' END,
    'columns', (
      SELECT coalesce(json_agg(json_build_object(
        'name', attname, 'sqlType', format_type(atttypid, atttypmod), 'nullable', NOT attnotnull,
        'default', ${ifOwn('pg_get_expr(adbin, adrelid)')}, 'comment', col_description(attrelid, attnum),
        'isGenerated', attidentity <> '' OR attgenerated <> '') ORDER BY attnum), '[]')
      FROM pg_attribute LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
      WHERE attrelid = t.oid AND attnum > 0 AND NOT attisdropped),
    'objects', (
      SELECT coalesce(json_agg(object ORDER BY kind, name), '[]') FROM (
        SELECT 'index' AS kind, i.relname AS name, ${ifOwn('pg_get_indexdef(i.oid)')} AS "create", indisvalid AS "isValid"
        FROM pg_index JOIN pg_class i ON i.oid = indexrelid WHERE indrelid = t.oid AND NOT indisprimary
        UNION ALL
        SELECT 'constraint', conname, format('ALTER TABLE %I.%I ADD CONSTRAINT %I %s', nspname, t.relname, conname, ${ifOwn('pg_get_constraintdef(oid)')}), true
        FROM pg_constraint WHERE conrelid = t.oid AND contype IN ('c', 'f')
        UNION ALL
        SELECT 'trigger', tgname, ${ifOwn('pg_get_triggerdef(oid)')}, true FROM pg_trigger WHERE tgrelid = t.oid AND tgenabled IN ('O', 'A')
        UNION ALL
        SELECT 'policy', polname, ${ifOwn(POLICY)}, true FROM pg_policy WHERE polrelid = t.oid
      ) object WHERE starts_with(name, $2))
    )), '[]')
   FROM pg_class t JOIN pg_namespace n ON n.oid = relnamespace
   WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND (nspname = ANY($1) OR relname = ANY($3))) AS tables`;

/** Postgres overrates the cost of queries on its catalogue, and would spend seconds on compiling them. */
export const WITHOUT_JIT = 'SET LOCAL jit = off';

/** What the database holds in the schemas of these tables, and their namesakes elsewhere, which they may have left. */
export async function inspect(
  session: AdminSession,
  tables: readonly Table[],
  others: readonly TablePlace[] = [],
): Promise<ExistingSchema> {
  const places: TablePlace[] = [...tables, ...sideTablesOf(tables), ...others];
  const older = tables.filter(({ isStandard }) => !isStandard).map(({ name }) => name);
  const [schemas, names] = [places.map(({ schema }) => schema), places.map(({ name }) => name)];
  await session.query(WITHOUT_JIT);
  const [found] = (await session.query(CATALOGUE, [schemas, OWN_PREFIX, names, older])) as [ExistingSchema];
  return found;
}
