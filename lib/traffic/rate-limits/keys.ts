import { hash } from 'node:crypto';
import type { RateLimitDescription } from '../../../registry/description/rate-limit.js';
import { UsageError } from '../../../registry/errors/usage-error.js';
import type { Exchange } from '../../http/exchange/exchange.js';
import { networkOf } from './address.js';

/** Gives the keys that calls are counted under. They are hashes, so they have one size and give no secret away. */
export class Keys {
  constructor(
    private readonly namespace: string,
    private readonly ipv6Prefix: number,
    /** The headers that say who is calling. */
    private readonly credentials: readonly string[],
  ) {}

  async of({ budget, per }: RateLimitDescription, exchange: Exchange): Promise<string> {
    if (typeof per !== 'function') return this.hashed(budget, this.caller(per, exchange));
    const key: unknown = await per(exchange.request, { user: exchange.principal });
    if (key === undefined || key === null || key === '') return this.hashed(budget, this.caller('user', exchange));
    if (typeof key === 'string' || typeof key === 'number') return this.hashed(budget, ['key', String(key)]);
    throw new UsageError(
      'INVALID_ARGUMENT',
      `The function of a @RateLimit on ${exchange.route} gave neither a string, a number nor nothing.`,
    );
  }

  /** The same for calls that come to one route from one address with the same credentials. */
  ofSender(exchange: Exchange): string {
    const { request, route = '' } = exchange;
    const presented = this.credentials.map((name) => request.headers[name]);
    return this.hashed(route, [request.method, ...this.caller('ip', exchange), ...presented]);
  }

  /** One who has no tenant counts as a user, and one who is no user as an address. Ids may repeat across tenants. */
  private caller(per: 'user' | 'tenant' | 'ip', { principal, request }: Exchange): unknown[] {
    if (per === 'ip' || !principal) return ['ip', networkOf(request, this.ipv6Prefix)];
    const { tenant, id } = principal;
    return per === 'tenant' && tenant !== undefined ? ['tenant', tenant] : ['user', tenant, id];
  }

  private hashed(budget: string, who: readonly unknown[]): string {
    return hash('sha256', JSON.stringify([this.namespace, budget, ...who]), 'base64url');
  }
}
