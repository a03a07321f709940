import type { RateLimitOptions, RateLimitRecord } from '../registry/records/rate-limit-options.js';
import { onClassOrMethod, type ClassOrMethodDecorator } from './recording.js';

/**
 * Allows `limit` calls in `seconds`, across all replicas, and answers the rest with 429. On a class, its routes share
 * the budget. A method's limit applies beside its class's.
 *
 * @example
 * @RateLimit({ limit: 5, seconds: 60, per: 'ip' }) @Post('/login') login(@Body() form: Login) {}
 */
export function RateLimit<Tenant = number>(options: RateLimitOptions<Tenant>): ClassOrMethodDecorator {
  return onClassOrMethod('RateLimit', (record) => record.rateLimits.unshift({ ...options } as RateLimitRecord));
}
