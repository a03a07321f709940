import type { LRUCache } from 'lru-cache';
import type { RouteDescription } from '../../../registry/description/description.js';
import { policyHeader, type RateLimitDescription } from '../../../registry/description/rate-limit.js';
import { HttpError } from '../../core/http-error.js';
import type { Exchange } from '../../http/exchange/exchange.js';
import type { SubjectSteps } from '../../http/pipeline.js';
import { isAnyRefused, type Budgets, type Charge, type Standings } from './budgets.js';
import type { Standing } from './counter.js';
import type { Keys } from './keys.js';

export interface LimitTools {
  readonly budgets: Budgets;
  readonly keys: Keys;
  /** The senders that were refused a moment ago, after authentication. */
  readonly justRefused: LRUCache<string, true>;
}

const secondsLeft = ({ endsAt }: Standing): number => Math.max(Math.ceil((endsAt - performance.now()) / 1000), 1);

/** One route's limits. Those by address count first of all, so that bad credentials count, and the rest need the caller. */
export class RouteLimits {
  private readonly byAddress: readonly RateLimitDescription[];
  private readonly byCaller: readonly RateLimitDescription[];
  private readonly policy: string;
  /**
   * A flood that a caller's limit refuses would still be counted by address. So its count waits until that limit has
   * been asked. That hides no guess, since the same credentials were just accepted, unless middleware has its own.
   */
  private readonly mayPostpone: boolean;
  private readonly postponed = new WeakMap<Exchange, Charge[]>();
  private readonly standings = new WeakMap<Exchange, Standings>();

  constructor(
    private readonly route: Pick<RouteDescription, 'rateLimits' | 'middleware'>,
    private readonly tools: LimitTools,
  ) {
    const { rateLimits, middleware } = route;
    this.byAddress = rateLimits.filter(({ per }) => per === 'ip');
    this.byCaller = rateLimits.filter(({ per }) => per !== 'ip');
    this.policy = policyHeader(rateLimits);
    this.mayPostpone = this.byAddress.length > 0 && this.byCaller.length > 0 && middleware.length === 0;
  }

  get steps(): SubjectSteps {
    return {
      beforeMiddleware: this.byAddress.length > 0 ? [(exchange) => this.countAddress(exchange)] : [],
      withCaller: this.byCaller.length > 0 ? [(exchange) => this.countCaller(exchange)] : [],
    };
  }

  private async countAddress(exchange: Exchange): Promise<void> {
    const { budgets, keys, justRefused } = this.tools;
    const charges: Charge[] = [];
    for (const limit of this.byAddress) charges.push({ limit, key: await keys.of(limit, exchange) });
    if (!this.mayPostpone || !justRefused.has(keys.ofSender(exchange)))
      return this.enforce(exchange, await budgets.spend(charges));
    this.postponed.set(exchange, charges);
    this.enforce(exchange, budgets.knownRefusals(charges));
  }

  private async countCaller(exchange: Exchange): Promise<void> {
    const { budgets, keys, justRefused } = this.tools;
    const charges = this.postponed.get(exchange) ?? [];
    // A call whose key cannot be found fails, and counts against the other limits like any failure.
    const failures: unknown[] = [];
    for (const limit of this.byCaller)
      await keys.of(limit, exchange).then(
        (key) => charges.push({ limit, key }),
        (error: unknown) => failures.push(error),
      );
    const standings = await budgets.spend(charges);
    if (this.mayPostpone && isAnyRefused(standings)) justRefused.set(keys.ofSender(exchange), true);
    this.enforce(exchange, standings);
    if (failures.length > 0) throw failures[0];
  }

  /** Sets the headers, and throws if a limit refuses. */
  private enforce(exchange: Exchange, latest: Standings): void {
    const { response } = exchange;
    if (latest.size === 0 || response.headersSent) return;
    const all: Standings = new Map([...(this.standings.get(exchange) ?? []), ...latest]);
    this.standings.set(exchange, all);
    const items = this.route.rateLimits.flatMap((limit) => {
      const standing = all.get(limit);
      return standing ? `"${limit.policy}";r=${standing.remaining};t=${secondsLeft(standing)}` : [];
    });
    response.setHeader('ratelimit-policy', this.policy).setHeader('ratelimit', items.join(', '));
    if (!isAnyRefused(all)) return;
    const wait = Math.max(...[...all.values()].filter(({ remaining }) => remaining === 0).map(secondsLeft));
    throw new HttpError(429, `There were too many calls. Try again in ${wait} s.`, {
      code: 'RATE_LIMITED',
      headers: { 'retry-after': String(wait) },
    });
  }
}
