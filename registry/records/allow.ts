export const ROW_OPERATIONS = ['read', 'insert', 'update', 'remove'] as const;

export type RowOperation = (typeof ROW_OPERATIONS)[number];

/** What a `CallerValue` leaves in a string. No column can hold its NUL, so such a rule stops the boot. */
export const CALLER_IN_TEXT = '\0a value of the caller';

/** Stands in a rule's `where` for something that is known only when a statement runs: the caller's id, or a claim. */
export class CallerValue {
  /** @param claim The name of the claim, or null for the id. */
  constructor(readonly claim: string | null) {
    Object.freeze(this);
  }

  /** @internal */
  toString(): string {
    return CALLER_IN_TEXT;
  }
}

/** The conditions of one `@Allow`. All that are given must hold. */
export interface AllowOptions {
  /** A role expression, as `@Secured` takes it. */
  roles?: string;
  /** A filter, as a repository takes it. Its values may also be `caller.id` and `caller.claim(name)`. */
  where?: Readonly<Record<string, unknown>>;
  /** A field with `references`. Reading follows the right to read that row, and writing the right to update it. */
  via?: string;
}

export interface AllowRecord {
  operations: RowOperation | 'all' | readonly (RowOperation | 'all')[];
  options: AllowOptions;
}
