import { tenantTypeOf, type Column, type TenantType } from '../../../registry/description/description.js';

export { ALL_TENANTS, NO_TENANT } from '../../core/tenant.js';

export const TENANT_SETTING = 'corbel.tenant';
export const PRINCIPAL_SETTING = 'corbel.principal';

export const TENANT_POLICY = 'corbel_tenant';
/** Guards a table of Corbel's own that belongs to no row class. */
export const OWN_POLICY = 'corbel_own';

/** Outside the app, as in psql, the database role is the author. */
export const AUTHOR = `coalesce(nullif(current_setting('${PRINCIPAL_SETTING}', true), ''), session_user)`;

/** A function cannot change its result's type, so each type of tenant has its own. */
export const tenantFunction = (type: TenantType): string =>
  type === 'integer' ? 'corbel_tenant' : `corbel_tenant_${type}`;

/** SQL for the caller's tenant, as this column holds it. It is null under `allTenants`, and an error with no tenant. */
export const currentTenant = (column: Column): string => `${tenantFunction(tenantTypeOf(column))}()`;
