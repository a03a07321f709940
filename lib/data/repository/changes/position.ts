/**
 * A moment in the change table. Ids alone would skip the entries of a transaction that commits late, so a snapshot
 * says which of those up to `top` had been committed.
 */
export interface Mark {
  /** The highest id that could be seen. */
  readonly top: bigint;
  /** No transaction from this one on had ended. */
  readonly next: bigint;
  /** Nor had these, in rising order. */
  readonly open: readonly bigint[];
}

/** How far a subscriber has heard: all up to `mark` and, of what came between that and `part.until`, up to an id. */
export interface Position {
  readonly mark: Mark;
  readonly part?: { readonly until: Mark; readonly id: bigint };
}

/** @param snapshot As Postgres writes one. */
export function markOf(top: string, snapshot: string): Mark {
  const [, next = '', open] = snapshot.split(':');
  return { top: BigInt(top), next: BigInt(next), open: open ? open.split(',').map(BigInt) : [] };
}

/** Whether the server has come this far. One that was put back to an earlier state may not have. */
export const isReachedBy = ({ mark, part }: Position, now: Mark): boolean =>
  [mark, part?.until ?? mark].every(({ top, next }) => top <= now.top && next <= now.next);

/** The values of three parameters, which the functions below take by the number of the first. */
export const markValues = ({ top, next, open }: Mark): string[] => [`${top}`, `${next}`, `{${open.join()}}`];

/** SQL for whether an entry had been committed at a mark. */
export const wasSeenAt = (at: number): string =>
  `id <= $${at}::bigint AND xid < $${at + 1}::xid8 AND xid <> ALL ($${at + 2}::xid8[])`;

/**
 * SQL for whether an entry was committed after a mark, though its id is from before. A logical restore brings entries
 * with the xids of another server, which this one may reach later. Those were stored before their xid began.
 */
export const cameLateTo = (at: number): string =>
  `id <= $${at}::bigint AND age(xmin) <= age(xid::xid)
    AND (xid = ANY ($${at + 2}::xid8[]) OR xid >= $${at + 1}::xid8 AND xid < pg_snapshot_xmax(pg_current_snapshot()))`;
