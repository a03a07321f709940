import type { RateLimitRecord } from '../records/rate-limit-options.js';

/** One limit of a route. */
export interface RateLimitDescription extends Readonly<RateLimitRecord> {
  /** The same on every route that shares the budget, on every replica, and in the next release of the app. */
  readonly budget: string;
  /** Its name in the headers, which no other limit of the route has. */
  readonly policy: string;
}

/** Whether the route must know who is calling in order to count. */
export const countsCallers = (limits: readonly RateLimitDescription[]): boolean =>
  limits.some(({ per }) => per === 'user' || per === 'tenant');

/** The value of the `RateLimit-Policy` header. */
export const policyHeader = (limits: readonly RateLimitDescription[]): string =>
  limits.map(({ policy, limit, seconds }) => `"${policy}";q=${limit};w=${seconds}`).join(', ');
