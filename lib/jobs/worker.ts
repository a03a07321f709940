import { withinTime } from '../core/time-limit.js';
import { keepUp } from '../core/upkeep.js';
import { keepsSnapshot } from '../data/connection/job-scope.js';
import type { Opening } from '../subject/subject.js';
import type { Attempt, Attempts } from './attempts.js';
import { capacityOf, type Capacity } from './capacity.js';
import type { Claim, Claims } from './claims.js';
import type { Leases } from './leases.js';
import { isLastAttempt, Pace } from './pace.js';
import { Turns } from './turns.js';

const POLL_MS = 500;
const HEARTBEAT_MS = 3000;
const ROLLBACK_WAIT_MS = 2000;

interface Queue {
  readonly claims: Claims;
  readonly attempts: Attempts;
  readonly leases: Leases;
}

/**
 * Takes due jobs from pg-boss and runs them. pg-boss's own workers will not do: each polls one queue, and nothing
 * bounds their sum, which the connection pool needs.
 */
export class Worker {
  private readonly capacity: Capacity;
  private readonly turns: Turns;
  private readonly pace: Pace;
  private readonly running = new Map<Attempt, Promise<void>>();
  /** Taken, and not yet started. */
  private readonly waiting: Claim[] = [];
  /** The jobs that were here at the last heartbeat. */
  private seen = new Set<Claim>();
  private fetching: Promise<void> | undefined;
  private startedAt = 0;
  private isFailing = false;

  constructor(
    private readonly queue: Queue,
    private readonly opening: Opening,
  ) {
    this.capacity = capacityOf(opening.settings);
    this.turns = new Turns(queue.claims);
    this.pace = new Pace(this.capacity.slots);
  }

  start(): void {
    const { resources } = this.opening;
    // Resources close in reverse, so the heartbeat lasts through the drain.
    void keepUp(resources, HEARTBEAT_MS, () => this.safely(() => this.beat()));
    resources.add(() => this.drain());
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

  /** Its own leases come first, so that after a pause it does not take its own jobs for lost. */
  private async beat(): Promise<void> {
    const { leases, attempts } = this.queue;
    const started = [...this.running.keys()].filter(({ unit }) => !(unit?.isOpen && keepsSnapshot(unit)));
    const held = [...started.map(({ claim }) => claim), ...this.waiting];
    // Most jobs end before they need a heartbeat, which would only contend with their completion.
    const lasting = held.filter((claim) => this.seen.has(claim));
    this.seen = new Set(held);
    await leases.renew(lasting);
    if (!this.isClosing) for (const lost of await leases.recover()) attempts.reportLost(lost);
  }

  private giveBackWaiting(): Promise<void> {
    return this.queue.claims.giveBack(this.waiting.splice(0));
  }

  private async poll(): Promise<void> {
    if (this.isClosing) return this.giveBackWaiting();
    await this.turns.survey();
    this.isFailing = false;
    const { slots, hasGuestSlot } = this.capacity;
    if (this.running.size < slots || performance.now() - this.startedAt < POLL_MS) return this.advance();
    // Every slot is held by a slow job, so what was taken ahead is better off with another worker.
    this.pace.slowDown();
    await this.giveBackWaiting();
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
    const ahead = this.pace.aheadFor(name);
    const count = slots - this.running.size + ahead - this.waiting.length;
    if (count <= 0 || this.waiting.length > ahead / 4) return;
    this.fetching = this.safely(() => this.fetch(name, count)).then(() => {
      this.fetching = undefined;
      this.advance();
    });
  }

  private async fetch(name: string, count: number): Promise<void> {
    const taken = await this.turns.take(name, count);
    const last = taken.filter(isLastAttempt);
    const free = Math.max(this.capacity.slots - this.running.size, 0);
    this.waiting.unshift(...last.splice(0, free));
    this.waiting.push(...taken.filter((claim) => !isLastAttempt(claim)));
    if (last.length === 0) return;
    this.pace.slowDown();
    await this.queue.claims.giveBack(last);
  }

  private begin(claim: Claim): void {
    const attempt: Attempt = { claim };
    const began = performance.now();
    const finish = (): void => {
      this.pace.record(claim, performance.now() - began);
      this.running.delete(attempt);
      this.advance();
    };
    this.running.set(attempt, this.queue.attempts.run(attempt).then(finish));
  }

  /** Running jobs get the time that requests get. Those that need more are rolled back, and left for another worker. */
  private async drain(): Promise<void> {
    const { settings, resources } = this.opening;
    const { shutdownDelayMs, shutdownTimeoutMs } = settings.limits;
    const finished = (limitMs: number): Promise<unknown> =>
      withinTime(Promise.all(this.running.values()), Math.max(limitMs, 0), 'A job').catch(() => undefined);
    await this.fetching;
    await this.safely(() => this.giveBackWaiting());
    await finished(shutdownDelayMs + shutdownTimeoutMs - resources.closingForMs);
    for (const attempt of this.running.keys()) attempt.interrupt?.();
    await finished(ROLLBACK_WAIT_MS);
  }
}
