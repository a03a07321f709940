import type { Index, Table } from '../../../registry/description/description.js';
import { UsageError } from '../../../registry/errors/usage-error.js';

/** A unique index of the table's own that stands in for Corbel's. */
export interface OwnUnique {
  /** As `ON CONFLICT` names it. */
  readonly target: string;
  readonly keys: readonly { readonly column: string; readonly sql: string }[];
  /** The row in an insert's way may be another tenant's. */
  readonly spansTenants: boolean;
  /** Or it may be a removed one. */
  readonly countsRemoved: boolean;
}

export interface FoundTable {
  /** Set if an unmanaged class maps a view. */
  readonly viewKind: string | undefined;
  readonly ownUniques: ReadonlyMap<Index | 'key', OwnUnique>;
}

/** What the boot found out about each `@Repo` table. */
export const foundTables: WeakMap<Table, FoundTable> = new WeakMap();

/** Postgres can write through some views, but then checks neither their conditions nor what the class asks for. */
export function refuseIfView(table: Table): void {
  const kind = table.isManaged ? undefined : foundTables.get(table)?.viewKind;
  if (kind)
    throw new UsageError(
      'INVALID_ARGUMENT',
      `${table.row.name} maps the ${kind} ${table.schema}.${table.name}, which can only be read. Write through the class of its table.`,
    );
}
