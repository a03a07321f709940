import type { Column, Table } from '../description/description.js';
import type { Report } from '../errors/report.js';
import { ownRecord } from '../records/records.js';
import { lineage, type Class } from '../types/class.js';
import { t } from '../types/t.js';
import type { TypeRef } from '../types/type-ref.js';

/** Values have no narrower type, because an old entry holds them as the field was then. */
const CHANGE = t.object({ from: t.json, to: t.json });

const ENTRY = t.object({
  operation: t.enum(['insert', 'update', 'remove']),
  by: t.string,
  at: t.dateTime,
  changes: t.map(CHANGE),
});

/** The answer of `GET /<id>/history`. */
export const HISTORY_PAGE: TypeRef = t.alias(
  'RowHistoryPage',
  t.object({ items: t.array(t.alias('RowHistoryEntry', ENTRY)), next: t.nullable(t.string) }),
);

/** Whether a row class has `@History()`, which needs a key to file its entries under. */
export function hasHistory(row: Class, key: readonly Column[], report: Report): boolean {
  const record = lineage(row)
    .map((owner) => ownRecord(owner)?.history)
    .findLast(Boolean);
  if (!record) return false;
  report.checkOptions(row.name, '@History', record.options, []);
  if (key.length === 0)
    report.add('INVALID_TABLE', row.name, '@History needs a row with a key.', 'Mark a field with primary: true.');
  for (const { field } of key.filter((column) => column.field.hidden && column.auto !== 'tenant'))
    report.add(
      'INVALID_TABLE',
      `${row.name}.${field.property}`,
      '@History stores the key with each entry, and may not store a hidden field.',
      'Show this field, or give the row another key.',
    );
  return true;
}

export function requireHistory({ row, hasHistory: isRecorded }: Table, controller: string, report: Report): void {
  if (isRecorded) return;
  report.add(
    'INVALID_TABLE',
    controller,
    `@Crud has history: true, but nothing records the history of ${row.name}.`,
    `Add @History() to ${row.name}.`,
  );
}
