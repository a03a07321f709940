import type { Identity } from '../registry/records/principal.js';
import { fromContext } from './parameters.js';
import { onClassOrMethod, onMethod, type ClassOrMethodDecorator } from './recording.js';
import { Route } from './routes.js';

interface SecuredRoute {
  /** The default is GET. */
  method?: string;
  path?: string;
  /** A role expression. */
  authorize?: string;
}

/**
 * Requires a valid token or a logged-in session, and the roles of the expression: one role, `hasAnyRole(…)` or
 * `hasAllRoles(…)`. A method's rule replaces its class's. With `method` or `path` it declares the route too.
 *
 * @example
 * @Secured('hasAnyRole(ROLE_ADMIN, ROLE_USER)') @Get('/') list() {}
 * @Secured({ method: 'DELETE', path: '/<id>', authorize: 'ROLE_ADMIN' }) remove(id: number) {}
 */
export function Secured(rule?: string | SecuredRoute): ClassOrMethodDecorator {
  const options = typeof rule === 'object' ? rule : arguments.length > 0 ? { authorize: rule } : {};
  const secure = onClassOrMethod('Secured', (record) =>
    record.access.unshift({ kind: 'secured', expression: options.authorize, options }),
  );
  return (target, key, descriptor) => {
    secure(target, key, descriptor);
    if (options.method === undefined && options.path === undefined) return;
    (Route(options.method ?? 'GET', options.path) as ClassOrMethodDecorator)(target, key, descriptor);
  };
}

/**
 * Lets anyone in. A caller who does send a token must send a good one, and is then the route's principal.
 *
 * @example
 * @Public() @Get('/') list(@CurrentUser() user?: Principal) {}
 */
export function Public(): ClassOrMethodDecorator {
  return onClassOrMethod('Public', (record) => record.access.unshift({ kind: 'public' }));
}

/**
 * Lets callers authenticate with a header of your own. The method gets its value and the request, and gives an
 * `Identity`, or null for a 401. It goes on the app's class or on a service.
 *
 * @example
 * @Authenticator({ header: 'X-Api-Key' }) byKey(key: string): Promise<Identity | null> { return this.ownerOf(key); }
 */
export function Authenticator(options: { header: string }): MethodDecorator {
  return onMethod('Authenticator', (record) => record.hooks.push({ kind: 'Authenticator', options }));
}

/**
 * Has the last word on who a caller is, on every request, after authentication and before roles are checked. The method
 * gets the `Principal` and the request, and gives an `Identity`, or null for a 403.
 *
 * @example
 * @Identify() async member(caller: Principal): Promise<Identity | null> { return this.membershipOf(caller.id); }
 */
export function Identify(): MethodDecorator {
  return onMethod('Identify', (record) => record.hooks.push({ kind: 'Identify' }));
}

/** Binds the caller, who is `undefined` when anonymous. @example me(@CurrentUser() user: Principal) {} */
export const CurrentUser: () => ParameterDecorator = fromContext('CurrentUser', 'user');

/**
 * Binds the caller's session.
 *
 * @example
 * @Post('/login') async login(@Session() session: Session) { await session.login({ id: 'u1', tenant: 1 }); }
 */
export const Session: () => ParameterDecorator = fromContext('Session', 'session');

export interface Session<Data extends object = Record<string, unknown>> {
  /** JSON values that last as long as the session. Changes are stored before the response is sent. */
  data: Partial<Data>;
  /** Starts a new session for `who`, and ends the one that the request came with. */
  login(who: Identity<number | string>): Promise<void>;
  /** Ends the session, for every request that holds it. */
  logout(): Promise<void>;
}
