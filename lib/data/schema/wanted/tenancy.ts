import {
  tenantTypeOf,
  type Column,
  type Table,
  type TenantType,
} from '../../../../registry/description/description.js';
import { NO_TENANT_STATE } from '../../sql/postgres-errors.js';
import { quoteName } from '../../sql/sql-text.js';
import {
  ALL_TENANTS,
  currentTenant,
  NO_TENANT,
  TENANT_POLICY,
  TENANT_SETTING,
  tenantFunction,
} from '../../sql/tenancy-sql.js';
import { policy } from './table-object.js';
import type { StoredFunction, Wanted } from './wanted.js';

export function readTenant(type: TenantType): StoredFunction {
  const name = tenantFunction(type);
  const create = `CREATE OR REPLACE FUNCTION ${name}() RETURNS ${type} LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
  setting text := coalesce(current_setting('${TENANT_SETTING}', true), '');
BEGIN
  IF setting IN ('', '${NO_TENANT}') THEN
    RAISE EXCEPTION 'tenant rows were used without a tenant' USING ERRCODE = '${NO_TENANT_STATE}',
      HINT = 'Set ${TENANT_SETTING} to a tenant, or to ${ALL_TENANTS} for all of them.';
  END IF;
  RETURN nullif(setting, '${ALL_TENANTS}')::${type};
END $$`;
  return { name, create };
}

/** In sub-selects, so that Postgres calls the function once a statement and not once a row. */
export function tenantCondition(tenant: Column): string {
  const current = `(SELECT ${currentTenant(tenant)})`;
  return `${tenant.standard ? tenant.name : quoteName(tenant.name)} = ${current} OR ${current} IS NULL`;
}

export function tenancy(table: Table): Wanted {
  const { tenant } = table.auto;
  if (!tenant) return {};
  return {
    functions: [readTenant(tenantTypeOf(tenant))],
    objects: [policy(table, TENANT_POLICY, tenantCondition(tenant))],
  };
}
