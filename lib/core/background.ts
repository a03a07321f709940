import type { Logger } from './logger.js';
import { withinTime } from './time-limit.js';

/** However late a shutdown is, work gets this long to finish. */
const LEAST_WAIT_MS = 5000;

/** The work of one app that nobody waits for but the shutdown. */
export class Background {
  private readonly running = new Set<Promise<unknown>>();

  constructor(private readonly log: Logger) {}

  /** A failure is logged with `message`, and then given to `onFailure`. */
  add(work: Promise<unknown>, message: string, onFailure?: (error: unknown) => void): void {
    const done = work
      .catch((err: unknown) => {
        this.log.error({ err }, message);
        onFailure?.(err);
      })
      .finally(() => this.running.delete(done));
    this.running.add(done);
  }

  /** Waits for all of it, including what it adds meanwhile, and gives up on what is left after `limitMs`. */
  async drain(limitMs: number = 0): Promise<void> {
    if (this.running.size === 0) return;
    await withinTime(this.idle(), Math.max(limitMs, LEAST_WAIT_MS), 'Background work').catch(() => {
      this.log.error({ unfinished: this.running.size }, 'gave up waiting for afterCommit functions');
      this.running.clear();
    });
  }

  private async idle(): Promise<void> {
    while (this.running.size > 0) await Promise.all(this.running);
  }
}
