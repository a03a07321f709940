import type { TablePlace } from '../../sql/sql-text.js';
import type { AdminSession } from '../session/admin-session.js';

/** A right that the URL's role has in the app's own schemas, and the confined role lacks. */
export interface MissingGrant {
  sql: string;
  /** The URL's role can pass it on. */
  isGrantable: boolean;
  /** A row class does not work without it. */
  isNeeded: boolean;
}

/**
 * Ownership is the role's own and not an inherited one, since a provider may make it a member of the roles behind its
 * schemas. Default privileges cover what later migrations make while this version of the app still runs.
 */
const MISSING = `
WITH me AS (SELECT oid FROM pg_roles WHERE rolname = current_user),
declared AS (
  SELECT c.oid, relnamespace FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
  WHERE (nspname::text, relname::text) IN (SELECT * FROM unnest($2::text[], $3::text[]))),
needed AS (
  SELECT oid FROM declared UNION
  SELECT objid FROM pg_depend WHERE classid = 'pg_class'::regclass AND refclassid = 'pg_class'::regclass
    AND deptype = 'a' AND refobjid IN (SELECT oid FROM declared) AND (SELECT relkind FROM pg_class WHERE oid = objid) = 'S'),
schemas AS (
  SELECT * FROM (
    SELECT oid, nspname, oid IN (SELECT relnamespace FROM declared) AS is_needed, nspowner IN (TABLE me)
      OR (pg_get_userbyid(nspowner) = 'pg_database_owner' AND pg_has_role(nspowner, 'USAGE')) AS is_owned
    FROM pg_namespace WHERE nspname !~ '^pg_' AND nspname <> 'information_schema') every
  WHERE is_needed OR is_owned OR nspname = current_schema()),
relations AS (
  SELECT c.oid, relkind, format('%I.%I', nspname, relname) AS name, c.oid IN (TABLE needed) AS is_needed
  FROM pg_class c JOIN schemas ON schemas.oid = relnamespace WHERE relowner IN (TABLE me) OR c.oid IN (TABLE needed)),
missing (target, privilege, is_grantable, is_needed) AS (
  SELECT format('SCHEMA %I', nspname), p, has_schema_privilege(oid, p || ' WITH GRANT OPTION'), is_needed AND p = 'USAGE'
  FROM schemas, unnest('{USAGE,CREATE}'::text[]) p
  WHERE (is_owned OR p = 'USAGE') AND has_schema_privilege(oid, p) AND NOT has_schema_privilege($1::name, oid, p)
  UNION ALL
  SELECT 'TABLE ' || name, p, has_table_privilege(oid, p || ' WITH GRANT OPTION'), is_needed
  FROM relations, unnest('{SELECT,INSERT,UPDATE,DELETE}'::text[]) p
  WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND name <> ALL($4::text[])
    AND has_table_privilege(oid, p) AND NOT has_table_privilege($1::name, oid, p)
  UNION ALL
  SELECT 'SEQUENCE ' || name, p, has_sequence_privilege(oid, p || ' WITH GRANT OPTION'), is_needed
  FROM relations, unnest('{USAGE,SELECT}'::text[]) p
  WHERE CASE relkind WHEN 'S' THEN has_sequence_privilege(oid, p) AND NOT has_sequence_privilege($1::name, oid, p) END
  UNION ALL
  SELECT 'ROUTINE ' || oid::regprocedure, 'EXECUTE', true, false FROM pg_proc
  WHERE pronamespace IN (SELECT oid FROM schemas) AND proowner IN (TABLE me) AND NOT prosecdef
    AND NOT has_function_privilege($1::name, oid, 'EXECUTE'))
SELECT format('GRANT %s ON %s TO %I;', string_agg(privilege, ', '), target, $1::name) AS sql,
  is_grantable AS "isGrantable", bool_or(is_needed) AS "isNeeded"
FROM missing GROUP BY target, is_grantable
UNION ALL
SELECT format('ALTER DEFAULT PRIVILEGES IN SCHEMA %I GRANT %s TO %I;', nspname, rights, $1::name), true, false
FROM schemas, (VALUES ('r', 'SELECT, INSERT, UPDATE, DELETE ON TABLES'), ('S', 'USAGE, SELECT ON SEQUENCES')) kinds (kind, rights)
WHERE has_schema_privilege(schemas.oid, 'CREATE') AND NOT EXISTS (
  SELECT FROM pg_default_acl, aclexplode(defaclacl) WHERE defaclrole IN (TABLE me) AND defaclnamespace = schemas.oid
    AND defaclobjtype::text = kind AND pg_get_userbyid(grantee) = $1::name)`;

/** `withheld` names the views that are not to be granted. */
export function missingGrants(
  session: AdminSession,
  confined: string,
  tables: readonly TablePlace[],
  withheld: readonly string[],
): Promise<MissingGrant[]> {
  const [schemas, names] = [tables.map(({ schema }) => schema), tables.map(({ name }) => name)];
  return session.query<MissingGrant>(MISSING, [confined, schemas, names, withheld]);
}
