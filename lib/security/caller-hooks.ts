import type { Request } from 'express';
import type { Hook, TenantType } from '../../registry/description/description.js';
import { messageOf, UsageError } from '../../registry/errors/usage-error.js';
import type { AnyIdentity, AnyPrincipal } from '../../registry/records/principal.js';
import { principalOf } from '../core/caller.js';
import { ANONYMOUS_ID } from '../core/run-as.js';
import { withinScope } from '../core/scope.js';
import type { Opening } from '../subject/subject.js';

const MAX_CAUSES = 10;

/** Errors repeat what they were given, as Postgres's do, and a key must not reach a log or a tracker that way. */
function withoutKey(error: unknown, key: string, depth: number = 0): unknown {
  if (typeof error === 'string') return error.replaceAll(key, '***');
  if (!(error instanceof Error) || depth > MAX_CAUSES) return error;
  for (const name of new Set(['message', 'stack', 'cause', ...Object.keys(error)])) {
    const member: unknown = Reflect.get(error, name);
    const masked = Array.isArray(member)
      ? member.map((each) => withoutKey(each, key, depth + 1))
      : withoutKey(member, key, depth + 1);
    if (masked !== member) Reflect.set(error, name, masked);
  }
  return error;
}

/** Calls the app's `@Authenticator` and `@Identify` methods. Each gives undefined for a caller that it turns away. */
export class CallerHooks {
  /** The author of what an `@Authenticator` writes. */
  private readonly nobodyYet: AnyPrincipal;

  constructor(
    private readonly callHook: Opening['callHook'],
    private readonly tenantType: TenantType,
  ) {
    this.nobodyYet = principalOf({ id: ANONYMOUS_ID }, tenantType);
  }

  authenticate(hook: Hook, key: string, request: Request): Promise<AnyPrincipal | undefined> {
    return this.ask(hook, this.nobodyYet, key, request).catch((error: unknown) => {
      throw withoutKey(error, key);
    });
  }

  identify(hook: Hook, caller: AnyPrincipal, request: Request): Promise<AnyPrincipal | undefined> {
    return this.ask(hook, caller, caller, request);
  }

  /**
   * Until a tenant is known, a hook sees them all: finding it is its job. It stands outside the request's transaction,
   * which would otherwise hold a connection while the body arrives, and be too far along to choose its isolation.
   */
  private async ask(hook: Hook, principal: AnyPrincipal, ...args: unknown[]): Promise<AnyPrincipal | undefined> {
    const scope = { principal, allTenants: principal.tenant === undefined, unit: undefined };
    const identity = await withinScope(scope, () => this.callHook(hook, ...args));
    if (identity === null || identity === undefined) return undefined;
    try {
      return principalOf(identity as AnyIdentity, this.tenantType);
    } catch (error) {
      throw new UsageError('INVALID_ARGUMENT', `${hook.label} gave neither an identity nor null. ${messageOf(error)}`);
    }
  }
}
