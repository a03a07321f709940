import { UsageError } from '../../registry/errors/usage-error.js';
import type { AnyIdentity, Identity } from '../../registry/records/principal.js';
import { principalOf } from './caller.js';
import { currentScope, withinScope, type RunningApp } from './scope.js';

export const ANONYMOUS_ID = 'anonymous';

/**
 * Who `runAs` acts as: someone in one tenant or none, someone who sees every tenant, or nobody in particular.
 *
 * @example
 * await app.runAs({ id: 'billing-job', allTenants: true }, () => orders.count());
 * await app.runAs({ anonymous: true }, () => accounts.insert(signUp));
 */
export type Actor =
  | (Identity<number | string> & { readonly allTenants?: boolean })
  | { readonly anonymous: true; readonly tenant?: number | string };

export async function runAs<T>(app: RunningApp, actor: Actor, work: () => T | Promise<T>): Promise<T> {
  if (typeof actor !== 'object' || actor === null)
    throw new UsageError(
      'INVALID_ARGUMENT',
      'runAs takes { id, tenant }, { id, allTenants: true } or { anonymous: true }.',
    );
  const isAnonymous = 'anonymous' in actor && actor.anonymous === true;
  const who = isAnonymous ? { id: ANONYMOUS_ID, tenant: actor.tenant } : (actor as AnyIdentity);
  const principal = principalOf(who, app.tenantType);
  const allTenants = 'allTenants' in actor && actor.allTenants === true;
  if (allTenants && principal.tenant !== undefined)
    throw new UsageError('INVALID_ARGUMENT', 'runAs takes a tenant or allTenants, not both.');
  // Another app's request lends nothing to this one.
  const foreign = currentScope().app !== undefined && currentScope().app !== app;
  return withinScope({ app, principal, allTenants, ...(foreign && { unit: undefined, database: undefined }) }, work);
}
