import { ApiError, ApiNetworkError } from './errors.js';
import type { ApiLimits } from './options.js';

const PASSING_STATUSES = [408, 429, 502, 503, 504];
const MAX_DELAY_MS = 10_000;

function retryAfterMs({ headers }: ApiError): number | undefined {
  const text = headers.get('Retry-After') ?? '';
  const ms = /^\d+$/.test(text) ? Number(text) * 1000 : Date.parse(text) - Date.now();
  return Number.isNaN(ms) ? undefined : ms;
}

/** An earlier attempt with the same key is still running. An app may have changed the status or the body of that error. */
function isInFlight(error: ApiError): boolean {
  if (error.idempotencyKey === undefined || PASSING_STATUSES.includes(error.status)) return false;
  return (
    (error.body as { code?: unknown } | null)?.code === 'IDEMPOTENCY_KEY_IN_USE' || error.headers.has('Retry-After')
  );
}

/** The waits between the attempts of one call. */
export class ApiBackoff {
  private readonly limits: ApiLimits;
  private readonly signals: readonly AbortSignal[];
  private retries = 0;
  private waitedMs = 0;

  constructor(limits: ApiLimits, signals: readonly AbortSignal[]) {
    this.limits = limits;
    this.signals = signals;
  }

  /** Waits until the next attempt is due, or throws the error if there is to be none. */
  async after(error: unknown, leastMs: number = 0): Promise<void> {
    const { retries, retryDelayMs, maxWaitMs } = this.limits;
    const answer = error instanceof ApiError ? (error as ApiError) : undefined;
    // Waiting for the first attempt's outcome is not another try, so only maxWaitMs bounds it.
    const isWaiting = answer !== undefined && retries > 0 && isInFlight(answer);
    const mayPass = answer ? PASSING_STATUSES.includes(answer.status) : error instanceof ApiNetworkError;
    if (!isWaiting && (!mayPass || this.retries >= retries)) throw error;
    // At random, so that the clients of a service that was away do not all come back at once.
    const backoffMs = Math.min(retryDelayMs * 2 ** this.retries, MAX_DELAY_MS) * (0.5 + Math.random() / 2);
    const ms = Math.max(backoffMs, leastMs, (answer && retryAfterMs(answer)) ?? 0);
    if (!isWaiting) this.retries++;
    this.waitedMs += ms;
    if (this.waitedMs > maxWaitMs) throw error;
    await this.sleep(ms);
  }

  /** It ends early at an abort, which the next attempt then throws. */
  private sleep(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        for (const signal of this.signals) signal.removeEventListener('abort', wake);
        resolve();
      };
      const timer = setTimeout(wake, ms);
      for (const signal of this.signals) signal.addEventListener('abort', wake);
      if (this.signals.some(({ aborted }) => aborted)) wake();
    });
  }
}
