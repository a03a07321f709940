/** Who a job runs as. It never holds a token. */
export interface StoredCaller {
  readonly id: string;
  readonly tenant?: number | string;
  readonly roles?: readonly string[];
  /** Only those that the app's rules name, by their paths. */
  readonly claims?: Readonly<Record<string, unknown>>;
  readonly allTenants?: true;
}

/** What leads from a job back to the request that added it. */
export interface StoredOrigin {
  readonly requestId?: string;
  readonly traceId?: string;
  /** The W3C trace context of the span that added it. */
  readonly traceparent?: string;
}

/** The `data` of a job's row. It is a stored format: add to it, and change nothing. */
export interface Envelope {
  /** JSON as text, since jsonb refuses a NUL, reorders keys and drops the sign of a zero. Absent when there is no input. */
  readonly input?: string;
  /** Absent when nobody was acting, as on a public route. */
  readonly caller?: StoredCaller;
  readonly origin: StoredOrigin;
}
