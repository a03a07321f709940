import { unavailable } from '../../../core/http-error.js';
import { withinTime } from '../../../core/time-limit.js';
import type { Database } from '../../connection/database.js';

const allowances = new WeakMap<Database, Allowance>();

/** What the streams of one database may use between them: room on disk, and connections to hold for a cursor. */
export class Allowance {
  private diskBytes = 0;
  private freeTurns: number;
  private readonly waiting = new Set<() => void>();

  static of(database: Database): Allowance {
    const allowance = allowances.get(database) ?? new Allowance(database);
    allowances.set(database, allowance);
    return allowance;
  }

  private constructor(private readonly database: Database) {
    this.freeTurns = Math.ceil(database.poolSize / 2);
  }

  takeDisk(bytes: number): void {
    const { streamBytes } = this.database.tools.limits;
    if (this.diskBytes + bytes > streamBytes)
      throw new Error(
        `Streams would keep more than ${streamBytes} bytes on disk. Order by an indexed field, or raise limits.streamBytes.`,
      );
    this.diskBytes += bytes;
  }

  returnDisk(bytes: number): void {
    this.diskBytes -= bytes;
  }

  /** Half the pool stays free for requests, however many exports start at once. */
  async inTurn(work: () => Promise<void>): Promise<void> {
    if (this.freeTurns > 0) this.freeTurns--;
    else await this.nextTurn();
    try {
      await work();
    } finally {
      this.passTurn();
    }
  }

  private async nextTurn(): Promise<void> {
    let grant = (): void => undefined;
    const granted = new Promise<void>((resolve) => this.waiting.add((grant = resolve)));
    try {
      await withinTime(granted, this.database.tools.limits.handlerTimeoutMs, 'The queue of streams');
    } catch (cause) {
      if (!this.waiting.delete(grant)) this.passTurn();
      throw unavailable('The database', cause);
    }
  }

  private passTurn(): void {
    const [grant] = this.waiting;
    if (!grant) return void this.freeTurns++;
    this.waiting.delete(grant);
    grant();
  }
}
