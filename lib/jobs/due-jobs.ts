import { messageOf, UsageError } from '../../registry/errors/usage-error.js';
import type { Background } from '../core/background.js';
import type { Attempts } from './attempts.js';
import type { Claims } from './claims.js';

const MAX_ROUNDS = 5000;

/** Runs jobs on demand and one at a time, for tests, in which no worker runs. */
export class DueJobs {
  constructor(
    private readonly claims: Claims,
    private readonly attempts: Attempts,
    private readonly background: Background,
  ) {}

  /** Gives the names of the jobs that ran. If any failed, it throws once the others have run. */
  async run(afterSeconds: number): Promise<string[]> {
    if (!Number.isFinite(afterSeconds) || afterSeconds < 0)
      throw new UsageError('INVALID_ARGUMENT', 'afterSeconds must be a number that is not negative.');
    await this.background.drain();
    if (afterSeconds > 0) await this.claims.bringForward(afterSeconds);
    const ran: string[] = [];
    let failure: Error | undefined;
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const before = ran.length;
      for (const name of await this.claims.dueNames()) {
        for (const claim of await this.claims.take(name, 1)) {
          const failed = await this.attempts.run({ claim });
          ran.push(name);
          failure ??=
            failed && new Error(`The job ${name} failed: ${messageOf(failed.error)}`, { cause: failed.error });
          // An afterCommit function may add a job too.
          await this.background.drain();
        }
      }
      if (ran.length > before) continue;
      if (failure) throw failure;
      return ran;
    }
    throw new Error(`Jobs are still due after ${ran.length} have run. Does ${ran.at(-1)} add itself with no delay?`);
  }
}
