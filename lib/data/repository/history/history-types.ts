/**
 * One insert, update or removal of a row.
 *
 * @example
 * const edits: HistoryEntry[] = (await invoices.history(id)).filter(({ changes }) => 'total' in changes);
 */
export interface HistoryEntry {
  operation: 'insert' | 'update' | 'remove';
  /** The caller's id, or the database role if there was no caller. */
  by: string;
  at: Date;
  /** By wire name, with values as a response has them. A value that was or is absent is null. */
  changes: Record<string, { from: unknown; to: unknown }>;
}

export interface EraseHistoryOptions {
  /** The tenant whose row is meant. A table with tenants needs it. */
  tenant?: number | string;
}

export interface HistoryPageOptions {
  limit?: number;
  /** The `next` of the page before. */
  cursor?: string | null;
}
