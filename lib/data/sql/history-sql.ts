import { createHash } from 'node:crypto';
import type { Column } from '../../../registry/description/description.js';
import { bare } from '../../../registry/description/shape.js';
import type { ScalarName } from '../../../registry/types/scalars.js';
import type { TablePlace } from './sql-text.js';

// What is defined here is stored in users' databases, as is the form of an entry. Later releases must read it.

export const HISTORY_PREFIX = 'corbel_history_';
const MAX_NAME_BYTES = 63;

/** Holds `write` or `erase` for one statement of Corbel's on a history table. The table's guard then clears it. */
export const HISTORY_SETTING = 'corbel.history';

/** Gives a part of a key as text that does not depend on the session's settings. */
export const KEY_TEXT_FUNCTION = 'corbel_history_text';

/** One member of an entry's `changes`, which are by column. The values are as Postgres writes them. */
export interface StoredChange {
  /** The field's wire name at the time. */
  readonly name: string;
  /** The field's type at the time. */
  readonly type: ScalarName;
  readonly from: string | null;
  readonly to: string | null;
}

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

export function historyTableOf({ schema, name }: TablePlace): TablePlace {
  if (Buffer.byteLength(HISTORY_PREFIX + name) <= MAX_NAME_BYTES) return { schema, name: HISTORY_PREFIX + name };
  return {
    schema,
    name: `${HISTORY_PREFIX}${name.replace(/\W/g, '').slice(0, 39)}_${digest(name).toString('hex', 0, 4)}`,
  };
}

/** The value of `row_key`, from the SQL for the text of each part. */
export const rowKeySql = (parts: readonly string[]): string =>
  parts.length === 1 ? parts.join() : `ARRAY[${parts.join(', ')}]::text`;

export function storedTypeOf({ sqlType, field }: Column): ScalarName {
  const inner = bare(field.shape);
  if (inner.kind === 'scalar') return inner.scalar;
  return sqlType === 'jsonb' ? 'json' : sqlType === 'integer' ? 'int32' : 'string';
}

/** Each entry lists the columns that were declared when it was made, at four bytes each. */
export const columnMark = ({ name }: Column): number => digest(name).readInt32BE();

/** Deletes entries past the guard, and gives their number. It needs to run across tenants. */
export const erasingSql = (history: string, condition: string): string =>
  `WITH erased AS (DELETE FROM ${history} WHERE ${condition} RETURNING 1) SELECT count(*), set_config('${HISTORY_SETTING}', 'erase', true) FROM erased`;
