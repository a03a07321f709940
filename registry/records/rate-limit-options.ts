import type { Request } from 'express';
import type { Principal } from './principal.js';

type RateLimitKey = string | number | null | undefined;

export interface RateLimitOptions<Tenant = number> {
  /** How many calls one window allows. */
  limit: number;
  /** The length of a window, which starts with its first call. */
  seconds: number;
  /** Who has a budget of their own. A function runs after authentication, and before the body is read. */
  per:
    | 'user'
    | 'tenant'
    | 'ip'
    | ((request: Request, context: { user: Principal<Tenant> | undefined }) => RateLimitKey | Promise<RateLimitKey>);
  /** Limits with one name share one budget, across controllers. The headers show it. */
  name?: string;
}

export type RateLimitRecord = RateLimitOptions<unknown>;
