import type { Column } from '../../../registry/description/description.js';
import { quoteName } from './sql-text.js';

// Soft deletion, by a table's `removal` column: its `deletedAt`, or else the standard `status`.

/** The condition for a row that has not been removed. `row` qualifies the column, as in `OLD.`. */
export const isLive = (removal: Column, row: string = ''): string =>
  removal.auto ? `${row}${quoteName(removal.name)} IS NULL` : `${row}status <> 'deleted'`;

/** @param sqlType The column's real type. One without a zone holds UTC, whatever the session's zone is. */
export const nowAs = (sqlType: string): string =>
  sqlType.endsWith('without time zone') ? `(now() AT TIME ZONE 'UTC')` : 'now()';

export const removing = (removal: Column, sqlType: string): string =>
  removal.auto ? `${quoteName(removal.name)} = ${nowAs(sqlType)}` : `status = 'deleted'`;

export const restoring = (removal: Column): string =>
  removal.auto ? `${quoteName(removal.name)} = NULL` : `status = 'active'`;
