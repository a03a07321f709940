import type { Logger } from '../../core/logger.js';
import { isReadOnlyRefusal } from '../sql/postgres-errors.js';

/** Removes batches until one is short, or the app closes. `remove` gives the number of its rows. */
export async function inBatches(size: number, closing: AbortSignal, remove: () => Promise<unknown>): Promise<void> {
  while (!closing.aborted && (await remove()) === size);
}

/** What to do when pruning fails. A standby's refusal is no news, since it gets its deletions from the primary. */
export const warnOfPruning =
  (log: Logger, what: string, fields: object = {}) =>
  (err: unknown): void => {
    const isStandby = isReadOnlyRefusal(err) || (err instanceof Error && isReadOnlyRefusal(err.cause));
    if (!isStandby) log.warn({ ...fields, err }, `${what} could not be removed`);
  };
