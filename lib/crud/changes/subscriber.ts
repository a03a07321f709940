import type { ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import type { Change, ChangeFeed } from '../../data/repository/changes/change-feed.js';
import { isReachedBy, type Position } from '../../data/repository/changes/position.js';
import { NO_DATA, ServerEvent } from '../../http/results/reply.js';
import { eventId, positionIn } from './event-ids.js';

/** With this many events waiting, no more are read for a subscriber. They stay in the table until it has room. */
const MAX_WAITING = 1000;
/** How often a subscriber with nothing to hear gets a newer id, so that its own does not grow too old. */
const BOOKMARK_MS = 15_000;
/** How long a client has to take the end of its stream. */
const FAREWELL_MS = 1000;

export interface Subscription {
  readonly feed: ChangeFeed;
  /** All that decides which rows the caller sees. */
  readonly sight: string;
  readonly tenant: string;
  readonly lastEventId: string | undefined;
  readonly response: ServerResponse;
}

/** One open stream: how far it has heard, and the events that its client has yet to take. */
export class Subscriber {
  readonly events: Readable = new Readable({ objectMode: true, read: () => undefined });
  /** It is set by `start`. */
  position!: Position;
  era: string | undefined;
  /** When it was last read for, so that those who are behind take turns. */
  servedAt = 0;
  private context = '';
  private isOver = false;
  private sent = 0;
  private sentAt = 0;
  /** The client has to take this many events in all, and has had since then to do it. */
  private owed = { count: 0, since: 0 };

  constructor(readonly subscription: Subscription) {}

  get hasRoom(): boolean {
    return this.events.readableLength < MAX_WAITING;
  }

  /** Goes on from the client's id if it can, and otherwise from `now`. */
  start(era: string, now: Position): void {
    const { lastEventId } = this.subscription;
    this.enter(era);
    const given = lastEventId ? positionIn(lastEventId, this.context) : undefined;
    const isPast = given && isReachedBy(given, now.mark);
    this.position = isPast ? given : now;
    if (!isPast) this.announce(lastEventId ? 'reload' : 'ready');
  }

  /** For when what came before `now` cannot be told. */
  restart(era: string, now: Position): void {
    this.enter(era);
    this.position = now;
    this.announce('reload');
  }

  hear({ operation, key }: Change, position: Position): void {
    this.position = position;
    if (operation === 'reload') this.announce(operation);
    else this.send({ operation, key });
  }

  bookmark(now: number): void {
    if (now - this.sentAt >= BOOKMARK_MS && this.events.readableLength === 0) this.send(NO_DATA);
  }

  /** Whether events have waited for the client for longer than `limitMs`. */
  isSlow(now: number, limitMs: number): boolean {
    if (this.sent - this.events.readableLength >= this.owed.count) this.owed = { count: this.sent, since: now };
    return now - this.owed.since > limitMs;
  }

  /** The client can resume from the last event that it got. One that takes nothing would never take the end either. */
  end(): void {
    const { response } = this.subscription;
    if (this.isOver || response.closed) return;
    this.isOver = true;
    if (response.headersSent) response.end();
    else this.events.push(null);
    const cutting = setTimeout(() => response.destroy(), FAREWELL_MS);
    response.once('close', () => clearTimeout(cutting));
  }

  private enter(era: string): void {
    const { feed, sight } = this.subscription;
    this.era = era;
    this.context = `${feed.access.sql} ${era} ${sight}`;
  }

  private announce(operation: 'ready' | 'reload'): void {
    this.send({ operation }, operation);
  }

  private send(data: unknown, event?: string): void {
    if (this.isOver) return;
    this.sent++;
    this.sentAt = performance.now();
    this.events.push(new ServerEvent(data, { event, id: eventId(this.position, this.context) }));
  }
}
