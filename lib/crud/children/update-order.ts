import type { Index } from '../../../registry/description/description.js';
import type { AnyRow } from '../../data/repository/filters/query-types.js';
import type { TableAccess } from '../../data/repository/table/table-access.js';
import type { RowUpdate } from '../../data/repository/writes/update-each.js';
import type { ItemUpdate } from './list-plan.js';
import { identityOf, isEmpty } from './row-changes.js';
import { spareValue } from './spare-value.js';

// Postgres checks a unique index row by row. So an item can take another's value only after that one has given it up.

const MAX_ROUNDS = 16;

interface Wait {
  readonly holder: ItemUpdate;
  readonly index: Index;
}

export interface UpdateOrder {
  /** They come first, and move a value out of the way where items wait in a circle, or in too long a row. */
  readonly asides: RowUpdate[];
  /** No update waits for one of its own round or a later one. */
  readonly rounds: ItemUpdate[][];
}

function entryIn({ columns, ignoresCase }: Index, row: AnyRow, access: TableAccess): string | undefined {
  const parts = columns.map((column) => {
    const value = row[column.field.property];
    const text = isEmpty(value) ? undefined : identityOf(column, value, access.database.tools.codecs.storage);
    return ignoresCase || access.column(column.field.property).ignoresCase ? text?.toLowerCase().toUpperCase() : text;
  });
  return parts.includes(undefined) ? undefined : parts.join();
}

/** For each update, the others that hold a unique value which it wants, and are about to give it up. */
function waitsOf(updates: readonly ItemUpdate[], access: TableAccess): Map<ItemUpdate, Wait[]> {
  const waits = new Map(updates.map((update): [ItemUpdate, Wait[]] => [update, []]));
  for (const index of access.table.indexes.filter(({ unique }) => unique)) {
    const moves = updates
      .map((update) => ({
        update,
        from: entryIn(index, update.stored, access),
        to: entryIn(index, { ...update.stored, ...update.changes }, access),
      }))
      .filter(({ from, to }) => from !== to);
    const holders = new Map(moves.map(({ update, from }) => [from, update]));
    for (const { update, to } of moves) {
      const holder = to === undefined ? undefined : holders.get(to);
      if (holder) waits.get(update)?.push({ holder, index });
    }
  }
  return waits;
}

export function orderUpdates(updates: readonly ItemUpdate[], access: TableAccess): UpdateOrder {
  const waits = waitsOf(updates, access);
  const asides = new Map<ItemUpdate, AnyRow>();
  let serial = 0;
  const setAside = ({ holder, index }: Wait): void => {
    // Only a column that the holder's own update sets again.
    for (const { field } of index.columns.filter((column) => Object.hasOwn(holder.changes, column.field.property))) {
      const spare = spareValue(access.column(field.property), serial++);
      if (spare !== undefined) return void asides.set(holder, { ...asides.get(holder), [field.property]: spare });
    }
  };

  const roundOf = new Map<ItemUpdate, number>();
  const settle = (update: ItemUpdate, depth: number): number => {
    const known = roundOf.get(update);
    if (known !== undefined) return known;
    // Meeting it again before it is settled closes a circle.
    roundOf.set(update, Infinity);
    let round = 0;
    for (const wait of waits.get(update) ?? []) {
      const after = depth < MAX_ROUNDS ? settle(wait.holder, depth + 1) + 1 : Infinity;
      if (after < MAX_ROUNDS) round = Math.max(round, after);
      else setAside(wait);
    }
    roundOf.set(update, round);
    return round;
  };

  const rounds: ItemUpdate[][] = [];
  for (const update of updates) (rounds[settle(update, 1)] ??= []).push(update);
  return { asides: [...asides].map(([{ key }, changes]) => ({ key, changes })), rounds };
}
