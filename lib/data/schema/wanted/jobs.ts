import type { TablePlace } from '../../sql/sql-text.js';

// What an index or a foreign key is for, by the names of columns, so that one of the table's own can do it instead.

export interface UniqueJob {
  readonly kind: 'unique';
  /** With the tenant's. */
  readonly columns: readonly string[];
  readonly caseless: readonly string[];
  /** A row gives up its values once this column is set. */
  readonly removal?: string;
  /** Foreign keys point at it, so it has to hold every row. */
  readonly isTarget?: boolean;
}

export interface OrderJob {
  readonly kind: 'order';
  /** An index that starts in any of these ways will do. */
  readonly starts: readonly (readonly string[])[];
}

export interface ReferenceJob {
  readonly kind: 'reference';
  readonly from: readonly string[];
  readonly target: TablePlace;
  readonly to: readonly string[];
  /** If the field does not say, the table's own choice stands. */
  readonly onDelete: 'restrict' | 'cascade' | undefined;
}

export type Job = UniqueJob | OrderJob | ReferenceJob;
