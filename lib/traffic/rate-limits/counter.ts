import { LRUCache } from 'lru-cache';
import { RateLimiterRes, type RateLimiterAbstract } from 'rate-limiter-flexible';

const MAX_SPENT_KEYS = 50_000;

/** Where one key stands after a call. */
export interface Standing {
  readonly isRefused: boolean;
  readonly remaining: number;
  /** When the window ends, by `performance.now()`. */
  readonly endsAt: number;
}

interface Waiter {
  readonly calls: 0 | 1;
  resolve(standing: Standing): void;
  reject(error: unknown): void;
}

/** Counts in the store, and keeps from it the calls whose answer is known. */
export class Counter {
  /** When each spent budget is renewed. The library's own list has no bound, and is scanned whenever it grows. */
  private readonly spent = new LRUCache<string, number>({ max: MAX_SPENT_KEYS });
  /** A key has one command on its way at a time. Calls that arrive meanwhile go together in the next, if one is needed. */
  private readonly queues = new Map<string, Waiter[]>();

  knownRefusal(key: string): Standing | undefined {
    const endsAt = this.spent.get(key);
    return endsAt !== undefined && endsAt > performance.now() ? { isRefused: true, remaining: 0, endsAt } : undefined;
  }

  /** With 0 calls, it only says whether one would be refused. */
  count(limiter: RateLimiterAbstract, key: string, calls: 0 | 1): Promise<Standing> {
    return new Promise((resolve, reject) => {
      const waiter = { calls, resolve, reject };
      if (this.queues.get(key)?.push(waiter)) return;
      const queue = [waiter];
      this.queues.set(key, queue);
      void this.drain(limiter, key, queue);
    });
  }

  private async drain(limiter: RateLimiterAbstract, key: string, queue: Waiter[]): Promise<void> {
    while (queue.length > 0) {
      const batch = queue.splice(0);
      const refusal = this.knownRefusal(key);
      try {
        if (refusal) for (const waiter of batch) waiter.resolve(refusal);
        else await this.send(limiter, key, batch);
      } catch (error) {
        for (const waiter of [...batch, ...queue.splice(0)]) waiter.reject(error);
      }
    }
    this.queues.delete(key);
  }

  private async send(limiter: RateLimiterAbstract, key: string, batch: readonly Waiter[]): Promise<void> {
    const calls = batch.reduce((sum, waiter) => sum + waiter.calls, 0);
    const { consumedPoints, msBeforeNext } = await limiter.consume(key, calls).catch((refusal: unknown) => {
      if (refusal instanceof RateLimiterRes) return refusal;
      throw refusal;
    });
    const endsAt = performance.now() + Math.min(msBeforeNext, limiter.duration * 1000);
    if (consumedPoints >= limiter.points) this.spent.set(key, endsAt);
    let remaining = limiter.points - (consumedPoints - calls);
    for (const waiter of batch) {
      const isRefused = remaining <= 0;
      remaining -= waiter.calls;
      waiter.resolve({ isRefused, remaining: Math.max(remaining, 0), endsAt });
    }
  }
}
