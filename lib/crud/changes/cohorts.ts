import type { ChangeFeed } from '../../data/repository/changes/change-feed.js';
import { Cohort } from './cohort.js';
import { positionText } from './event-ids.js';
import type { Subscriber } from './subscriber.js';

/** A tenant with more new entries than this is read apart, so that it holds back no other. */
const BUSY_ENTRIES = 100;

/** Divides those who have something to hear in one round among as few statements as will do. */
export class Cohorts {
  /** They had heard everything at the last poll, and are served first. */
  readonly current: Cohort[] = [];
  private readonly others: Cohort[] = [];
  private readonly byFeed = new Map<ChangeFeed, Map<string, Cohort>>();

  /** Whoever has waited longest comes first. */
  get behind(): Cohort[] {
    return this.others.sort((a, b) => a.servedAt - b.servedAt);
  }

  /** Clients that come back with the same id share a cohort, as after the restart of a replica. */
  add(subscriber: Subscriber, hadHeardAll: boolean, newEntries: number): void {
    const { position, subscription } = subscriber;
    const { feed, tenant } = subscription;
    const isCurrent = hadHeardAll && newEntries <= BUSY_ENTRIES;
    const name = isCurrent ? 'current' : hadHeardAll ? `tenant ${tenant}` : positionText(position);
    const ofFeed = this.byFeed.get(feed) ?? new Map<string, Cohort>();
    const cohort = ofFeed.get(name) ?? new Cohort(feed, position);
    if (cohort.members.push(subscriber) === 1) (isCurrent ? this.current : this.others).push(cohort);
    this.byFeed.set(feed, ofFeed.set(name, cohort));
  }
}
