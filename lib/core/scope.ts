import { AsyncLocalStorage } from 'node:async_hooks';
import type { Request } from 'express';
import type { TenantType } from '../../registry/description/description.js';
import type { DatabaseOptions } from '../../registry/records/options.js';
import type { AnyPrincipal } from '../../registry/records/principal.js';
import type { Class } from '../../registry/types/class.js';
import type { Background } from './background.js';
import type { UnitOfWork } from './unit-of-work.js';

/** Joins an app's work to the traces of an OpenTelemetry SDK. */
export interface Tracer {
  traceIdIn(scope: Scope): string | undefined;
  /** The scope's span as a W3C `traceparent`, for a job to store. */
  traceparentIn(scope: Scope): string | undefined;
  /** Runs an attempt of the scope's job as a span under the stored one. The attempt gives its failure, and never rejects. */
  job<Failure extends { readonly error: unknown }>(
    traceparent: string | undefined,
    attempt: () => Promise<Failure | undefined>,
  ): Promise<Failure | undefined>;
  /** Runs `send` as one span of the current trace, which is all that the trace shows of it. */
  statement<T>(database: string, text: string, send: () => Promise<T>): Promise<T>;
  /** Runs `send` where no instrumentation of the driver records it. */
  unseen<T>(send: () => Promise<T>): Promise<T>;
}

/** A running app, as the floors below its subjects know it. */
export interface RunningApp {
  readonly tenantType: TenantType;
  readonly background: Background;
  /** What one of its subjects opened, such as the `Databases`. */
  part<T extends object>(type: Class<T>): T;
  /** Gives the meaning of a subject's error, such as Postgres's, or else the error itself. */
  translate(error: unknown): unknown;
  /** Passes an unexpected error, which has been logged, to whoever monitors the app. */
  report(error: unknown): void;
  /** There is one only if an SDK was present at boot. */
  readonly tracer?: Tracer;
}

/** The request that code runs for, as the floors below `http/` know it. */
export interface Origin {
  readonly request: Request;
  /** Its method only reads. */
  readonly isSafe: boolean;
  /** Its client left before the answer was complete. */
  readonly isAbandoned: boolean;
  /** Its handler is still at work. */
  readonly isHandling: boolean;
}

/** Who is acting, and in which request and transaction. It follows the code through every `await`. */
export interface Scope {
  readonly app?: RunningApp;
  readonly principal?: AnyPrincipal;
  readonly allTenants?: boolean;
  readonly unit?: UnitOfWork;
  /** What `db()` refers to. */
  readonly database?: DatabaseOptions;
  readonly origin?: Origin;
  readonly job?: { readonly name: string; readonly id: string; readonly timeoutMs: number };
  readonly requestId?: string;
  readonly traceId?: string;
}

const storage = new AsyncLocalStorage<Scope>();
const NOWHERE: Scope = {};

export function currentScope(): Scope {
  return storage.getStore() ?? NOWHERE;
}

/** That of the scope's span, or else of the request's `traceparent` header. */
export function traceIdIn(scope: Scope): string | undefined {
  return scope.app?.tracer?.traceIdIn(scope) ?? scope.traceId;
}

export function enterScope<T>(scope: Scope, run: () => T): T {
  return storage.run(scope, run);
}

/** Runs with the current scope changed in some respects. */
export function withinScope<T>(changes: Scope, run: () => T): T {
  const { app, principal, allTenants, unit, database, origin, job, requestId, traceId } = currentScope();
  return storage.run({ app, principal, allTenants, unit, database, origin, job, requestId, traceId, ...changes }, run);
}

/** Runs as the same caller, but outside the request's transaction, and whether or not its client stays. */
export function apartFromRequest<T>(run: () => T, changes?: Scope): T {
  const request = currentScope().origin?.request;
  const origin = request && { request, isSafe: false, isAbandoned: false, isHandling: false };
  return withinScope({ unit: undefined, origin, ...changes }, run);
}
