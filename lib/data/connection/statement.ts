import type { FieldDef } from 'pg';
import type { AnyPrincipal } from '../../../registry/records/principal.js';

export type TextRow = (string | null)[];

export interface Statement {
  readonly text: string;
  readonly values?: readonly (string | Buffer | null)[];
  /** It is unlikely to be sent again, so it is not worth preparing. */
  readonly once?: boolean;
  /** It is a DO or a CALL, which can commit and go on, unless a transaction has been begun. */
  readonly mayCommit?: boolean;
  /** The names and types of the result's columns are wanted. */
  readonly describe?: boolean;
  /** It leaves something on its connection that outlasts the transaction. This says what to write instead. */
  readonly lingers?: string;
  /** It makes its transaction READ ONLY. */
  readonly asksReadOnly?: boolean;
  /** It is Corbel's own, and runs as under `allTenants`. In the pool, it still counts as its tenant's. */
  readonly isAboveTenants?: boolean;
  readonly reserves?: Reservation;
  readonly isHealthCheck?: boolean;
  /** It reads no rows of this table but those that it writes, and may see them as written, whatever the rules say. */
  readonly readsBack?: string;
  /** It uses this word table only to find rows, so it may see the words of those that it cannot read. */
  readonly searches?: string;
  /** Takes each row as it arrives, with the memory that it needs, in place of the outcome. It must not throw. */
  readonly takeRow?: (row: TextRow, bytes: number) => void;
}

/** Marks a statement of which nothing need last but an advisory lock. Its transaction can still choose an isolation. */
export interface Reservation {
  /** The lock's number. */
  readonly lock: string;
  /** What to send with the COMMIT, in the scope of the statement that reserved. */
  atCommit(): Statement;
}

/** A setting that policies read, beside the tenant and the principal. It is made anew before each statement. */
export interface ScopeSetting {
  readonly name: string;
  valueFor(principal: AnyPrincipal | undefined, statement: Statement): string;
}

/** Asked now and then while a statement runs. An error that it gives cancels the statement, and takes its place. */
export type Veto = (waitedMs: number) => Error | undefined;

export interface Outcome {
  /** As Postgres sent them. */
  rows: TextRow[];
  fields?: FieldDef[];
  /** Such as `UPDATE 3`. */
  tag: string;
}

export function countIn({ tag }: Outcome): number {
  return Number(/\d+$/.exec(tag)?.[0] ?? 0);
}
