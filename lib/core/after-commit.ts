import { AsyncResource } from 'node:async_hooks';
import { UsageError } from '../../registry/errors/usage-error.js';
import { apartFromRequest, currentScope } from './scope.js';

const FAILED = 'an afterCommit function failed';

function start(work: () => unknown): void {
  const { app } = currentScope();
  const working = new Promise((resolve) => resolve(work()));
  if (app) app.background.add(working, FAILED, (error) => app.report(error));
  else working.catch((error: unknown) => console.error(FAILED, error));
}

/**
 * Calls `work` once the outermost transaction has committed, and never if it, or a savepoint around this call, rolls
 * back. With no transaction it calls it at once. A failure goes to the log and to `@OnError`, and a shutdown waits.
 * The work is lost if the process dies first, so add a job for what must happen.
 *
 * @example
 * const order = await this.orders.insert(input);
 * afterCommit(() => this.cache.forget(order.customerId));
 */
export function afterCommit(work: () => unknown): void {
  if (typeof work !== 'function')
    throw new UsageError('INVALID_ARGUMENT', 'afterCommit takes a function, as in afterCommit(() => send(mail)).');
  const { unit } = currentScope();
  // Bound, so that it keeps the caller and the trace of this call, whatever code it is that commits.
  const follow = apartFromRequest(() => AsyncResource.bind(() => start(work)));
  if (unit) unit.afterCommit(follow);
  else follow();
}
