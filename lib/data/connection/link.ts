import { unavailable } from '../../core/http-error.js';
import type { Connection } from './connection.js';
import type { Outcome, Statement, Veto } from './statement.js';

export interface TransactionSource {
  connect(): Promise<Connection>;
  traced<T>(statement: Statement, send: () => Promise<T>): Promise<T>;
  /** How long a statement may wait for its turn. */
  readonly turnTimeoutMs: number;
}

/** The one connection under a transaction and all its savepoints. */
export class Link {
  private connection: Connection | undefined;
  /** Once set, nothing more can be sent, and so nothing can commit. */
  private failure: Error | undefined;
  isBegun = false;
  /** That of the program's latest statement, in which its deferred triggers must run. */
  lastScope: Statement | undefined;
  /** A statement has left something that the end of the transaction does not take away. */
  needsReset = false;
  backendPid: Promise<string | undefined> | undefined;

  constructor(
    readonly source: TransactionSource,
    readonly begin: Statement,
  ) {}

  async send(statements: readonly Statement[], wanted?: number, veto?: Veto): Promise<Outcome> {
    if (!this.failure && !this.connection) {
      this.connection = await this.source.connect();
      // Postgres ends a transaction that stays idle too long. Its place in the pool must not wait for its owner.
      this.connection.whenLost((cause) => this.close(unavailable('The database', cause)));
    }
    const { connection, failure } = this;
    if (failure || !connection) throw this.close(failure ?? new Error('The transaction has no connection.'));
    try {
      return await connection.send(statements, wanted, veto);
    } catch (error) {
      throw connection.isUsable ? error : this.close(error as Error);
    }
  }

  /** For the statements that restore order. If they fail, only closing the connection can. */
  async recover(statements: readonly Statement[]): Promise<void> {
    if (this.connection) await this.send(statements).catch((error: Error) => this.close(error));
  }

  /** Lets the connection go. `failure` is what any later use gets. */
  close(failure: Error, isClean: boolean = false): Error {
    this.connection?.release(!isClean);
    this.connection = undefined;
    return (this.failure ??= failure);
  }
}
