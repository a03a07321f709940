import type { RouteDescription } from '../../registry/description/description.js';
import { UsageError } from '../../registry/errors/usage-error.js';
import { transactional } from '../core/transactional.js';
import type { AnyRow } from '../data/repository/filters/query-types.js';
import type { Handler } from '../http/pipeline.js';
import { Reply } from '../http/results/reply.js';
import type { Call } from './call.js';

/** The method's own headers and cookies join the operation's. */
function joined(generated: unknown, own: Reply): Reply {
  if (!(generated instanceof Reply)) return own;
  const answer = new Reply(generated.status, generated.body, { ...generated.headers, ...own.headers });
  answer.cookies.push(...own.cookies);
  return answer;
}

/** Calls a method that takes `@Generated()`, and answers with its result as the operation would with its own. */
export async function throughMethod(
  route: RouteDescription,
  controller: object,
  ownArgs: readonly unknown[],
  call: Call,
): Promise<unknown> {
  const { id, input, stored, unmet } = call;
  let ran: AnyRow | undefined;
  const run = async (given: AnyRow = input ?? {}): Promise<object> => {
    if (unmet) throw unmet;
    // A savepoint, so that a write is all or none even if the method catches its error.
    const work = (): Promise<object> => call.run(given);
    return (ran = (await (route.method === 'GET' ? work() : transactional(work))) as AnyRow);
  };
  const args = route.bindings
    .slice(route.crud?.ownBindingsFrom)
    .map((binding, at) =>
      binding.kind === 'context' && binding.source === 'operation' ? { id, input, stored, run } : ownArgs[at],
    );
  const result: unknown = await (Reflect.get(controller, route.member) as Handler).apply(controller, args);

  if (result instanceof Error || result === null || (result instanceof Reply && result.status >= 400)) return result;
  // A method that wrote by itself is bound by the conditions too.
  if (unmet) throw unmet;
  if (result instanceof Reply) {
    const isOperations: boolean =
      result.status === (route.method === 'POST' ? 201 : 200) && Boolean(result.body) && route.method !== 'DELETE';
    return isOperations ? joined(call.answer(result.body as AnyRow), result) : result;
  }
  if (result !== undefined) return call.answer(result as AnyRow);
  if (ran) return call.answer(((await call.refresh?.(ran)) ?? ran) as AnyRow);
  throw new UsageError(
    'INVALID_ARGUMENT',
    `${route.label} returned nothing, and its operation had not run. Return or await run(), or return a reply().`,
  );
}
