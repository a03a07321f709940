import type { Access } from '../../registry/description/description.js';
import type { AnyPrincipal } from '../../registry/records/principal.js';
import { ruleTest } from '../core/caller.js';
import { HttpError } from '../core/http-error.js';
import type { Logger } from '../core/logger.js';
import type { Exchange, Step } from '../http/exchange/exchange.js';
import type { JwtSettings } from '../settings/settings.js';
import { BadKey, type Credentials, type MaybeCaller } from './credentials.js';
import { BadToken } from './tokens/claims.js';

const RUN_AS_IGNORED =
  'Middleware called next() inside runAs, but this route takes its caller from the credentials. Use @Authenticator or @Identify.';

/** The app's `@Identify` method. It gives undefined for a caller that it turns away. */
export type Identify = (caller: AnyPrincipal, exchange: Exchange) => Promise<AnyPrincipal | undefined>;

interface AuthenticationTools {
  credentials: Credentials;
  identify: Identify | undefined;
  settings: JwtSettings;
  log: Logger;
}

/** Builds the steps that find out who is calling, and whether they may. */
export class Authentication {
  constructor(private readonly tools: AuthenticationTools) {}

  /** Both steps as one, for a route that has nothing between them. */
  step(access: Exclude<Access, { kind: 'open' }>): Step {
    const [findCaller, checkRoles] = [this.callerStep(access), this.rolesStep(access)];
    return (exchange) => {
      const finding = findCaller(exchange);
      return finding ? finding.then(() => checkRoles?.(exchange)) : checkRoles?.(exchange);
    };
  }

  rolesStep(access: Access): Step | undefined {
    if (access.kind !== 'secured' || access.rules.length === 0) return undefined;
    const { forbiddenStatus } = this.tools.settings;
    const rules = access.rules.map((rule) => ({ text: rule.text, allows: ruleTest(rule) }));
    return ({ principal }) => {
      for (const { text, allows } of rules)
        if (!principal || !allows(principal))
          throw this.refusal(forbiddenStatus, 'FORBIDDEN', `This needs ${text}.`, 'error="insufficient_scope"');
    };
  }

  callerStep(access: Exclude<Access, { kind: 'open' }>): Step {
    const { credentials, log } = this.tools;
    let hasWarned = false;
    const admit = (exchange: Exchange, caller: AnyPrincipal | undefined): void => {
      if (!caller && access.kind === 'optional') return;
      if (exchange.actor && !hasWarned) {
        hasWarned = true;
        log.warn({ route: exchange.route }, RUN_AS_IGNORED);
      }
      if (!caller) throw this.refusal(401, 'UNAUTHENTICATED', credentials.advice);
      exchange.principal = caller;
    };
    return (exchange) => {
      try {
        const caller = this.callerOf(exchange);
        return caller instanceof Promise
          ? caller.then((found) => admit(exchange, found), this.refuse)
          : admit(exchange, caller);
      } catch (error) {
        return this.refuse(error);
      }
    };
  }

  /** Who the same request would come from if it arrived now. */
  async callerNow(exchange: Exchange): Promise<AnyPrincipal | undefined> {
    return (async () => this.callerOf(exchange, true))().catch(this.refuse);
  }

  /** When the request's token stops being accepted, in milliseconds since 1970. Other credentials do not say. */
  async expiryOf(exchange: Exchange): Promise<number> {
    const { credentials, settings } = this.tools;
    const claimed = await (async () => credentials.byToken(exchange))().catch(this.refuse);
    return claimed ? ((claimed.claims.exp as number) + settings.clockToleranceSeconds) * 1000 : Infinity;
  }

  private callerOf(exchange: Exchange, isAgain: boolean = false): MaybeCaller {
    const { credentials, identify } = this.tools;
    const claimed = credentials.callerOf(exchange, isAgain);
    if (!identify || !claimed) return claimed;
    return Promise.resolve(claimed).then(async (caller) => {
      const identified = caller && (await identify(caller, exchange));
      if (caller && !identified) throw new HttpError(403, 'The caller has no access here.', { code: 'FORBIDDEN' });
      return identified;
    });
  }

  private readonly refuse = (error: unknown): never => {
    if (error instanceof BadKey) throw this.refusal(401, 'UNAUTHENTICATED', error.message);
    if (!(error instanceof BadToken)) throw error;
    throw this.refusal(
      401,
      'INVALID_TOKEN',
      error.message,
      `error="invalid_token", error_description="${error.message}"`,
    );
  };

  private refusal(
    status: number,
    code: 'UNAUTHENTICATED' | 'INVALID_TOKEN' | 'FORBIDDEN',
    detail: string,
    challenge: string = '',
  ): HttpError {
    return new HttpError(status, detail, {
      code,
      headers: { 'www-authenticate': `${this.tools.settings.scheme} ${challenge}`.trim() },
    });
  }
}
