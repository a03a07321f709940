import { UsageError } from '../../registry/errors/usage-error.js';
import type { Isolation } from '../../registry/records/interception.js';

/** One database's part in a unit of work: a transaction, or a savepoint inside one. */
export interface Participant {
  commit(): Promise<void>;
  /** Never rejects: a connection that cannot roll back is closed, which has the same effect. */
  rollback(): Promise<void>;
  /** It records that the whole unit succeeded, so every other database commits first. */
  readonly commitsLast: boolean;
  /** None of the program's statements has run in it. */
  readonly isUntouched: boolean;
  /** Begins an untouched transaction again. If that fails, so does every later statement. */
  restart(isolation: Isolation): void;
}

/** Work that commits or rolls back as one. A database joins when it is first used, so idle work costs nothing. */
export class UnitOfWork {
  private state: 'active' | 'committed' | 'rolledBack' = 'active';
  private participants: Map<object, Participant> | undefined;
  private committing: Promise<unknown> | undefined;
  /** A query runner's transaction inside this one. It has the connection, so nothing else could be answered. */
  private borrower: UnitOfWork | undefined;
  private followers: (() => void)[] | undefined;
  /** Only the outermost unit's counts, and only if it is set before the program's first statement. */
  isolation: Isolation | undefined;
  /** The unit in whose midst this independent one was begun. It keeps its connections and locks meanwhile. */
  suspended: UnitOfWork | undefined;

  constructor(
    readonly parent?: UnitOfWork,
    private readonly owner?: { readonly hasResponded: boolean; onTransaction(): void },
  ) {}

  get isOpen(): boolean {
    return this.state === 'active' && this.participants !== undefined;
  }

  get outermost(): UnitOfWork {
    return this.parent?.outermost ?? this;
  }

  /** Its own, and those of the units that wait for it. */
  get heldConnections(): number {
    const { isOpen, participants, suspended } = this.outermost;
    return (isOpen ? (participants?.size ?? 0) : 0) + (suspended?.heldConnections ?? 0);
  }

  /** The units that wait for this one with a transaction open in that database. */
  suspendedIn(database: object): UnitOfWork[] {
    const { suspended } = this.outermost;
    if (!suspended) return [];
    const { isOpen, participants } = suspended.outermost;
    return [...(isOpen && participants?.has(database) ? [suspended] : []), ...suspended.suspendedIn(database)];
  }

  /** With the response gone, nothing would ever commit a transaction that began now. */
  private get isForsaken(): boolean {
    return !this.participants && this.owner?.hasResponded === true;
  }

  /** The unit that new statements belong to. Work that outlives a commit stands alone; work that outlives a rollback is refused. */
  active(): UnitOfWork | undefined {
    if (this.state === 'rolledBack')
      throw new UsageError('TRANSACTION_MISUSE', 'The transaction has already been rolled back.');
    if (this.isForsaken) return undefined;
    return this.state === 'active' ? this : this.parent?.active();
  }

  /** What a new statement must wait for: work that outlives a commit has to see its rows, or learn that it failed. */
  get pendingCommit(): Promise<unknown> | undefined {
    return this.state === 'active' && this.participants ? undefined : (this.committing ?? this.parent?.pendingCommit);
  }

  /** Sets the isolation of an outermost unit. False if it is too late for that. */
  isolate(isolation: Isolation): boolean {
    if (this.isOpen && this.isolation !== isolation) {
      const joined = [...(this.participants?.values() ?? [])];
      if (!joined.every(({ isUntouched }) => isUntouched)) return false;
      for (const participant of joined) participant.restart(isolation);
    }
    this.isolation = isolation;
    return true;
  }

  /** Marks this unit as one that is ended by hand, and so may be forgotten, or awaited from outside it. */
  borrow(): void {
    if (this.parent) this.parent.borrower = this;
  }

  /** Refuses at once what would otherwise wait for ever. */
  requireConnection(database: object): void {
    if (this.borrower?.isOpen && this.borrower.participants?.has(database))
      throw new UsageError(
        'TRANSACTION_MISUSE',
        "A query runner's transaction has the connection. Query through that runner, end it first, or use db().transaction().",
      );
  }

  join<P extends Participant>(
    database: object,
    begin: (outer: P | undefined, isolation: Isolation | undefined) => P,
  ): P {
    if (!this.participants) {
      this.participants = new Map();
      this.owner?.onTransaction();
    }
    if (!this.participants.has(database))
      this.participants.set(database, begin(this.parent?.active()?.join(database, begin), this.isolation));
    return this.participants.get(database) as P;
  }

  /** Calls `follow`, which must not throw, once this unit and all those around it have committed. */
  afterCommit(follow: () => void): void {
    if (this.state === 'rolledBack') return;
    if (this.committing) void this.committing.then(() => this.afterCommit(follow));
    else if (this.state === 'active' && !this.isForsaken) {
      // Only a request whose response is held will end its unit, whoever answers.
      if (!this.participants && !this.followers) this.owner?.onTransaction();
      (this.followers ??= []).push(follow);
    } else if (this.parent) this.parent.afterCommit(follow);
    else follow();
  }

  /** Commits or rolls back. There is no promise to wait for when no database joined. */
  end(commit: boolean): Promise<void> | undefined {
    if (this.state !== 'active') return undefined;
    this.state = commit ? 'committed' : 'rolledBack';
    if (!this.participants) return void this.passOnFollowers();
    const ended = this.endAll([...this.participants.values()], commit);
    const conclude = (): void => {
      this.committing = undefined;
      this.passOnFollowers();
    };
    if (commit) this.committing = ended.then(conclude, conclude);
    return ended;
  }

  private passOnFollowers(): void {
    const { followers } = this;
    this.followers = undefined;
    if (followers) for (const follow of followers) this.afterCommit(follow);
  }

  private async endAll(participants: Participant[], commit: boolean): Promise<void> {
    participants.sort((a, b) => Number(a.commitsLast) - Number(b.commitsLast));
    try {
      if (this.borrower) await this.borrower.end(false);
      while (commit && participants.length > 0) await participants.shift()?.commit();
    } catch (error) {
      this.state = 'rolledBack';
      throw error;
    } finally {
      for (const participant of participants) await participant.rollback();
    }
  }
}
