import { setTimeout as sleep } from 'node:timers/promises';
import { unavailable } from '../../core/http-error.js';
import type { Logger } from '../../core/logger.js';
import { isReachedBy, type Position } from '../../data/repository/changes/position.js';
import { EVERY_TENANT } from '../../data/sql/changes-sql.js';
import { sqlStateOf } from '../../data/sql/postgres-errors.js';
import type { Cohort } from './cohort.js';
import { Cohorts } from './cohorts.js';
import type { Subscriber } from './subscriber.js';
import type { News, Survey } from './survey.js';

const POLL_MS = 200;
/** A poll comes this soon for a new subscriber, and for those who are behind. */
const SOON_MS = 10;
/** What one round may spend on those who are behind, before the others get their turn again. */
const CATCH_UP_MS = 200;

const NOT_RECORDED =
  'its trigger is missing, disabled or of another version of the app, it has a policy that its class does not declare, or the server is a standby';

export interface ReaderTools {
  readonly survey: Survey;
  readonly slowMs: number;
  readonly log: Logger;
  /** Runs across tenants, and outside any request. */
  readonly asReader: (work: () => Promise<void>) => Promise<void>;
}

/** Follows one database's change table for all the subscribers of this process. With none, it does nothing. */
export class ChangeReader {
  private readonly subscribers = new Set<Subscriber>();
  private readonly arriving = new Map<Subscriber, { resolve(): void; reject(error: unknown): void }>();
  /** The position of all who had heard everything at the last poll. */
  private head: Position | undefined;
  private running: Promise<void> | undefined;
  private resting = new AbortController();
  private isFailing = false;

  constructor(private readonly tools: ReaderTools) {}

  get size(): number {
    return this.subscribers.size + this.arriving.size;
  }

  /** Resolves once its position is fixed, at a moment after this call. */
  add(subscriber: Subscriber): Promise<void> {
    const started = new Promise<void>((resolve, reject) => this.arriving.set(subscriber, { resolve, reject }));
    this.resting.abort();
    this.running ??= this.tools.asReader(() => this.run());
    return started;
  }

  remove(subscriber: Subscriber): void {
    this.arriving.get(subscriber)?.resolve();
    this.arriving.delete(subscriber);
    this.subscribers.delete(subscriber);
  }

  close(): Promise<void> | undefined {
    for (const subscriber of [...this.subscribers, ...this.arriving.keys()]) this.drop(subscriber);
    this.resting.abort();
    return this.running;
  }

  drop(subscriber: Subscriber): void {
    this.remove(subscriber);
    subscriber.end();
  }

  private async run(): Promise<void> {
    do {
      this.resting = new AbortController();
      await this.tryRound();
      // Asked only after the pause, in which the clients take what they were just given.
      await sleep(SOON_MS);
      const isBehind =
        !this.isFailing && [...this.subscribers].some((each) => each.position !== this.head && each.hasRoom);
      if (!isBehind) await sleep(POLL_MS - SOON_MS, undefined, this.resting).catch(() => undefined);
    } while (this.size > 0);
    this.head = this.running = undefined;
  }

  /** A round that fails moves nobody past what they have not heard, so the next one makes up for it. */
  private async tryRound(): Promise<void> {
    const arrivals = [...this.arriving.keys()];
    try {
      await this.round(arrivals);
      this.isFailing = false;
    } catch (err) {
      if (!this.isFailing) this.tools.log.warn({ err }, 'changes could not be read, and will be tried again');
      this.isFailing = true;
      for (const subscriber of arrivals) this.refuse(subscriber, err);
    }
  }

  /** A cohort that cannot be read for keeps no other from its turn. */
  private async round(arrivals: readonly Subscriber[]): Promise<void> {
    const last = this.head;
    const news = await this.tools.survey.since(last?.mark).catch(this.failFor(this.subscribers));
    const head = (this.head = { mark: news.mark });
    const cohorts = this.sort(news, last, head);
    for (const subscriber of arrivals) this.admit(subscriber, news, head);
    const failures: unknown[] = [];
    const serve = (cohort: Cohort): Promise<unknown> =>
      cohort
        .advance(head)
        .catch(this.failFor(cohort.members))
        .catch((error: unknown) => failures.push(error));
    for (const cohort of cohorts.current) await serve(cohort);
    const deadline = performance.now() + CATCH_UP_MS;
    for (const cohort of cohorts.behind) if (performance.now() < deadline) await serve(cohort);
    if (failures.length > 0) throw failures[0];
  }

  /** An outage passes, but a missing table or right does not, and a silent stream would pass for one with no changes. */
  private failFor(subscribers: Iterable<Subscriber>): (error: unknown) => never {
    return (error) => {
      if (sqlStateOf(error)?.startsWith('42')) for (const subscriber of subscribers) this.drop(subscriber);
      throw error;
    };
  }

  /** Those who had heard everything, and whose tenant has nothing new, move to the head with no statement. */
  private sort(news: News, last: Position | undefined, head: Position): Cohorts {
    const [cohorts, now] = [new Cohorts(), performance.now()];
    const isRewound = last && !isReachedBy(last, head.mark);
    for (const subscriber of this.subscribers) {
      const { feed, tenant } = subscriber.subscription;
      const { era, counts } = news.of(feed);
      if (era === null || subscriber.isSlow(now, this.tools.slowMs)) this.drop(subscriber);
      else if (era !== subscriber.era || isRewound) subscriber.restart(era, head);
      else {
        if (subscriber.position === last && !counts.has(tenant) && !counts.has(EVERY_TENANT))
          subscriber.position = head;
        else if (subscriber.hasRoom) cohorts.add(subscriber, subscriber.position === last, counts.get(tenant) ?? 0);
        subscriber.bookmark(now);
      }
    }
    return cohorts;
  }

  private admit(subscriber: Subscriber, news: News, head: Position): void {
    const { feed } = subscriber.subscription;
    const { era } = news.of(feed);
    if (!this.arriving.has(subscriber)) return;
    if (era === null) {
      const cause = new Error(`The changes of ${feed.served.table.row.name} cannot be served: ${NOT_RECORDED}.`);
      return this.refuse(subscriber, unavailable('The stream of changes', cause));
    }
    subscriber.start(era, head);
    this.remove(subscriber);
    this.subscribers.add(subscriber);
  }

  private refuse(subscriber: Subscriber, error: unknown): void {
    this.arriving.get(subscriber)?.reject(error);
    this.arriving.delete(subscriber);
  }
}
