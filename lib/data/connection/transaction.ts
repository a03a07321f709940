import { UsageError } from '../../../registry/errors/usage-error.js';
import type { Isolation } from '../../../registry/records/interception.js';
import { unavailable } from '../../core/http-error.js';
import { withinTime } from '../../core/time-limit.js';
import type { Participant } from '../../core/unit-of-work.js';
import { Link, type TransactionSource } from './link.js';
import type { Outcome, Reservation, Statement, Veto } from './statement.js';

interface Savepoint {
  readonly mark: Statement;
  readonly keep: Statement;
  readonly undo: Statement;
}

const savepoint = (name: string): Savepoint => ({
  mark: { text: `SAVEPOINT ${name}` },
  keep: { text: `RELEASE SAVEPOINT ${name}` },
  undo: { text: `ROLLBACK TO SAVEPOINT ${name}` },
});

/** Two names, so that a statement whose own mark failed cannot undo the nested transaction around it. */
const STATEMENT = savepoint('corbel_statement');
const NESTED = savepoint('corbel_nested');
const COMMIT: Statement = { text: 'COMMIT' };
const ROLLBACK: Statement = { text: 'ROLLBACK' };
const BACKEND_PID: Statement = { text: 'SELECT pg_backend_pid()' };
const RESET = ['SELECT pg_advisory_unlock_all()', 'RESET ALL', 'RESET ROLE', 'DISCARD TEMP'].map((text): Statement => ({
  text,
  once: true,
}));

const beginning = (isolation: Isolation | undefined): Statement => ({
  text: isolation ? `BEGIN ISOLATION LEVEL ${isolation}` : 'BEGIN',
});

const ENDED = new UsageError(
  'TRANSACTION_MISUSE',
  'The transaction has ended. Await every query before the method returns.',
);

/** A transaction, or a savepoint in one. It takes a connection when its first statement comes. */
export class Transaction implements Participant {
  private queue: Promise<unknown> = Promise.resolve();
  private waiting = 0;
  private isMarked = false;
  private openSavepoints = 0;
  private unlock: (() => void) | undefined;
  private reserved: (Reservation & { scope: Statement }) | undefined;
  private isUsed = false;

  private constructor(
    private readonly link: Link,
    private readonly outer?: Transaction,
  ) {}

  static begin(source: TransactionSource, isolation: Isolation | undefined): Transaction {
    return new Transaction(new Link(source, beginning(isolation)));
  }

  get commitsLast(): boolean {
    return this.reserved !== undefined;
  }

  get isUntouched(): boolean {
    return this.reserved !== undefined && !this.isUsed;
  }

  /** The session holds the lock between the two transactions. It is one batch, so a pooler keeps the same server. */
  restart(isolation: Isolation): void {
    const { link, reserved } = this;
    if (!reserved) return;
    const onLock = (call: string): Statement => ({
      text: `SELECT pg_catalog.${call}($1::bigint)`,
      values: [reserved.lock],
    });
    const statements = [
      onLock('pg_advisory_lock'),
      ROLLBACK,
      beginning(isolation),
      reserved.scope,
      onLock('pg_advisory_xact_lock'),
      onLock('pg_advisory_unlock'),
    ];
    this.inTurn(() => link.send(statements).catch((error: Error) => link.close(error))).catch(() => undefined);
  }

  /** A savepoint has the connection to itself until it ends: rolling it back must not undo a sibling's work. */
  nest(): Transaction {
    this.isUsed = true;
    const inner = new Transaction(this.link, this);
    const unlocked = new Promise<void>((resolve) => (inner.unlock = resolve));
    this.openSavepoints++;
    void unlocked.then(() => this.openSavepoints--);
    const granted = new Promise<void>((grant) => {
      this.inTurn(() => {
        grant();
        return unlocked;
      }).catch(() => grant());
    });
    inner.inTurn(() => granted).catch(() => undefined);
    return inner;
  }

