import type { TablePlace } from '../../sql/sql-text.js';
import { ALL_TENANTS, OWN_POLICY, TENANT_SETTING } from '../../sql/tenancy-sql.js';
import { PERMIT, permit, policy, trigger, type TableObject } from './table-object.js';
import type { StoredFunction, Wanted } from './wanted.js';

/** Row-level security does not apply to TRUNCATE. */
export const REFUSE_TRUNCATE: StoredFunction = {
  name: 'corbel_refuse_truncate',
  create: `CREATE OR REPLACE FUNCTION corbel_refuse_truncate() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  IF coalesce(current_setting('${TENANT_SETTING}', true), '') NOT IN ('', '${ALL_TENANTS}') THEN
    RAISE EXCEPTION 'TRUNCATE would remove the rows of every tenant' USING ERRCODE = 'insufficient_privilege';
  END IF;
  RETURN NULL;
END $$`,
};

/** The policy of a subject's table. By its name, the boot knows to step down, and to look for views that get around it. */
export const ownPolicy = (table: TablePlace, using: string): TableObject => policy(table, OWN_POLICY, using);

export const hasPolicy = (objects: readonly Pick<TableObject, 'kind'>[]): boolean =>
  objects.some(({ kind }) => kind === 'policy');

/** SQL for whether a table's own permissive policies are in force, which Corbel's would undo. */
export const hasOwnPolicies = (oid: string): string =>
  `(SELECT coalesce(bool_or(polname <> '${PERMIT}') AND NOT bool_or(polname = '${PERMIT}' AND polroles = '{0}'), false)
    FROM pg_policy JOIN pg_class guarded ON guarded.oid = polrelid WHERE polrelid = ${oid} AND polpermissive AND guarded.relrowsecurity)`;

/** What any table with a policy needs beside it. */
export function rowSecurity(table: TablePlace, objects: readonly TableObject[]): Wanted {
  if (!hasPolicy(objects)) return {};
  const { name } = REFUSE_TRUNCATE;
  return {
    functions: [REFUSE_TRUNCATE],
    objects: [permit(table), trigger(table, name, 'BEFORE TRUNCATE', `EXECUTE FUNCTION ${name}()`)],
  };
}
