import type { ChildList } from '../../../registry/description/description.js';
import { isWritable } from '../../../registry/description/shape.js';
import type { FieldError } from '../../../registry/records/options.js';
import { invalidInput } from '../../core/http-error.js';
import type { AnyRow } from '../../data/repository/filters/query-types.js';
import type { TableAccess } from '../../data/repository/table/table-access.js';
import type { RowUpdate } from '../../data/repository/writes/update-each.js';
import { bodyError, changesTo, identityOf, removalErrors } from './row-changes.js';

export interface ItemInsert {
  /** Such as `lines.2`. */
  readonly path: string;
  readonly fields: AnyRow;
}

export interface ItemUpdate extends RowUpdate {
  readonly path: string;
  readonly stored: AnyRow;
}

/** What turns the stored list into the given one. Items that are as stored are in none of the three. */
export interface ListPlan {
  readonly removedKeys: unknown[];
  readonly updates: ItemUpdate[];
  readonly inserts: ItemInsert[];
}

/** An item with a chosen key was validated as a partial one, since only now is it known to be new. */
function insertErrors({ table, reference }: ChildList, item: AnyRow): FieldError[] {
  return table.columns.flatMap((column) => {
    const { field } = column;
    const isSettable = column !== reference && isWritable(field, 'insert');
    if (item[field.property] !== undefined)
      return isSettable ? [] : bodyError(field.wireName, 'cannot be set in a new item');
    const isRequired = isSettable && !column.nullable && !field.optional && !field.fallback && !field.readOnly;
    return isRequired ? bodyError(field.wireName, 'is required') : [];
  });
}

/** Throws a 400 with the faults of every item. Keys are sought in `current` alone, so all that are not there look alike. */
export function planList(
  list: ChildList,
  access: TableAccess,
  current: readonly AnyRow[],
  items: readonly AnyRow[],
): ListPlan {
  const { key, reference, table, wireName } = list;
  const { property } = key.field;
  const { codecs, limits } = access.database.tools;
  // A longer list could not be read back.
  const maxItems = Math.min(list.maxItems, limits.rows);
  if (items.length > maxItems) throw invalidInput([bodyError(wireName, `must NOT have more than ${maxItems} items`)]);

  const keyOf = (row: AnyRow): unknown => identityOf(key, row[property], codecs.storage) ?? row[property];
  const unclaimed = new Map(current.map((row) => [keyOf(row), row]));
  const seen = new Set<unknown>();
  const [updates, inserts]: [ItemUpdate[], ItemInsert[]] = [[], []];
  const place = (item: AnyRow, path: string): FieldError[] => {
    const id = item[property] === undefined ? undefined : keyOf(item);
    if (id !== undefined && seen.has(id)) return [bodyError(key.field.wireName, 'is given twice')];
    seen.add(id);
    const stored = unclaimed.get(id);
    unclaimed.delete(id);
    if (stored) {
      const { changes, errors } = changesTo(access, stored, { ...item, [property]: undefined }, [reference]);
      if (Object.keys(changes).length > 0) updates.push({ path, key: stored[property], stored, changes });
      return errors;
    }
    if (id !== undefined && !isWritable(key.field, 'insert'))
      return [bodyError(key.field.wireName, 'is not the key of an item in this list')];
    inserts.push({ path, fields: item });
    return insertErrors(list, item);
  };

  const errors = items.flatMap((item, index) => {
    const path = `${wireName}.${index}`;
    const found = [...place(item, path), ...removalErrors(table, item, 'by leaving the item out')];
    return found.map((error) => ({ ...error, path: `${path}.${error.path}` }));
  });
  if (errors.length > 0) throw invalidInput(errors);
  return { removedKeys: [...unclaimed.values()].map((row) => row[property]), updates, inserts };
}
