import type { Claims } from '../../core/claim-paths.js';

const TENANT_PLACEHOLDER = /\{tenantid\}/gi;
/** Nothing that could reshape the URL which it is put into. */
const PLAIN_ID = /^[\w-]{1,64}$/;
const ENTRA_ISSUER =
  /^https:\/\/(?:[\w-]+\.)+(?:microsoftonline\.(?:com|us|cn)|windows\.net|chinacloudapi\.cn|ciamlogin\.com)\/([\w-]+)\//;

export const isPerTenant = (issuer: string): boolean => issuer.search(TENANT_PLACEHOLDER) >= 0;

/** The `iss` that an issuer's tokens have. Undefined if that depends on a `tid`, and this one is not usable. */
export function issuerFor(issuer: string, tid: unknown): string | undefined {
  if (!isPerTenant(issuer)) return issuer;
  return typeof tid === 'string' && PLAIN_ID.test(tid) ? issuer.replace(TENANT_PLACEHOLDER, tid) : undefined;
}

export function isFrom(issuer: string, { iss, tid }: Claims): boolean {
  return typeof iss === 'string' && iss === issuerFor(issuer, tid);
}

/**
 * Whether a key that names an issuer may sign these claims. One Entra tenant has several issuers, one for each version
 * of its tokens, and its keys name just one of them.
 */
export function signsFor(keyIssuer: string, claims: Claims): boolean {
  if (isFrom(keyIssuer, claims)) return true;
  const tenant = ENTRA_ISSUER.exec(issuerFor(keyIssuer, claims.tid) ?? '')?.[1];
  return tenant !== undefined && tenant === ENTRA_ISSUER.exec(String(claims.iss))?.[1];
}
