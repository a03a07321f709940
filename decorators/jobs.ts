import type { JobOptions } from '../registry/records/job-options.js';
import { onClass } from './recording.js';

/**
 * Marks a class whose `run` method does work after a request, or on a schedule. It is constructed like a service, and
 * is listed in `@ServerApi({ jobs })`.
 *
 * @example
 * @Job({ name: 'send-invoice', input: t.object({ id: t.uuid }), retries: 5 })
 * export class SendInvoice {
 *   constructor(private readonly mailer: Mailer) {}
 *   async run({ id }: { id: string }) { await this.mailer.sendInvoice(id); }
 * }
 */
export function Job(options: JobOptions): ClassDecorator {
  return onClass('Job', (record) => (record.job = { ...options }));
}
