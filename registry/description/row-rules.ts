import type { RowOperation } from '../records/allow.js';
import type { RowRule, Table } from './description.js';

/** The alternatives that open an operation. On a table that has rules, none means that nobody may. */
export function rulesFor({ rules }: Table, operation: RowOperation): RowRule[] {
  return rules.filter(({ operations }) => operations.includes(operation));
}
