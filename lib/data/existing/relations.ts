import { tableName, type TablePlace } from '../sql/sql-text.js';
import { TENANT_POLICY } from '../sql/tenancy-sql.js';
import type { AdminSession } from '../schema/session/admin-session.js';
import { OWN_PREFIX } from '../schema/wanted/table-object.js';

export type Privilege = 'SELECT' | 'INSERT' | 'UPDATE' | 'DELETE';

export interface RelationColumn {
  name: string;
  /** A default, its domain's default or an identity gives it a value when an insert does not. */
  isFilled: boolean;
  /** Its collation calls no two different texts equal. */
  isDeterministic: boolean;
  /** What this role may do with it. */
  rights: Privilege[];
}

/** What Postgres knows of a table or a view beyond what the planner reads. Roles and functions are quoted for SQL. */
export interface Relation extends TablePlace {
  kind: 'table' | 'view' | 'materialised view' | 'foreign table';
  owner: string;
  columns: RelationColumn[];
  /** This role may use its schema. */
  isInReach: boolean;
  mayDelete: boolean;
  /** Those behind its defaults that this role may not use. */
  closedSequences: string[];
  /** Every role with a grant on it, and its owner. */
  grantees: { role: string; writes: boolean }[];
  /** One that is not Corbel's, and so may fill in any column. */
  hasInsertTrigger: boolean;
  hasRowSecurity: boolean;
  isForced: boolean;
  policies: { name: string; isPermissive: boolean; isPublic: boolean; bindsThisRole: boolean }[];
  /** The one that Corbel's tenant policy compares. */
  tenantColumn: string | null;
  isPartition: boolean;
  parents: TablePlace[];
  children: TablePlace[];
  /** Of a view: whether it reads as its caller, what it reads, and the functions through which it could read more. */
  isInvoker: boolean;
  sources: TablePlace[];
  functions: string[];
}

const KINDS = `('r', 'p', 'v', 'm', 'f')`;
const places = (oids: string): string => `ARRAY(SELECT json_build_object('schema', home.nspname, 'name', other.relname)
  FROM pg_class other JOIN pg_namespace home ON home.oid = other.relnamespace
  WHERE other.oid IN (${oids}) AND other.oid <> t.oid AND other.relkind IN ${KINDS} ORDER BY home.nspname, other.relname)`;
const usedByView = (catalogue: string): string => `SELECT refobjid FROM pg_rewrite r JOIN pg_depend
  ON classid = 'pg_rewrite'::regclass AND objid = r.oid AND refclassid = '${catalogue}'::regclass WHERE ev_class = t.oid AND t.relkind = 'v'`;

