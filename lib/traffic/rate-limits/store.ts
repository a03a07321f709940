import type { RateLimiterAbstract } from 'rate-limiter-flexible';

/** Where calls are counted. */
export interface CountStore {
  /** How long a request waits for its counts. */
  readonly waitMs: number;
  limiter(options: { points: number; duration: number }): RateLimiterAbstract;
}
