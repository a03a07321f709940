import { usesContext, type AppDescription, type RouteDescription } from '../description/description.js';
import { isNullable, isScalar } from '../description/shape.js';
import { isMutating } from '../syntax/methods.js';
import type { Conduct } from './conduct.js';

type Statuses = number | false | undefined | readonly Statuses[];

/** What the rest of an app lets happen to its routes. */
export interface Circumstances {
  readonly invalidInput: readonly number[];
  /** Middleware runs before every route, and may take any time. */
  readonly hasMiddleware: boolean;
  readonly hasIdentify: boolean;
  readonly hasCallerHooks: boolean;
  readonly hasDatabase: boolean;
  /** A table can turn a caller away. */
  readonly guardsRows: boolean;
}

export function circumstancesOf(
  app: Pick<AppDescription, 'options' | 'routes' | 'hooks' | 'tables' | 'databaseUses' | 'runAppMethods'>,
): Circumstances {
  const { options, routes, hooks, tables, databaseUses, runAppMethods } = app;
  const hasOwnTables =
    (options.jobs ?? []).length > 0 || routes.some((route) => route.idempotency ?? usesContext(route, 'session'));
  return {
    invalidInput: [400, options.invalidInputStatus ?? 400],
    hasMiddleware: (options.middleware ?? []).length + runAppMethods.length > 0,
    hasIdentify: hooks.identify !== undefined,
    hasCallerHooks: hooks.identify !== undefined || hooks.authenticators.length > 0,
    hasDatabase: Boolean(options.database) || hasOwnTables || tables.length + databaseUses.length > 0,
    guardsRows: tables.some(
      ({ auto, rules, hasHistory }) =>
        (auto.tenant ?? auto.createdBy ?? auto.updatedBy) !== undefined || rules.length > 0 || hasHistory,
    ),
  };
}

function findsNothing(route: RouteDescription, { mayGiveNull, mayGiveUndefined }: Conduct): boolean {
  const { shape } = route.success;
  if (mayGiveNull && !(shape && isNullable(shape))) return true;
  const isOtherwiseAnswered =
    route.crud !== undefined || usesContext(route, 'response') || route.responses.some(({ status }) => status === 204);
  return mayGiveUndefined && shape !== undefined && !isOtherwiseAnswered;
}

function resultStatuses(route: RouteDescription, conduct: Conduct): Statuses {
  const { status, shape, untyped } = route.success;
  // Bytes that come from another function may be its `reply.file`.
  const sendsFile =
    conduct.sendsFile || (shape && isScalar(shape, 'file') && conduct.mayGiveNull && conduct.givesUnknown);
  return [
    findsNothing(route, conduct) && 404,
    conduct.mayGiveUndefined && untyped && status === 200 && !usesContext(route, 'response') && 204,
    sendsFile && [206, 304, 400, 403, 404, 412, 416],
    conduct.redirects,
  ];
}

/**
 * What Corbel itself can answer for a route, beyond what `Responses.finish` infers from its input and its access.
 *
 * @param conduct That of its method. A generated route has none.
 */
export function ownStatuses(route: RouteDescription, conduct: Conduct | undefined, app: Circumstances): number[] {
  const { access, bindings, guards, idempotency, middleware, path } = route;
  const readsBody = idempotency !== undefined || bindings.some(({ kind }) => kind === 'body');
  const hasCaller = access.kind !== 'open';
  // Any code that waits may be waiting for the database, since `db()` needs nothing injected.
  const codeWaits =
    Boolean(conduct?.waits) || Boolean(conduct?.givesUnknown) || guards.length > 0 || (hasCaller && app.hasCallerHooks);
  const takesOver = usesContext(route, 'response') || middleware.length > 0 || app.hasMiddleware;
  const statuses: Statuses[] = [
    // First, so that it is the one which an override by the type of all errors finds.
    500,
    conduct && resultStatuses(route, conduct),
    // A broken percent-encoding is refused even if nothing reads the parameter.
    path.parameters.length > 0 && 400,
    // Settings alone can give an app sessions, and so the check for writes from other sites.
    hasCaller && (app.hasIdentify || isMutating(route.method)) && 403,
    middleware.some((each) => /\(["'`]router?["'`]\)/.test(String(each))) && 404,
    readsBody && [408, 413],
    codeWaits && app.hasDatabase && [app.invalidInput, app.guardsRows && 403, 409],
    (codeWaits || takesOver || readsBody || hasCaller || route.crud !== undefined || usesContext(route, 'session')) &&
      503,
  ];
  return [...new Set((statuses as unknown[]).flat(Infinity).filter((status) => typeof status === 'number'))];
}
