import { onClass } from './recording.js';

/**
 * Has Postgres record each insert, update and removal of a row, whatever SQL makes it: who, when, and each changed
 * field's old and new value. Subclasses inherit it.
 *
 * @example
 * @Schema('public', { table: 'invoices' }) @History()
 * export class Invoice extends TenantRow { @Field(t.decimal) total!: string; }
 */
export function History(): ClassDecorator;
export function History(options?: object): ClassDecorator {
  return onClass('History', (record) => (record.history = { options }));
}
