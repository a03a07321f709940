import type { RateLimiterAbstract } from 'rate-limiter-flexible';
import type { RateLimitDescription } from '../../../registry/description/rate-limit.js';
import { unavailable } from '../../core/http-error.js';
import type { Logger } from '../../core/logger.js';
import { withinTime } from '../../core/time-limit.js';
import { Counter, type Standing } from './counter.js';
import type { CountStore } from './store.js';

const WARN_EVERY_MS = 10_000;

/** One limit, and whom it counts this call for. */
export interface Charge {
  readonly limit: RateLimitDescription;
  readonly key: string;
}

export type Standings = Map<RateLimitDescription, Standing>;

export const isAnyRefused = (standings: Standings): boolean =>
  [...standings.values()].some(({ isRefused }) => isRefused);

/** Spends one call from several budgets: from all of them or, short of a race, from none. */
export class Budgets {
  private readonly counter = new Counter();
  private readonly limiters = new Map<string, RateLimiterAbstract>();
  private warnedAt = -Infinity;

  constructor(
    private readonly store: CountStore,
    private readonly whenUnavailable: 'refuse' | 'allow',
    private readonly log: Logger,
  ) {}

  /** The refusals that need no word from the store. */
  knownRefusals(charges: readonly Charge[]): Standings {
    return new Map(
      charges.flatMap(({ limit, key }) => {
        const refusal = this.counter.knownRefusal(key);
        return refusal ? [[limit, refusal] as const] : [];
      }),
    );
  }

  async spend(charges: readonly Charge[]): Promise<Standings> {
    const known = this.knownRefusals(charges);
    if (known.size > 0 || charges.length === 0) return known;
    try {
      return await withinTime(this.spendInStore(charges), this.store.waitMs, 'The store of rate limits');
    } catch (err) {
      if (this.whenUnavailable === 'refuse') throw unavailable('The store of rate limits', err);
      this.warn(err);
      return known;
    }
  }

  /** A count cannot be taken back exactly. So the smallest budget goes first, once the others are seen to have room. */
  private async spendInStore(charges: readonly Charge[]): Promise<Standings> {
    const ordered = charges.toSorted((a, b) => a.limit.limit - b.limit.limit);
    const standings: Standings = new Map();
    const count = async ({ limit, key }: Charge, calls: 0 | 1): Promise<void> =>
      void standings.set(limit, await this.counter.count(this.limiterOf(limit), key, calls));
    await Promise.all(ordered.slice(1).map((charge) => count(charge, 0)));
    for (const charge of ordered) if (!isAnyRefused(standings)) await count(charge, 1);
    return standings;
  }

  private limiterOf({ limit: points, seconds: duration }: RateLimitDescription): RateLimiterAbstract {
    const terms = `${points}/${duration}`;
    const limiter = this.limiters.get(terms) ?? this.store.limiter({ points, duration });
    this.limiters.set(terms, limiter);
    return limiter;
  }

  private warn(err: unknown): void {
    if (performance.now() - this.warnedAt < WARN_EVERY_MS) return;
    this.warnedAt = performance.now();
    this.log.warn({ err }, 'the store of rate limits is unavailable, so calls pass uncounted');
  }
}
