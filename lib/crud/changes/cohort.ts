import type { ChangeFeed } from '../../data/repository/changes/change-feed.js';
import type { Mark, Position } from '../../data/repository/changes/position.js';
import type { Subscriber } from './subscriber.js';

const MAX_PAGE = 1000;
const MIN_PAGE = 20;
/** Entries times subscribers: the most events that one page should come to, so that it keeps nobody else waiting. */
const PAGE_EVENTS = 20_000;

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
    const page = await feed.page({
      from: { mark, part },
      sights: [...bySight.keys()],
      tenants: [...new Set(members.map(({ subscription }) => subscription.tenant))],
      limit: Math.max(MIN_PAGE, Math.min(MAX_PAGE, Math.floor(PAGE_EVENTS / members.length))),
    });
    if (!page) return members.forEach((member) => member.restart(member.era as string, head));

    const after = (id: bigint): Position => ({ mark, part: { until: part.until, id } });
    const audiences = [...bySight.values()];
    for (const change of page.changes) {
      const position = after(change.id);
      for (const place of change.heardBy) for (const member of audiences[place] ?? []) member.hear(change, position);
    }
    const reached = page.endsAt === undefined ? positionAt(part.until, head) : after(page.endsAt);
    for (const member of members) member.position = reached;
  }
}

/** Positions are told apart by identity, so all who reach the head must get that very one. */
const positionAt = (mark: Mark, head: Position): Position => (mark === head.mark ? head : { mark });
