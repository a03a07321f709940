import { CHANGES_PREFIX } from '../../sql/changes-sql.js';
import { HISTORY_PREFIX } from '../../sql/history-sql.js';
import { RULE_PREFIX } from '../../sql/postgres-errors.js';
import { OWN_POLICY, TENANT_POLICY } from '../../sql/tenancy-sql.js';
import type { AdminSession } from '../session/admin-session.js';

// Views and SECURITY DEFINER functions act as their owner, so stepping down does not confine them.

const MAX_LISTED = 8;

/** A view that shows rows which a policy should hide. */
export interface OpenView {
  /** Qualified, and quoted for SQL. */
  name: string;
  /** The confined role can read or write it. */
  isUsable: boolean;
  /** That role has a grant on it which this connection can take back. */
  isRevocable: boolean;
}

const BYPASSING = 'SELECT oid FROM pg_roles WHERE rolsuper OR rolbypassrls';

/** A view over an open view is open too, whoever owns it. */
const OPEN_VIEWS = `
WITH RECURSIVE reads AS (
  SELECT v.oid AS reader, v.relowner AS owner, refobjid AS source
  FROM pg_class v JOIN pg_rewrite r ON ev_class = v.oid
  JOIN pg_depend ON classid = 'pg_rewrite'::regclass AND objid = r.oid AND refclassid = 'pg_class'::regclass
  WHERE relkind = 'v' AND relnamespace NOT IN ('pg_catalog'::regnamespace, 'information_schema'::regnamespace)
    AND NOT EXISTS (SELECT FROM pg_options_to_table(reloptions)
      WHERE CASE option_name WHEN 'security_invoker' THEN option_value::boolean END)
), exposing AS (
  SELECT reader FROM reads WHERE owner IN (${BYPASSING}) AND source IN (
    SELECT polrelid FROM pg_policy WHERE polname IN ('${TENANT_POLICY}', '${OWN_POLICY}') OR starts_with(polname, '${RULE_PREFIX}')
      OR starts_with(polname, '${HISTORY_PREFIX}') OR starts_with(polname, '${CHANGES_PREFIX}') OR polrelid = to_regclass('corbel_sessions'))
  UNION SELECT reads.reader FROM reads JOIN exposing ON source = exposing.reader
)
SELECT format('%s.%I', relnamespace::regnamespace, relname) AS name,
  has_any_column_privilege($1::name, oid, 'SELECT, INSERT, UPDATE') OR has_table_privilege($1::name, oid, 'DELETE') AS "isUsable",
  pg_has_role(relowner, 'USAGE') AND EXISTS (SELECT FROM aclexplode(relacl) WHERE pg_get_userbyid(grantee) = $1::name) AS "isRevocable"
FROM pg_class WHERE oid IN (TABLE exposing) ORDER BY 1`;

/** Those of extensions, and those that only a trigger can call, are left out. */
const DEFINER_FUNCTIONS = `
SELECT oid::regprocedure::text AS name FROM pg_proc p
WHERE prosecdef AND proowner IN (${BYPASSING}) AND prorettype NOT IN ('trigger'::regtype, 'event_trigger'::regtype)
  AND has_function_privilege($1::name, oid, 'EXECUTE') AND has_schema_privilege($1::name, pronamespace, 'USAGE')
  AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_proc'::regclass AND objid = p.oid AND deptype = 'e')
ORDER BY 1 LIMIT ${MAX_LISTED}`;

export const openViews = (session: AdminSession, confined: string): Promise<OpenView[]> =>
  session.query<OpenView>(OPEN_VIEWS, [confined]);

export const invokerSql = (views: readonly OpenView[]): string =>
  views.map(({ name }) => `ALTER VIEW ${name} SET (security_invoker = true);`).join(' ');

/** Postgres does not record what a function reads, so this cannot be more than a warning. */
export async function warnOfFunctions(session: AdminSession, confined: string): Promise<void> {
  const functions = await session.query<{ name: string }>(DEFINER_FUNCTIONS, [confined]);
  const mends = functions.map(({ name }) => `ALTER ROUTINE ${name} SECURITY INVOKER;`).join(' ');
  if (mends)
    session.options.report?.(
      `Some functions run as a role that bypasses row-level security. If they use tenant rows, run: ${mends}`,
    );
}
