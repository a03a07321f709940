import type { TenantType } from '../../../registry/description/description.js';
import type { AnyPrincipal } from '../../../registry/records/principal.js';
import { claimAt, withClaim, type Claims } from '../../core/claim-paths.js';
import { claimedTenant } from '../../core/tenant.js';
import type { JwtSettings } from '../../settings/settings.js';
import { isAllowed, rolePaths } from './claims.js';
import { isPerTenant, issuerFor } from './issuers.js';

const NO_ENTRA_TENANT = '00000000-0000-0000-0000-000000000000';

/** What to write for a required claim that does not pass as it stands. */
function requiredValue(path: string, current: unknown, allowed: readonly unknown[], settings: JwtSettings): unknown {
  const isTenant = path === settings.tenantClaim;
  const isRoles = rolePaths(settings).some((roles) => path === roles || path === `${roles}.roles`);
  // To pick one of several would hand out a right that nobody asked for.
  if ((isTenant || isRoles) && new Set(allowed.map(String)).size > 1) return current;
  if (isRoles || path === 'aud') return [current ?? [], allowed[0]].flat();
  return current ?? allowed[0];
}

function withRequiredClaims(given: Claims, settings: JwtSettings): Claims {
  return Object.entries(settings.requiredClaims ?? {}).reduce((claims, [path, allowed]) => {
    const current = claimAt(claims, path);
    return isAllowed(current, allowed)
      ? claims
      : withClaim(claims, path, requiredValue(path, current, allowed, settings));
  }, given);
}

function withIssuer(claims: Claims, issuer: string | undefined, { tenantClaim }: JwtSettings): Claims {
  if (issuer === undefined || !isPerTenant(issuer)) return { ...claims, iss: issuer };
  // Where `tid` is the tenant, a stand-in would put a caller who has none into a tenant of that name.
  const standIn = tenantClaim === 'tid' ? undefined : NO_ENTRA_TENANT;
  const tid = typeof claims.tid === 'number' ? String(claims.tid) : (claims.tid ?? standIn);
  return { ...claims, tid, iss: issuerFor(issuer, tid) };
}

/** The tenant as `requiredClaims` spells it, which may be as digits, as a number or in upper case. */
function tenantAsRequired({ tenant }: AnyPrincipal, settings: JwtSettings, tenantType: TenantType): unknown {
  const allowed = settings.requiredClaims?.[settings.tenantClaim] ?? [];
  if (isAllowed(tenant, allowed)) return tenant;
  return allowed.find((value) => claimedTenant(value, tenantType) === tenant) ?? tenant;
}

/** The claims that an app with these settings accepts, and from which it reads this principal back. */
export function claimsFor(
  who: AnyPrincipal,
  issuers: readonly string[],
  settings: JwtSettings,
  tenantType: TenantType,
): Claims {
  const [rolesPath = 'roles'] = rolePaths(settings);
  const placed: [string, unknown][] = [[settings.tenantClaim, tenantAsRequired(who, settings, tenantType)]];
  if (who.roles.length > 0) placed.push([rolesPath, who.roles]);
  // One path may lie inside the other, and the outer one would then overwrite it.
  placed.sort(([one], [other]) => one.length - other.length);
  const claims = placed.reduce<Claims>((all, [path, value]) => withClaim(all, path, value), {
    ...who.claims,
    sub: who.id,
    aud: settings.audience?.[0],
  });
  const issuer = issuers.find((one) => settings.requiredClaims?.iss?.includes(one)) ?? issuers[0];
  return withIssuer(withRequiredClaims(claims, settings), issuer, settings);
}
