import type { Scope } from '../../core/scope.js';
import type { UnitOfWork } from '../../core/unit-of-work.js';
import type { Statement } from './statement.js';

/** Such a transaction could not complete a job whose row a heartbeat had changed since it began. */
export const keepsSnapshot = (unit: UnitOfWork | undefined): boolean =>
  (unit?.outermost.isolation ?? 'READ COMMITTED') !== 'READ COMMITTED';

/** The key of the advisory lock by which that transaction shows that it lives, in place of a heartbeat. */
export const jobLock = (idSql: string): string => `pg_catalog.hashtextextended(${idSql}::text, 0)`;

/** Adds to the statement that sets the scope. A job may wait on an outside call for all of its time, unlike a request. */
export function scopeInJob(
  { text, values = [] }: Statement,
  { id, timeoutMs }: NonNullable<Scope['job']>,
  unit: UnitOfWork | undefined,
): Statement {
  const patient = `${text}, pg_catalog.set_config('idle_in_transaction_session_timeout', '${timeoutMs + 1000}', true)`;
  if (!keepsSnapshot(unit)) return { text: patient, values };
  const lock = `pg_catalog.pg_advisory_xact_lock_shared(${jobLock(`$${values.length + 1}`)})`;
  return { text: `${patient}, ${lock}`, values: [...values, id] };
}
