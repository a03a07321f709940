import type { Connection, FieldDef, Submittable } from 'pg';
import type { Outcome, Statement, TextRow } from './statement.js';

export interface Prepared {
  readonly name: string;
  /** The server is known to have it. After a failed batch that is unknown, so it is prepared again. */
  isReady: boolean;
}

export interface Slot {
  readonly statement: Statement;
  readonly prepared: Prepared | undefined;
}

export interface BatchListener {
  /** The memory that the rows may take. Past it they are dropped, and `onOverflow` is called. */
  readonly maxBytes: number;
  onOverflow(): void;
  onDone(error: Error | undefined, outcome: Outcome): void;
}

/** About what V8 spends on a row and on each of its values, beside their text. */
const ROW_BYTES = 64;
const VALUE_BYTES = 24;

/**
 * Several statements sent with one Sync. They cost one round trip and, outside a transaction, run as one: a local
 * setting made by the first holds for the rest and for nothing after, even behind a pooler.
 */
export class Batch implements Submittable {
  private readonly outcome: Outcome = { rows: [], tag: '' };
  private position = 0;
  private bytes = 0;

  /** @param wanted The position of the statement whose outcome is given to the listener. */
  constructor(
    private readonly slots: readonly Slot[],
    private readonly wanted: number,
    private readonly listener: BatchListener,
  ) {}

  submit(connection: Connection): void {
    connection.stream.cork();
    for (const { statement, prepared } of this.slots) {
      const name = prepared?.name ?? '';
      if (prepared && !prepared.isReady) connection.close({ type: 'S', name }, true);
      if (!prepared?.isReady) connection.parse({ name, text: statement.text, types: [] }, true);
      connection.bind({ statement: name, values: statement.values as string[] | undefined }, true);
      if (statement.describe) connection.describe({ type: 'P', name: '' }, true);
      connection.execute(null, true);
    }
    connection.sync();
    connection.stream.uncork();
  }

  handleRowDescription({ fields }: { fields: FieldDef[] }): void {
    this.outcome.fields = fields;
  }

  handleDataRow({ fields, length }: { fields: TextRow; length: number }): void {
    if (this.position !== this.wanted) return;
    const bytes = length + ROW_BYTES + fields.length * VALUE_BYTES;
    const takeRow = this.slots[this.wanted]?.statement.takeRow;
    if (takeRow) return takeRow(fields, bytes);
    this.bytes += bytes;
    if (this.bytes <= this.listener.maxBytes) return void this.outcome.rows.push(fields);
    this.outcome.rows.length = 0;
    this.listener.onOverflow();
  }

  handleCommandComplete({ text }: { text: string }): void {
    if (this.position++ === this.wanted) this.outcome.tag = text;
  }

  handleEmptyQuery(): void {
    this.position++;
  }

  handleCopyInResponse(connection: Connection & { sendCopyFail(message: string): void }): void {
    connection.sendCopyFail('COPY FROM STDIN is not supported.');
    // The server ignores the Sync that it met while it was copying.
    connection.sync();
  }

  handleCopyData(): void {}

  handleError(error: Error): void {
    this.listener.onDone(error, this.outcome);
  }

  handleReadyForQuery(): void {
    this.listener.onDone(undefined, this.outcome);
  }
}
