import type { TenantType } from '../../../registry/description/description.js';
import { isPlainObject } from '../../../registry/json/plain-object.js';
import type { AnyPrincipal } from '../../../registry/records/principal.js';
import { isUserId, makePrincipal } from '../../core/caller.js';
import { claimAt, type Claims } from '../../core/claim-paths.js';
import { BadTenant, claimedTenant } from '../../core/tenant.js';
import type { JwtSettings } from '../../settings/settings.js';

/** Why a token is refused, in words that are safe to send. */
export class BadToken extends Error {}

function rolesIn(value: unknown): string[] {
  if (typeof value === 'string') return value.split(' ').filter((role) => role !== '');
  if (Array.isArray(value)) return value.filter((role) => typeof role === 'string');
  return isPlainObject(value) ? rolesIn(value.roles) : [];
}

/** Keycloak's `resource_access` lists roles in every client; only those in this service's own audience count. */
export function rolePaths({ rolesClaim, audience = [] }: JwtSettings): string[] {
  return rolesClaim.flatMap((path) =>
    path === 'resource_access' ? audience.map((client) => `${path}.${client}.roles`) : path,
  );
}

/** A claim that is a list needs one allowed item. */
export function isAllowed(claim: unknown, allowed: readonly unknown[]): boolean {
  return Array.isArray(claim) ? claim.some((item) => allowed.includes(item)) : allowed.includes(claim);
}

function checkRequiredClaims(claims: Claims, required: NonNullable<JwtSettings['requiredClaims']>): void {
  for (const [path, allowed] of Object.entries(required)) {
    const claim = claimAt(claims, path);
    if (isAllowed(claim, allowed)) continue;
    // The reason is also sent between quotes in a header.
    const name = path.replace(/[^ -~]|["\\]/g, '?');
    throw new BadToken(
      claim === undefined ? `The token lacks the claim ${name}.` : `The token's claim ${name} has no allowed value.`,
    );
  }
}

export function principalFromClaims(claims: Claims, settings: JwtSettings, tenantType: TenantType): AnyPrincipal {
  if (!Number.isFinite(claims.exp)) throw new BadToken('The token has no expiry (exp).');
  const id = Number.isSafeInteger(claims.sub) ? String(claims.sub) : claims.sub;
  if (!isUserId(id)) throw new BadToken('The token has no subject (sub).');
  if (settings.requiredClaims) checkRequiredClaims(claims, settings.requiredClaims);
  const roles = [...new Set(rolePaths(settings).flatMap((path) => rolesIn(claimAt(claims, path))))];
  const tenant = claimedTenant(claimAt(claims, settings.tenantClaim), tenantType);
  try {
    return makePrincipal({ id, tenant, roles, claims }, tenantType);
  } catch (error) {
    if (!(error instanceof BadTenant)) throw error;
    throw new BadToken(tenantType === 'integer' ? "The token's tenant is not a valid integer." : error.message);
  }
}
