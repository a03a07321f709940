import type { Change, ChangeFeed } from '../../data/repository/changes/change-feed.js';
import type { Mark, Position } from '../../data/repository/changes/position.js';
import type { Subscriber } from './subscriber.js';

const MAX_PAGE = 1000;
const MIN_PAGE = 20;
/** Entries times the callers who might see each: the most that one statement should have to judge. */
const PAGE_PAIRS = 100_000;
/** A turn ends after this many events, so that it keeps nobody else waiting. */
const TURN_EVENTS = 20_000;

/** Subscribers of one feed who have heard equally far, and so are served by one statement. */
export class Cohort {
  readonly members: Subscriber[] = [];

  constructor(
    private readonly feed: ChangeFeed,
    private readonly position: Position,
  ) {}

  get servedAt(): number {
    return this.members[0]?.servedAt ?? 0;
  }

  /** Tells them the next page of what has happened. They have heard it all when their position is `head`. */
  async advance(head: Position): Promise<void> {
    const { feed, members } = this;
    const { mark, part = { until: head.mark, id: 0n } } = this.position;
    const bySight = new Map<string, Subscriber[]>();
    for (const member of members) {
      const { sight } = member.subscription;
      if (!bySight.get(sight)?.push(member)) bySight.set(sight, [member]);
      member.servedAt = performance.now();
    }
    const audiences = [...bySight.values()];
    const sightsByTenant = new Map<string, number>();
    for (const [first] of audiences) {
      const { tenant } = (first as Subscriber).subscription;
      sightsByTenant.set(tenant, (sightsByTenant.get(tenant) ?? 0) + 1);
    }
    const widest = [...sightsByTenant.values()].reduce((most, count) => Math.max(most, count));
    const page = await feed.page({
      from: { mark, part },
      sights: [...bySight.keys()],
      tenants: [...new Set(members.map(({ subscription }) => subscription.tenant))],
      limit: Math.max(MIN_PAGE, Math.min(MAX_PAGE, Math.floor(PAGE_PAIRS / widest))),
    });
    if (!page) return members.forEach((member) => member.restart(member.era as string, head));

    const after = (id: bigint): Position => ({ mark, part: { until: part.until, id } });
    const endsAt = tell(page.changes, audiences, after) ?? page.endsAt;
    const reached = endsAt === undefined ? positionAt(part.until, head) : after(endsAt);
    for (const member of members) member.position = reached;
  }
}

/** Gives the id of the last entry that was told, if the turn ended before the changes did. */
function tell(
  changes: readonly Change[],
  audiences: Subscriber[][],
  after: (id: bigint) => Position,
): bigint | undefined {
  let [events, lastId] = [0, 0n];
  for (const change of changes) {
    if (events >= TURN_EVENTS && change.id !== lastId) return lastId;
    const position = after((lastId = change.id));
    const hearers = change.heardBy.flatMap((place) => audiences[place] ?? []);
    for (const member of hearers) member.hear(change, position);
    events += hearers.length;
  }
  return undefined;
}

/** Positions are told apart by identity, so all who reach the head must get that very one. */
const positionAt = (mark: Mark, head: Position): Position => (mark === head.mark ? head : { mark });
