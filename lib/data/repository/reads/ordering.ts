import { UsageError } from '../../../../registry/errors/usage-error.js';
import { isPlainObject } from '../../../../registry/json/plain-object.js';
import type { ColumnCodec } from '../../columns/column-codec.js';
import type { TableAccess } from '../table/table-access.js';

export interface SortKey {
  readonly column: ColumnCodec;
  readonly descending: boolean;
  /** The column is part of the primary key. */
  readonly isKey: boolean;
}

function keysOf(term: unknown, access: TableAccess): Omit<SortKey, 'isKey'>[] {
  if (typeof term === 'string')
    return [{ column: access.column(term.replace(/^-/, '')), descending: term.startsWith('-') }];
  if (!isPlainObject(term))
    throw new UsageError('INVALID_ARGUMENT', `An order is 'field', '-field' or { field: 'desc' }.`);
  return Object.entries(term).map(([property, direction]) => {
    if (typeof direction !== 'string' || !/^(asc|desc)$/i.test(direction))
      throw new UsageError('INVALID_ARGUMENT', `The order of "${property}" must be 'asc' or 'desc'.`);
    return { column: access.column(property), descending: /^desc$/i.test(direction) };
  });
}

/** The order that was asked for, with the key last so that there are no ties. */
export function sortKeys(order: unknown, access: TableAccess): SortKey[] {
  const asked = [order ?? []].flat().flatMap((term) => keysOf(term, access));
  // In the direction of the last field, so that one index serves the whole order.
  const descending = asked.at(-1)?.descending ?? false;
  const { identity } = access;
  const all = [...asked, ...identity.map((column) => ({ column, descending }))];
  return all
    .filter(({ column }, index) => all.findIndex((other) => other.column === column) === index)
    .map(({ column, descending }) => ({ column, descending, isKey: identity.includes(column) }));
}

export function orderBy(keys: readonly SortKey[]): string {
  return keys.length === 0
    ? ''
    : ` ORDER BY ${keys.map(({ column, descending }) => (descending ? `${column.comparable} DESC` : column.comparable)).join(', ')}`;
}
