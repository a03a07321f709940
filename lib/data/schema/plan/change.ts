/** The order of a generated file. All of `catalogue` commits together, and reads no rows unless a warning says so. */
export const PHASES = ['catalogue', 'fill', 'index', 'constraint', 'validate', 'cleanup'] as const;

export type Phased = { readonly [Phase in (typeof PHASES)[number]]?: string };

/** One step from the database as it is towards what the row classes declare. */
export interface Change {
  readonly summary: string;
  readonly up: string;
  readonly down?: string;
  /** What a generated file has in place of `up` or `down`, so that the table stays in service. */
  readonly live?: { readonly up?: Phased; readonly down?: Phased };
  /** It blocks the table, may fail on its rows, or breaks the release that is running. */
  readonly warning?: string;
  /** The app cannot work without it. A database that is merely ahead, as in a rolling deployment, lacks no such change. */
  readonly isNeeded: boolean;
  /** A later release may undo it on purpose, and this one can still run without it. */
  readonly isDispensable?: boolean;
  /** It cannot lose or alter a value, so a development boot may make it. */
  readonly isSafe: boolean;
  /** A remark for each table that it names and no migration makes, from which a replay makes a stand-in. */
  readonly needs?: readonly string[];
  /** The column that it gives another type or may drop, and its table, both quoted for SQL. */
  readonly replaces?: { readonly table: string; readonly column: string };
}

/** What the user has said about a column that no field declares any more, or that needs a value in old rows. */
export interface Decision {
  readonly action: 'rename' | 'drop' | 'keep' | 'fill';
  /** `table.column` or `schema.table.column`. */
  readonly column: string;
  /** The new name, for a rename, or the SQL to fill with. */
  readonly to?: string;
}

export type Decisions = readonly Decision[];

/** A column is gone and another is new. Only the user knows whether they are one. */
export interface PossibleRename {
  readonly table: { schema: string; name: string };
  readonly from: string;
  readonly to: readonly string[];
}

export interface Plan {
  readonly changes: Change[];
  readonly possibleRenames: PossibleRename[];
  readonly notes: string[];
}
