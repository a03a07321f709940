import type { Table } from '../../registry/description/description.js';
import { CallerValue } from '../../registry/records/allow.js';
import { claimAt, withClaim, type Claims } from '../core/claim-paths.js';
import { traceIdIn, type Scope } from '../core/scope.js';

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

/** Who a job runs as when its `cron` added it. */
export const CRON_CALLER = { id: 'cron', allTenants: true } as const satisfies StoredCaller;

function claimsIn(value: unknown): string[] {
  if (value instanceof CallerValue) return value.claim === null ? [] : [value.claim];
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(claimsIn) : [];
}

/** The paths of the claims that `@Allow` rules compare with. The others may be secret or personal, and are not stored. */
export function claimsOfRules(tables: readonly Table[]): string[] {
  return [...new Set(tables.flatMap(({ rules }) => rules.flatMap(({ where }) => claimsIn(where))))];
}

export function callerIn({ principal, allTenants }: Scope, claimPaths: readonly string[]): StoredCaller | undefined {
  if (!principal) return undefined;
  const { id, tenant, roles } = principal;
  const claims = claimPaths.reduce<Claims>((kept, path) => withClaim(kept, path, claimAt(principal.claims, path)), {});
  return { id, tenant, roles, claims, ...(allTenants && { allTenants }) };
}

export function originIn(scope: Scope): StoredOrigin {
  return {
    requestId: scope.requestId,
    traceId: traceIdIn(scope),
    traceparent: scope.app?.tracer?.traceparentIn(scope),
  };
}
