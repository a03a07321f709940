import type { Request } from 'express';
import { isMutating } from '../../../registry/syntax/methods.js';
import { HttpError } from '../../core/http-error.js';
import type { Settings } from '../../settings/settings.js';

/** A request with neither header does not come from a browser, so nobody was tricked into sending it. */
function isFromOwnSite(request: Request): boolean {
  const { origin, 'sec-fetch-site': site } = request.headers;
  if (site !== undefined) return site === 'same-origin' || site === 'none';
  return origin === undefined || (URL.canParse(origin) && new URL(origin).host === request.host);
}

/** Refuses a write that a browser sends on behalf of another origin. SameSite=Lax alone lets sibling subdomains through. */
export function crossSiteGuard({ session, cors, baseUrl }: Settings): (request: Request) => void {
  const trusted = new Set([
    ...(session.trustedOrigins ?? []),
    ...(cors?.credentials ? cors.origin : []),
    ...(baseUrl ? [new URL(baseUrl).origin] : []),
  ]);
  return (request) => {
    if (!isMutating(request.method) || isFromOwnSite(request) || trusted.has(request.headers.origin ?? '')) return;
    throw new HttpError(403, 'A write that uses the session cookie must come from this site.', {
      code: 'CROSS_SITE_REQUEST',
    });
  };
}
