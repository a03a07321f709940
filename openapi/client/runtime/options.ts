/** Text, or a function that is asked before each attempt. Without a value, nothing is sent. */
export type ApiSecret = string | (() => string | null | undefined | Promise<string | null | undefined>);

/** What may be set for the whole client, and again for one call. */
export interface ApiCallOptions {
  /** Sent beside those that the operation declares. */
  headers?: Record<string, string | undefined> | undefined;
  /** Ends the call, with its waits and its stream. */
  signal?: AbortSignal | undefined;
  /** How often a read, or a write with an idempotency key, is tried again. The default is 3. */
  retries?: number | undefined;
  /** The first wait before a retry, which then doubles up to 10 seconds. The default is 250. */
  retryDelayMs?: number | undefined;
  /** The most that the waits between attempts may add up to. The default is 60,000. */
  maxWaitMs?: number | undefined;
  /** The longest wait for an answer to begin, and then for each further part of it. The default is 60,000. */
  timeoutMs?: number | undefined;
}

export interface ApiOptions<TKey extends string = string> extends ApiCallOptions {
  /** Such as `https://api.example.com`. In a browser it may be a path, or `''` for the page's own origin. */
  baseUrl: string;
  /** Sent in `Authorization` to the operations that take a token. */
  token?: ApiSecret | undefined;
  /** By the name of their header. */
  apiKeys?: [TKey] extends [never] ? undefined : { [TName in TKey]?: ApiSecret | undefined } | undefined;
  /** `include` lets a browser send its cookies to another origin. */
  credentials?: 'omit' | 'same-origin' | 'include' | undefined;
  /** Outside a browser, where to keep the cookies that the service sets. They are sent with every call. */
  cookies?: Map<string, string> | undefined;
  fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined;
}

export type ApiLimits = Record<'retries' | 'retryDelayMs' | 'maxWaitMs' | 'timeoutMs', number>;

const DEFAULT_LIMITS: ApiLimits = { retries: 3, retryDelayMs: 250, maxWaitMs: 60_000, timeoutMs: 60_000 };
/** A longer timer would fire at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** The limits of a call. Each layer replaces what the one before it said. */
export function limitsOf(...layers: ApiCallOptions[]): ApiLimits {
  const limits = { ...DEFAULT_LIMITS };
  for (const name of Object.keys(limits) as (keyof ApiLimits)[]) {
    const value = layers.reduce((chosen, layer) => layer[name] ?? chosen, limits[name]);
    const least = name.endsWith('DelayMs') || name === 'timeoutMs' ? 1 : 0;
    if (!(value >= least)) throw new TypeError(`${name} must be a number from ${least}, and is ${value}.`);
    limits[name] = Math.min(value, MAX_TIMER_MS);
  }
  return limits;
}
