import { withinTime } from '../core/time-limit.js';
import { keepUp } from '../core/upkeep.js';
import type { Opening } from '../subject/subject.js';
import type { Attempt, Attempts } from './attempts.js';
import { capacityOf, type Capacity } from './capacity.js';
import type { Claim, Claims } from './claims.js';
import { Turns } from './turns.js';

const POLL_MS = 500;
const HEARTBEAT_MS = 3000;
export const SUPERVISE_SECONDS = 5;
/** Quick jobs are taken ahead, as many as would run in this time, since a fetch costs more than such a job. */
const AHEAD_MS = 100;
const MAX_AHEAD = 100;
const ROLLBACK_WAIT_MS = 2000;

/** Such a transaction could not complete a job whose row a heartbeat had changed since its snapshot. */
const hasSnapshot = ({ unit }: Attempt): boolean =>
  unit?.isOpen === true && (unit.isolation ?? 'READ COMMITTED') !== 'READ COMMITTED';

/**
 * Takes due jobs from pg-boss and runs them. pg-boss's own workers will not do: each polls one queue, and nothing
 * bounds their sum, which the connection pool needs.
 */
export class Worker {
  private readonly capacity: Capacity;
  private readonly turns: Turns;
  private readonly running = new Map<Attempt, Promise<void>>();
  /** Taken, and not yet started. */
  private readonly waiting: Claim[] = [];
  /** By name, how long a job has taken of late. */
  private readonly usualMs = new Map<string, number>();
  private fetching: Promise<void> | undefined;
  private startedAt = 0;
  private isFailing = false;

  constructor(
    private readonly claims: Claims,
    private readonly attempts: Attempts,
    private readonly opening: Opening,
  ) {
    this.capacity = capacityOf(opening.settings);
    this.turns = new Turns(claims);
  }

  start(): void {
    const { resources } = this.opening;
    // Resources close in reverse, so the heartbeat lasts through the drain.
    void keepUp(resources, HEARTBEAT_MS, () => this.safely(() => this.beat()));
    resources.add(() => this.drain());
    void keepUp(resources, SUPERVISE_SECONDS * 1000, () => this.safely(() => this.reportLost()));
    void keepUp(resources, POLL_MS, () => this.safely(() => this.poll()));
  }

  private get isClosing(): boolean {
    return this.opening.resources.isClosing;
  }

  /** An outage gets one line in the log, and not one a poll. */
  private async safely(work: () => Promise<unknown>): Promise<void> {
    try {
      await work();
    } catch (err) {
      if (!this.isFailing) this.opening.log.warn({ err }, 'the job queue cannot be reached');
      this.isFailing = true;
    }
  }

  private beat(): Promise<void> {
    const started = [...this.running.keys()].filter((attempt) => !hasSnapshot(attempt)).map(({ claim }) => claim);
    return this.claims.keepAlive([...started, ...this.waiting]);
  }

  private async reportLost(): Promise<void> {
    for (const lost of await this.claims.findLost()) this.attempts.reportLost(lost);
  }

  private async poll(): Promise<void> {
    if (this.isClosing) return this.claims.giveBack(this.waiting.splice(0));
    await this.turns.survey();
    this.isFailing = false;
    const { slots, hasGuestSlot } = this.capacity;
    if (this.running.size < slots || performance.now() - this.startedAt < POLL_MS) return this.advance();
    // Every slot is held by a slow job, so what was taken ahead is better off with another worker.
    this.usualMs.clear();
    await this.claims.giveBack(this.waiting.splice(0));
    if (!hasGuestSlot || this.running.size > slots) return;
    const guest = await this.turns.takeForOthers([...this.running.keys()].flatMap(({ claim }) => claim.groupId ?? []));
    if (guest && this.running.size <= slots && !this.isClosing) this.begin(guest);
    else if (guest) this.waiting.push(guest);
  }

  /** Fills the free slots, and fetches when little is left to fill them with. */
  private advance(): void {
    if (this.isClosing) return;
    const { slots } = this.capacity;
    while (this.running.size < slots && this.waiting.length > 0) {
      this.startedAt = performance.now();
      this.begin(this.waiting.shift() as Claim);
    }
    const name = this.turns.next;
    if (this.fetching || name === undefined) return;
    const ahead = this.aheadFor(name);
    const count = slots - this.running.size + ahead - this.waiting.length;
    if (count <= 0 || this.waiting.length > ahead / 4) return;
    this.fetching = this.safely(async () => this.waiting.push(...(await this.turns.take(name, count)))).then(() => {
      this.fetching = undefined;
      this.advance();
    });
  }

  private aheadFor(name: string): number {
    const usualMs = this.usualMs.get(name) ?? Infinity;
    return usualMs > AHEAD_MS ? 0 : Math.min(Math.floor((this.capacity.slots * AHEAD_MS) / usualMs), MAX_AHEAD);
  }

  private begin(claim: Claim): void {
    const attempt: Attempt = { claim };
    const began = performance.now();
    const finish = (): void => {
      const tookMs = performance.now() - began;
      // A crash costs an attempt of every job that was taken, so those without retries are never taken ahead.
      if (claim.retryLimit > 0)
        this.usualMs.set(claim.name, ((this.usualMs.get(claim.name) ?? tookMs) * 3 + tookMs) / 4);
      this.running.delete(attempt);
      this.advance();
    };
    this.running.set(attempt, this.attempts.run(attempt).then(finish));
  }

  /** Running jobs get the time that requests get. Those that need more are rolled back, and left for another worker. */
  private async drain(): Promise<void> {
    const { settings, resources } = this.opening;
    const { shutdownDelayMs, shutdownTimeoutMs } = settings.limits;
    const finished = (limitMs: number): Promise<unknown> =>
      withinTime(Promise.all(this.running.values()), Math.max(limitMs, 0), 'A job').catch(() => undefined);
    await this.fetching;
    await this.safely(() => this.claims.giveBack(this.waiting.splice(0)));
    await finished(shutdownDelayMs + shutdownTimeoutMs - resources.closingForMs);
    for (const attempt of this.running.keys()) attempt.interrupt?.();
    await finished(ROLLBACK_WAIT_MS);
  }
}
