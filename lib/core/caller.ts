import type { TenantType } from '../../registry/description/description.js';
import { UsageError } from '../../registry/errors/usage-error.js';
import type { AnyIdentity, AnyPrincipal, Principal } from '../../registry/records/principal.js';
import { canonicalRole, type RoleRule } from '../../registry/syntax/role-expression.js';
import { judgeTenant } from './tenant.js';

export const isUserId = (value: unknown): value is string => typeof value === 'string' && /^[^\0]{1,1024}$/.test(value);

/** A cached principal is shared by requests, so none of them may change it. */
function deepFreeze<T>(value: T): T {
  if (typeof value === 'object' && value !== null && !Object.isFrozen(value))
    Object.values(Object.freeze(value)).forEach(deepFreeze);
  return value;
}

/** A principal's roles, in the form in which they are compared. */
const CANONICAL_ROLES = Symbol('corbel.roles');

/**
 * Every principal is made here, so none has a tenant that its app would refuse. What is added is not enumerable, so a
 * principal still clones, compares and serialises as plain data.
 */
export function makePrincipal(given: Omit<Principal<unknown>, 'hasRole'>, tenantType: TenantType): AnyPrincipal {
  const members = { ...given, tenant: judgeTenant(given.tenant, tenantType) };
  const roles = new Set(members.roles.map(canonicalRole));
  const hasRole = (role: string): boolean => roles.has(canonicalRole(role));
  return deepFreeze(
    Object.defineProperties(members, {
      [CANONICAL_ROLES]: { value: roles },
      hasRole: { value: hasRole },
    }) as AnyPrincipal,
  );
}

/** Checks an identity that the program supplied, and copies it. */
export function principalOf(
  { id, tenant, roles = [], claims = {} }: AnyIdentity,
  tenantType: TenantType,
): AnyPrincipal {
  const userId = Number.isSafeInteger(id) ? String(id) : id;
  if (!isUserId(userId)) throw new UsageError('INVALID_ARGUMENT', 'The id must be a string of 1 to 1024 characters.');
  if (!Array.isArray(roles) || roles.some((role) => typeof role !== 'string'))
    throw new UsageError('INVALID_ARGUMENT', 'The roles must be an array of strings.');
  if (typeof claims !== 'object' || Array.isArray(claims))
    throw new UsageError('INVALID_ARGUMENT', 'The claims must be an object.');
  return makePrincipal(
    { id: userId, tenant, roles: [...(roles as string[])], claims: structuredClone(claims) },
    tenantType,
  );
}

export function ruleTest({ needs, roles }: RoleRule): (principal: AnyPrincipal) => boolean {
  const wanted = roles.map(canonicalRole);
  return (principal) => {
    const held = Reflect.get(principal, CANONICAL_ROLES) as ReadonlySet<string>;
    return needs === 'any' ? wanted.some((role) => held.has(role)) : wanted.every((role) => held.has(role));
  };
}