  /** A statement that fails undoes only itself, so the caller may catch the error and go on. */
  run(scope: Statement, statement: Statement, veto?: Veto): Promise<Outcome> {
    this.isUsed ||= !statement.reserves;
    return this.inTurn(async () => {
      const { link } = this;
      if (this.outer) await this.open(scope);
      const isFirst = !link.isBegun;
      link.needsReset ||= statement.lingers !== undefined;
      try {
        const outcome = await link.send(
          isFirst ? [link.begin, scope, statement] : [STATEMENT.mark, scope, statement, STATEMENT.keep],
          2,
          veto,
        );
        link.isBegun = true;
        if (statement.reserves) this.reserved = { ...statement.reserves, scope };
        else link.lastScope = scope;
        return outcome;
      } catch (error) {
        await link.recover(isFirst ? this.ending(ROLLBACK) : [STATEMENT.undo, STATEMENT.keep]);
        throw error;
      }
    });
  }

  /** Asked of the server, since a pooler makes up the one that it announces. */
  backendPid(scope: Statement): Promise<string | undefined> {
    return (this.link.backendPid ??= this.run(scope, BACKEND_PID).then(
      ({ rows }) => rows[0]?.[0] ?? undefined,
      () => undefined,
    ));
  }

  commit(): Promise<void> {
    return this.end(async () => {
      const { link } = this;
      // If no statement succeeded there is nothing to lose, and the program has already had their errors.
      if (this.outer ? !this.isMarked : !link.isBegun) return;
      const closing = this.closing();
      const statements = this.outer ? [NESTED.keep] : [...closing, ...this.ending(COMMIT)];
      const { tag } = await link.source.traced(this.outer ? NESTED.keep : COMMIT, () =>
        link.send(statements, closing.length),
      );
      if (tag === 'ROLLBACK') throw new Error('Postgres rolled the transaction back instead of committing it.');
    });
  }

  async rollback(): Promise<void> {
    const { link } = this;
    // The code in an open savepoint may never finish, and nothing that it does could be kept.
    if (!this.outer && this.openSavepoints > 0) return void link.close(ENDED);
    await this.end(async () => {
      if (this.outer ? !this.isMarked : !link.isBegun) return;
      const statements = this.outer ? [NESTED.undo, NESTED.keep] : this.ending(ROLLBACK);
      await link.source.traced(this.outer ? NESTED.undo : ROLLBACK, () => link.recover(statements));
    }).catch(() => undefined);
  }

  private closing(): Statement[] {
    const { reserved, link } = this;
    return reserved ? [reserved.scope, reserved.atCommit(), ...(link.lastScope ? [link.lastScope] : [])] : [];
  }

  /** In one batch, so that a pooler sends the reset to the same server. */
  private ending(last: Statement): Statement[] {
    return this.link.needsReset ? [last, ...RESET] : [last];
  }

  private end(finish: () => Promise<void>): Promise<void> {
    let isClean = false;
    return this.inTurn(async () => {
      await finish();
      isClean = true;
    }).finally(() => (this.unlock ? this.unlock() : this.link.close(ENDED, isClean)));
  }

  private async open(scope: Statement): Promise<void> {
    const { link, outer } = this;
    if (outer ? this.isMarked : link.isBegun) return;
    await outer?.open(scope);
    await link.send([outer ? NESTED.mark : link.begin, scope]);
    link.isBegun = true;
    this.isMarked = true;
  }

  /** One connection runs one statement at a time, however many the program starts at once. */
  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.waiting++ === 0 ? work() : this.afterOthers().then(work);
    const done = (): number => this.waiting--;
    this.queue = result.then(done, done);
    return result;
  }

  private afterOthers(): Promise<unknown> {
    const { link } = this;
    return withinTime(this.queue, link.source.turnTimeoutMs, 'What came earlier in the transaction').catch(
      (cause: unknown) => Promise.reject(link.close(unavailable('The database', cause))),
    );
  }
}