const RELATIONS = `
SELECT nspname AS schema, relname AS name, relowner::regrole::text AS owner,
  CASE relkind WHEN 'v' THEN 'view' WHEN 'm' THEN 'materialised view' WHEN 'f' THEN 'foreign table' ELSE 'table' END AS kind,
  ARRAY(SELECT json_build_object('name', attname,
      'isFilled', atthasdef OR attidentity <> '' OR (SELECT typdefault IS NOT NULL FROM pg_type WHERE oid = atttypid),
      'isDeterministic', NOT EXISTS (SELECT FROM pg_collation WHERE oid = attcollation AND NOT collisdeterministic),
      'rights', ARRAY(SELECT p FROM unnest('{SELECT,INSERT,UPDATE}'::text[]) p WHERE has_column_privilege(t.oid, attnum, p)))
    FROM pg_attribute WHERE attrelid = t.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum) AS columns,
  has_schema_privilege(n.oid, 'USAGE') AS "isInReach", has_table_privilege(t.oid, 'DELETE') AS "mayDelete",
  ARRAY(SELECT DISTINCT format('%s.%I', s.relnamespace::regnamespace, s.relname) FROM pg_attrdef d
    JOIN pg_depend ON classid = 'pg_attrdef'::regclass AND objid = d.oid AND refclassid = 'pg_class'::regclass JOIN pg_class s ON s.oid = refobjid
    WHERE adrelid = t.oid AND CASE s.relkind WHEN 'S' THEN NOT has_sequence_privilege(s.oid, 'USAGE, UPDATE') END) AS "closedSequences",
  ARRAY(SELECT json_build_object('role', CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END,
      'writes', bool_or(privilege_type IN ('INSERT', 'UPDATE', 'DELETE')))
    FROM (SELECT coalesce(relacl, acldefault('r', relowner)) UNION ALL SELECT attacl FROM pg_attribute WHERE attrelid = t.oid) lists (acl), aclexplode(acl)
    WHERE privilege_type IN ('SELECT', 'INSERT', 'UPDATE', 'DELETE') GROUP BY grantee ORDER BY grantee) AS grantees,
  EXISTS (SELECT FROM pg_trigger WHERE tgrelid = t.oid AND tgtype & 7 = 7 AND tgenabled <> 'D' AND NOT starts_with(tgname, '${OWN_PREFIX}')) AS "hasInsertTrigger",
  relrowsecurity AS "hasRowSecurity", relforcerowsecurity AS "isForced",
  ARRAY(SELECT json_build_object('name', polname, 'isPermissive', polpermissive, 'isPublic', polroles = '{0}',
      'bindsThisRole', EXISTS (SELECT FROM unnest(polroles) role WHERE CASE WHEN role = 0 THEN true
        WHEN (SELECT rolsuper OR rolbypassrls FROM pg_roles WHERE rolname = current_user) THEN starts_with(pg_get_userbyid(role), 'corbel_confined')
        ELSE pg_has_role(role, 'USAGE') END))
    FROM pg_policy WHERE polrelid = t.oid ORDER BY polname) AS policies,
  (SELECT min(attname::text) FROM pg_policy p JOIN pg_depend ON classid = 'pg_policy'::regclass AND objid = p.oid
    JOIN pg_attribute ON attrelid = refobjid AND attnum = refobjsubid
    WHERE polrelid = t.oid AND polname = '${TENANT_POLICY}' AND attrelid = t.oid) AS "tenantColumn",
  relispartition AS "isPartition",
  ${places('SELECT inhparent FROM pg_inherits WHERE inhrelid = t.oid')} AS parents,
  ${places('SELECT inhrelid FROM pg_inherits WHERE inhparent = t.oid')} AS children,
  EXISTS (SELECT FROM pg_options_to_table(reloptions) WHERE CASE option_name WHEN 'security_invoker' THEN option_value::boolean END) AS "isInvoker",
  ${places(usedByView('pg_class'))} AS sources,
  ARRAY(SELECT p.oid::regprocedure::text FROM pg_proc p WHERE p.oid IN (${usedByView('pg_proc')})
    AND (prosecdef OR provolatile <> 'i' AND NOT starts_with(proname, '${OWN_PREFIX}')
      AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_proc'::regclass AND objid = p.oid AND deptype = 'e'))) AS functions
FROM pg_class t JOIN pg_namespace n ON n.oid = relnamespace
WHERE relkind IN ${KINDS} AND (nspname, relname) IN (SELECT * FROM unnest($1::name[], $2::name[]))`;

const ALL_NAMES = `SELECT nspname AS schema, relname AS name FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
WHERE relkind IN ${KINDS} AND NOT relispartition AND nspname !~ '^pg_' AND nspname <> 'information_schema'
  AND NOT starts_with(relname, '${OWN_PREFIX}') ORDER BY 1, 2`;

export const isView = ({ kind }: Relation): boolean => kind.endsWith('view');

export const labelOf = ({ schema, name }: TablePlace): string => `${schema}.${name}`;

export const namesInDatabase = (session: AdminSession): Promise<TablePlace[]> => session.query(ALL_NAMES);

/** Some relations, and all that are linked to them by inheritance or read by their views. */
export class Relations {
  private constructor(private readonly byName: ReadonlyMap<string, Relation>) {}

  static async read(session: AdminSession, start: readonly TablePlace[]): Promise<Relations> {
    const byName = new Map<string, Relation>();
    for (let next = start; next.length > 0;) {
      const names = [next.map(({ schema }) => schema), next.map(({ name }) => name)];
      const found = await session.query<Relation>(RELATIONS, names);
      for (const relation of found) byName.set(tableName(relation), relation);
      next = found
        .flatMap(({ parents, children, sources }) => [...parents, ...children, ...sources])
        .filter((place) => !byName.has(tableName(place)));
    }
    return new Relations(byName);
  }

  get all(): Relation[] {
    return [...this.byName.values()];
  }

  at(place: TablePlace): Relation | undefined {
    return this.byName.get(tableName(place));
  }

  /** Those that are reached by following one kind of link, however often. */
  beyond(start: Relation, link: 'parents' | 'children' | 'sources'): Relation[] {
    const reached = new Set([start]);
    for (const relation of reached)
      for (const other of relation[link].flatMap((place) => this.at(place) ?? [])) reached.add(other);
    return [...reached].slice(1);
  }
}
