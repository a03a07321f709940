import { createHmac } from 'node:crypto';
import { serialize } from 'cookie';
import expressSession, { type Session } from 'express-session';
import onHeaders from 'on-headers';
import type { TenantType } from '../../../registry/description/description.js';
import type { AnyPrincipal } from '../../../registry/records/principal.js';
import type { Exchange, Step } from '../../http/exchange/exchange.js';
import { middlewareStep } from '../../http/exchange/middleware-step.js';
import { hmacSecrets } from '../../settings/hmac-secrets.js';
import type { Settings } from '../../settings/settings.js';
import type { Concealer } from '../../values/concealer.js';
import type { SessionBackend } from './backend.js';
import { crossSiteGuard } from './cross-site.js';
import { RequestSession } from './request-session.js';
import { SessionStore } from './session-store.js';

const COOKIE = { httpOnly: true, sameSite: 'lax', path: '/' } as const;

/** express-session, run only for the requests that can use a session. */
export class Sessions {
  private readonly store: SessionStore;
  private readonly attach: Step;
  private readonly refuseCrossSite: ReturnType<typeof crossSiteGuard>;
  private readonly cookiePrefix: string;

  constructor(
    backend: () => Promise<SessionBackend>,
    private readonly settings: Settings,
    conceal: Concealer | undefined,
    tenantType: TenantType,
  ) {
    const { cookieName: name, maxAgeSeconds } = settings.session;
    const cookie = { ...COOKIE, maxAge: maxAgeSeconds * 1000 };
    this.store = new SessionStore(backend, conceal, tenantType);
    this.attach = middlewareStep(
      expressSession({
        name,
        cookie,
        store: this.store,
        secret: hmacSecrets(settings),
        resave: false,
        saveUninitialized: false,
      }),
    );
    this.refuseCrossSite = crossSiteGuard(settings);
    this.cookiePrefix = `${name}=`;
  }

  /** For a route that takes `@Session()`. A cross-site login is refused too, though it brings no cookie. */
  readonly step: Step = async (exchange) => {
    this.refuseCrossSite(exchange.request);
    await this.load(exchange);
  };

  /** Who the request's session belongs to. Without the cookie there is nothing to wait for. `isAgain` asks the store anew. */
  readonly caller = (exchange: Exchange, isAgain: boolean): Promise<AnyPrincipal | undefined> | undefined => {
    if (!exchange.request.headers.cookie?.includes(this.cookiePrefix)) return undefined;
    if (isAgain) return this.store.callerIn(exchange.request.sessionID);
    return this.load(exchange).then(() => RequestSession.callerOf(exchange));
  };

  /** Gives plain Express routes `req.session` and the logged-in principal. */
  readonly plainRouteStep: Step = async (exchange) => {
    await this.load(exchange);
    exchange.principal = RequestSession.callerOf(exchange);
  };

  private async load(exchange: Exchange): Promise<void> {
    const { request } = exchange;
    if (exchange.session) return;
    if (this.settings.isProduction) this.markSecure(exchange);
    // When mounted, the parent app's own session is not this one.
    Reflect.deleteProperty(request, 'session');
    await this.attach(exchange);
    exchange.session = new RequestSession(exchange, {
      store: this.store,
      clearCookie: ({ response }) => response.clearCookie(this.settings.session.cookieName, COOKIE),
      cookieFor: (session) => this.cookieFor(session),
    });
    if (this.store.isStored(request.session)) this.refuseCrossSite(request);
  }

  /** As express-session writes it. It has no way to ask for that before the response is sent. */
  private cookieFor({ id, cookie }: Session): string {
    const signature = createHmac('sha256', hmacSecrets(this.settings)[0])
      .update(id)
      .digest('base64')
      .replace(/=+$/, '');
    const options = { ...COOKIE, expires: cookie.expires ?? undefined };
    return serialize(this.settings.session.cookieName, `s:${id}.${signature}`, options);
  }

  /** With its own `secure` option, express-session silently sends no cookie unless it can see that a proxy ended TLS. */
  private markSecure({ response }: Exchange): void {
    onHeaders(response, () => {
      const cookies = [response.getHeader('set-cookie') ?? []].flat().map(String);
      if (cookies.length > 0)
        response.setHeader(
          'set-cookie',
          cookies.map((cookie) => (cookie.startsWith(this.cookiePrefix) ? `${cookie}; Secure` : cookie)),
        );
    });
  }
}
