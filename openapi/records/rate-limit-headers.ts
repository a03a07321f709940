import type { HeaderObject, ResponseObject, ResponsesObject } from 'openapi3-ts/oas31';
import { policyHeader, type RateLimitDescription } from '../../registry/description/rate-limit.js';

const STATE: HeaderObject = {
  description: 'For each limit, the calls that remain (r) and the seconds until it is renewed (t).',
  schema: { type: 'string' },
};
const RETRY_AFTER: HeaderObject = {
  description: 'The seconds to wait before trying again.',
  schema: { type: 'string' },
};

/** Failed calls count too, so any response may have these headers. */
export function withRateLimitHeaders(
  responses: ResponsesObject,
  limits: readonly RateLimitDescription[],
): ResponsesObject {
  if (limits.length === 0) return responses;
  const policy: HeaderObject = {
    description: `For each limit, the calls allowed (q) in a window of seconds (w): \`${policyHeader(limits)}\`.`,
    schema: { type: 'string' },
  };
  return Object.fromEntries(
    Object.entries(responses as Record<string, ResponseObject>).map(([status, response]) => {
      const wait = ['429', '503'].includes(status) && { 'Retry-After': RETRY_AFTER };
      const headers = { ...response.headers, RateLimit: STATE, 'RateLimit-Policy': policy, ...wait };
      return [status, { ...response, headers }];
    }),
  );
}
