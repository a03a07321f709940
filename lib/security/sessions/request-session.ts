import { promisify } from 'node:util';
import type { Request } from 'express';
import type { Session, SessionData } from 'express-session';
import type { AnyIdentity, AnyPrincipal } from '../../../registry/records/principal.js';
import { principalOf } from '../../core/caller.js';
import type { Exchange } from '../../http/exchange/exchange.js';
import type { SessionStore } from './session-store.js';

/** This is the stored form of a session, beside express-session's `cookie`. */
type Stored = Session & SessionData & { principal?: AnyPrincipal; data?: Record<string, unknown> };

interface Surroundings {
  store: SessionStore;
  clearCookie(exchange: Exchange): void;
  cookieFor(session: Session): string;
}

const letGo = (request: Request): void => void Reflect.deleteProperty(request, 'session');

/** The session of one request, as `@Session()` gives it. */
export class RequestSession {
  readonly #exchange: Exchange;
  readonly #surroundings: Surroundings;
  /** `data` until it has content: merely looking at it must not start a session. */
  #draft: Record<string, unknown> = {};
  #hasLoggedIn = false;
  #hasLoggedOut = false;
  /** A login or logout under way. The answer waits for it, even if the handler forgot to. */
  #pending: Promise<void> | undefined;

  constructor(exchange: Exchange, surroundings: Surroundings) {
    this.#exchange = exchange;
    this.#surroundings = surroundings;
    exchange.beforeSend((isSuccess) => this.#finish(isSuccess));
  }

  static callerOf({ request, app }: Exchange): AnyPrincipal | undefined {
    const { principal } = (request.session as Stored | undefined) ?? {};
    return principal && principalOf(principal, app.tenantType);
  }

  /** The `Set-Cookie` line of a session that began in this request, once that has been saved. */
  static newCookieOf({ request, session }: Exchange): string | undefined {
    if (!(session instanceof RequestSession) || !session.#stored) return undefined;
    const isNew = !request.headers.cookie?.includes(request.sessionID);
    return isNew ? session.#surroundings.cookieFor(session.#stored) : undefined;
  }

  get data(): Record<string, unknown> {
    return this.#stored?.data ?? this.#draft;
  }

  set data(data: Record<string, unknown>) {
    this.#draft = data;
    if (this.#stored?.data) this.#stored.data = data;
  }

  login(who: AnyIdentity): Promise<void> {
    return this.#inTurn(() => this.#login(who));
  }

  logout(): Promise<void> {
    return this.#inTurn(() => this.#logout());
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = (this.#pending = this.#pending?.then(work, work) ?? work());
    const forget = (): unknown => this.#pending === done && (this.#pending = undefined);
    done.then(forget, forget);
    return done;
  }

  async #login(who: AnyIdentity): Promise<void> {
    const principal = principalOf(who, this.#exchange.app.tenantType);
    const before = this.#stored?.principal;
    // What a visitor gathered, such as a basket, is theirs after logging in. Another user's data is not.
    const data = !before || (before.id === principal.id && before.tenant === principal.tenant) ? this.data : {};
    await this.#renew();
    Object.assign(this.#stored as Stored, { principal, data });
    await this.#save();
    this.#hasLoggedIn = true;
    this.#exchange.principal = principal;
  }

  async #logout(): Promise<void> {
    await this.#renew();
    this.#hasLoggedIn = false;
    this.#hasLoggedOut = true;
  }

  get #stored(): Stored | undefined {
    return this.#exchange.request.session;
  }

  /** Ends the current session, and puts an empty one with a new id in its place. */
  async #renew(): Promise<void> {
    const { request } = this.#exchange;
    const { store } = this.#surroundings;
    if (this.#stored && store.isStored(this.#stored)) await promisify(store.destroy.bind(store))(request.sessionID);
    (store as unknown as { generate(request: Request): void }).generate(request);
    this.#draft = {};
  }

  /** A session that could not be stored, or has ended meanwhile, is let go of, so that no cookie is sent for it. */
  #save(): Promise<void> | undefined {
    const { request } = this.#exchange;
    const stored = this.#stored;
    const fail = (error: unknown): never => {
      letGo(request);
      throw error;
    };
    if (!stored) return undefined;
    if (!stored.data && Object.keys(this.#draft).length > 0) stored.data = this.#draft;
    try {
      return this.#surroundings.store
        .write(request.sessionID, stored.touch())
        ?.then((exists) => (exists ? undefined : letGo(request)), fail);
    } catch (error) {
      return Promise.resolve().then(() => fail(error));
    }
  }

  /** A login is undone with the rest of a request that fails. It may run again if the commit then fails. */
  #finish(isSuccess: boolean): Promise<void> | undefined {
    const { request } = this.#exchange;
    if (this.#pending) return this.#pending.then(() => this.#finish(isSuccess));
    if (!isSuccess && this.#hasLoggedIn) {
      this.#hasLoggedIn = false;
      return this.#logout().then(
        () => this.#finish(false),
        () => letGo(request),
      );
    }
    const saving = this.#save();
    if (saving || !this.#stored || this.#surroundings.store.isStored(this.#stored)) return saving;
    // Empty and never stored. express-session would still send a cookie for it if its id was renewed.
    letGo(request);
    if (this.#hasLoggedOut) this.#surroundings.clearCookie(this.#exchange);
    return undefined;
  }
}
