import type { Hooks } from '../../registry/description/description.js';
import type { AnyPrincipal } from '../../registry/records/principal.js';
import type { Exchange } from '../http/exchange/exchange.js';
import type { CallerHooks } from './caller-hooks.js';
import { BadToken } from './tokens/claims.js';
import type { TokenVerifier } from './tokens/token-verifier.js';

export type MaybeCaller = AnyPrincipal | undefined | Promise<AnyPrincipal | undefined>;

interface Sources {
  /** The word before a token. */
  scheme: string;
  /** Absent when the app accepts no tokens. */
  tokens?: TokenVerifier;
  authenticators: Hooks['authenticators'];
  hooks: CallerHooks;
  /** Gives who is logged in through the request's cookie, if the app has sessions. */
  fromSession?: (exchange: Exchange, isAgain: boolean) => Promise<AnyPrincipal | undefined> | undefined;
}

/** An `@Authenticator` turned its header down. The message is safe to send. */
export class BadKey extends Error {}

/** Reads who a request says it is from. */
export class Credentials {
  /** What a client that sent nothing is told. */
  readonly advice: string;
  private readonly prefix: string;
  private readonly keyHeaders: readonly string[];

  constructor(private readonly sources: Sources) {
    const { scheme, tokens, authenticators } = sources;
    this.prefix = `${scheme} `;
    this.keyHeaders = authenticators.map(({ header }) => header.toLowerCase());
    const token = tokens || authenticators.length === 0 ? [`a token as "Authorization: ${scheme} <token>"`] : [];
    this.advice = `Send ${[...token, ...authenticators.map(({ header }) => `the header ${header}`)].join(', or ')}.`;
  }

  /** The first kind that is there decides, good or bad: a token, a header of the app's own, and then the cookie. */
  callerOf(exchange: Exchange, isAgain: boolean): MaybeCaller {
    const { keyHeaders, sources } = this;
    const { headers } = exchange.request;
    const byToken = this.byToken(exchange);
    if (byToken) return byToken;
    const authenticator = sources.authenticators[keyHeaders.findIndex((name) => Object.hasOwn(headers, name))];
    if (authenticator) return this.byKey(authenticator, exchange);
    if (this.tokenOf(exchange) !== undefined) throw new BadToken('This service accepts no tokens.');
    return sources.fromSession?.(exchange, isAgain);
  }

  byToken(exchange: Exchange): MaybeCaller {
    const token = this.tokenOf(exchange);
    return token === undefined ? undefined : this.sources.tokens?.verify(token);
  }

  private tokenOf({ request }: Exchange): string | undefined {
    const { prefix } = this;
    const header = request.headers.authorization;
    const isToken =
      header !== undefined &&
      (header.startsWith(prefix) || `${header} `.toLowerCase().startsWith(prefix.toLowerCase()));
    return isToken ? header.slice(prefix.length).trimStart() : undefined;
  }

  private async byKey(hook: Hooks['authenticators'][number], { request }: Exchange): Promise<AnyPrincipal> {
    const key = String(request.headers[hook.header.toLowerCase()] ?? '');
    const caller = key ? await this.sources.hooks.authenticate(hook, key, request) : undefined;
    if (!caller) throw new BadKey(`The value of ${hook.header} is not accepted.`);
    return caller;
  }
}
