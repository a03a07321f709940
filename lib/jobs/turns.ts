import type { Claim, Claims } from './claims.js';

/** Looking past a backlog reads all of it, so that gets no more than one part in this many of a worker's time. */
const LOOKING_SHARE = 20;
const LONGEST_PAUSE_MS = 1000;
const MAX_TENANTS_IN_ROUND = 1000;

interface Round {
  /** The tenants that have had a turn. */
  readonly served: Set<string>;
  nextLookAt: number;
}

/** Decides whose jobs are taken next. Job classes take turns, and so do the tenants within each. */
export class Turns {
  /** The names that may have a due job. The next to be served is the first. */
  private readonly due = new Set<string>();
  private readonly rounds = new Map<string, Round>();

  constructor(private readonly claims: Claims) {}

  get next(): string | undefined {
    const [first] = this.due;
    return first;
  }

  async survey(): Promise<void> {
    const names = await this.claims.dueNames();
    // A name that has just become due has waited longest for a turn.
    const busy = [...this.due];
    this.due.clear();
    for (const name of [...names.filter((each) => !busy.includes(each)), ...busy]) this.due.add(name);
  }

  /** The oldest jobs of the tenants that have had no turn in this round, or else the oldest of all. */
  async take(name: string, count: number): Promise<Claim[]> {
    const round = this.rounds.get(name) ?? { served: new Set<string>(), nextLookAt: 0 };
    this.rounds.set(name, round);
    this.due.delete(name);
    let taken = await this.lookPast(name, count, round);
    if (taken.length === 0) taken = await this.claims.take(name, count);
    if (taken.length === 0) this.rounds.delete(name);
    else this.due.add(name);
    for (const { groupId } of taken) if (groupId) round.served.add(groupId);
    return taken;
  }

  /** One job of any tenant but these. */
  async takeForOthers(tenants: string[]): Promise<Claim | undefined> {
    for (const name of [...this.due]) {
      const [claim] = await this.claims.take(name, 1, tenants);
      if (claim) return claim;
    }
    return undefined;
  }

  private async lookPast(name: string, count: number, round: Round): Promise<Claim[]> {
    const began = performance.now();
    if (round.served.size === 0 || began < round.nextLookAt) return [];
    const taken = await this.claims.take(name, count, [...round.served]);
    const ended = performance.now();
    // A look that finds a tenant is followed by the next at once, so that a round ends soon however many there are.
    if (taken.length > 0 && round.served.size < MAX_TENANTS_IN_ROUND) return taken;
    round.served.clear();
    round.nextLookAt = ended + Math.min((ended - began) * LOOKING_SHARE, LONGEST_PAUSE_MS);
    return taken;
  }
}
