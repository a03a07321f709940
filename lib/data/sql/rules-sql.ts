import { canonicalRole, type RoleRule } from '../../../registry/syntax/role-expression.js';
import { ANONYMOUS_ID } from '../../core/run-as.js';
import { quoteLine } from './sql-text.js';
import { ALL_TENANTS, PRINCIPAL_SETTING, TENANT_SETTING } from './tenancy-sql.js';

// What is defined here is stored in users' databases, as a part of the policies that `@Allow` makes.

/** Those of the caller's roles that rules name, as they are compared, between commas. No rule can name one with a comma. */
export const ROLES_SETTING = 'corbel.roles';
/** A JSON object with each value that rules compare, as text of the type that it is compared in. */
export const CLAIMS_SETTING = 'corbel.claims';
/** The table whose rows this statement writes and reads back, and reads in no other way. */
export const WRITING_SETTING = 'corbel.writing';

const setting = (name: string): string => `current_setting('${name}', true)`;

export const ABOVE_RULES = `${setting(TENANT_SETTING)} = '${ALL_TENANTS}'`;

/** Anonymous callers share one name as authors, which must not make them the owners of each other's rows. */
export const CALLER_ID = `nullif(nullif(${setting(PRINCIPAL_SETTING)}, ''), '${ANONYMOUS_ID}')`;

export function hasRoles({ needs, roles }: RoleRule): string {
  const wanted = roles.map((role) => quoteLine(canonicalRole(role))).join(', ');
  return `string_to_array(${setting(ROLES_SETTING)}, ',') ${needs === 'any' ? '&&' : '@>'} ARRAY[${wanted}]`;
}

export const claimed = (key: string, sqlType: string): string =>
  `(nullif(${setting(CLAIMS_SETTING)}, '')::jsonb ->> ${quoteLine(key)})::${sqlType}`;

/** The triggers that the statement fires get no such leave. */
export const isWriting = (table: string): string =>
  `${setting(WRITING_SETTING)} = ${quoteLine(table)} AND pg_trigger_depth() = 0`;
