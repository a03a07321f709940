import type { Resources } from './resources.js';

/** How often rows that have outlived their use are removed. */
export const PRUNE_INTERVAL_MS = 10 * 60_000;

/** It never rejects, and gives up early once `closing` is aborted. */
export type Chore = (closing: AbortSignal) => Promise<unknown>;

/** Does a chore now and then at intervals, never twice at once. The shutdown waits for it. Gives the first run. */
export function keepUp(resources: Resources, intervalMs: number, chore: Chore): Promise<unknown> {
  const closing = new AbortController();
  let running: Promise<unknown> | undefined;
  const run = (): Promise<unknown> => (running ??= chore(closing.signal).finally(() => (running = undefined)));
  const timer = setInterval(() => void run(), intervalMs).unref();
  resources.add(() => {
    clearInterval(timer);
    closing.abort();
    return running;
  });
  return run();
}
