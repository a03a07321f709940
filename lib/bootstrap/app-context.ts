import type { RequestHandler } from 'express';
import { markBuiltIn } from '../../registry/description/injectables.js';
import { UsageError } from '../../registry/errors/usage-error.js';
import type { Identity, Principal } from '../../registry/records/principal.js';
import type { Logger } from '../core/logger.js';
import type { Actor } from '../core/run-as.js';
import type { TokenOptions } from '../security/tokens/sign-token.js';

/** The default database's pool. Like `db()`, it keeps to the current tenant and joins the current transaction. */
export interface DatabasePool {
  query<Row = Record<string, unknown>>(
    sql: string,
    parameters?: readonly unknown[],
  ): Promise<{ rows: Row[]; rowCount: number }>;
}

/**
 * What a running app shares with its code. Inject it, take it with `@Context()`, or find it as the second argument of
 * the `@RunApp` method and at `req.app.locals.corbel`. `Tenant` is that of `currentUser`.
 *
 * @example
 * constructor(private readonly app: AppContext<ShopSettings>) {}
 * link(id: number) { return `${this.app.baseUrl}/orders/${id}?currency=${this.app.context.currency}`; }
 */
export abstract class AppContext<Context = Record<string, unknown>, Tenant = number> {
  /** The `baseUrl` setting, or else the address that the app listens on. It has no trailing slash. */
  abstract readonly baseUrl: string;
  /** The first of the `hmacSecret` setting. */
  abstract readonly hmacSecret: string;
  /** The app's own settings. */
  abstract readonly context: Context;
  abstract readonly pool: DatabasePool;
  abstract readonly log: Logger;
  /** Runs `work` as someone. Inside a request it stays in the request's transaction. */
  abstract runAs<T>(who: Actor, work: () => T | Promise<T>): Promise<T>;
  /** Signs a token that this app accepts. It needs `jwt.secret`, or the development default. */
  abstract signToken(who: Identity<number | string>, options?: TokenOptions): string;

  // Programs extend this class to fake it, and a new abstract member would stop them from compiling.

  /** Who the running code acts for: the request's caller, or that of `runAs`. */
  get currentUser(): Principal<Tenant> | undefined {
    return undefined;
  }

  /** Middleware that does for a plain Express route what `@Secured(roles)` does for a handler. */
  secured(roles?: string): RequestHandler {
    throw new UsageError('NOT_CONFIGURED', `${this.constructor.name} does not implement secured(${roles ?? ''}).`);
  }
}
markBuiltIn(AppContext, 'app');
