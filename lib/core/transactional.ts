import { types } from 'node:util';
import { UsageError } from '../../registry/errors/usage-error.js';
import { setInterceptor, type Isolation, type TransactionOptions } from '../../registry/records/interception.js';
import type { DatabaseOptions } from '../../registry/records/options.js';
import { currentScope, withinScope } from './scope.js';
import { UnitOfWork } from './unit-of-work.js';

const ISOLATION_LEVELS: readonly string[] = ['READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE'];

/** A new unit of work inside `outer`, if that is still active. */
export function beginUnit(outer: UnitOfWork | undefined, isolation: Isolation | undefined): UnitOfWork {
  const unit = new UnitOfWork(outer?.active());
  if (isolation === undefined) return unit;
  if (!ISOLATION_LEVELS.includes(isolation))
    throw new UsageError('INVALID_ARGUMENT', `The isolation level must be one of: ${ISOLATION_LEVELS.join(', ')}.`);
  if (!unit.outermost.isolate(isolation)) {
    throw new UsageError(
      'TRANSACTION_MISUSE',
      `The enclosing transaction has already begun, so it cannot become ${isolation}.`,
    );
  }
  return unit;
}

/** Runs `work` in a transaction of its own, or in a savepoint of the current one. */
export async function transactional<T>(
  work: () => T | Promise<T>,
  { isolation, independent }: TransactionOptions = {},
): Promise<T> {
  const { unit: enclosing, app } = currentScope();
  const outer = independent ? undefined : enclosing;
  const unit = beginUnit(outer, isolation);
  if (independent) unit.suspended = enclosing;
  try {
    const result = await withinScope({ unit }, work);
    await unit.end(true)?.catch((error: unknown) => {
      throw app ? app.translate(error) : error;
    });
    return result;
  } catch (error) {
    await unit.end(false);
    throw error;
  }
}

/** A generator's body runs as it is read, after its method has returned, so each step enters the scope again. */
function onDatabase(database: DatabaseOptions, call: () => unknown): unknown {
  const result = withinScope({ database }, call);
  if (!types.isGeneratorObject(result)) return result;
  for (const name of ['next', 'return', 'throw'] as const) {
    const step = (result[name] as (value?: unknown) => IteratorResult<unknown>).bind(result);
    result[name] = (value?: unknown) => withinScope({ database }, () => step(value));
  }
  return result;
}

setInterceptor(({ kind, options }, call) =>
  kind === 'transaction' ? transactional(call, options) : onDatabase(options, call),
);
