import cors from 'cors';
import type { RequestHandler } from 'express';
import type { RouteDescription } from '../../registry/description/description.js';
import { KEY_HEADER, REPLAYED_HEADER } from '../../registry/description/idempotency.js';
import type { Settings } from '../settings/settings.js';

/** Those that Corbel sets, less the ones that a page may read anyway. */
const OWN_HEADERS = [
  'Accept-Ranges',
  'Allow',
  'Content-Disposition',
  'Content-Range',
  'ETag',
  REPLAYED_HEADER,
  'Location',
  'RateLimit',
  'RateLimit-Policy',
  'Retry-After',
  'WWW-Authenticate',
  'X-Omitted-Rows',
  'X-Request-Id',
];

export function corsMiddleware(
  { origin, methods, exposedHeaders: listed, ...rest }: NonNullable<Settings['cors']>,
  routes: readonly RouteDescription[],
): RequestHandler {
  if (rest.allowedHeaders && routes.some(({ idempotency }) => idempotency))
    rest.allowedHeaders = [...new Set([...rest.allowedHeaders, KEY_HEADER])];
  const exposedHeaders = listed?.length === 0 ? [] : [...new Set([...(listed ?? []), ...OWN_HEADERS])];
  const options = { ...rest, ...(methods && { methods }), exposedHeaders, origin: origin.includes('*') ? '*' : origin };
  // The package takes every OPTIONS request for a preflight, which would hide the app's own.
  const [preflight, other] = [cors(options), cors({ ...options, preflightContinue: true })];
  return (request, response, next) =>
    (request.headers['access-control-request-method'] ? preflight : other)(request, response, next);
}
