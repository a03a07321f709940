import { CallerValue, type AllowOptions, type AllowRecord } from '../registry/records/allow.js';
import { onClass } from './recording.js';

/**
 * Closes a row class to everyone, except for what this rule and its other rules open. Postgres enforces it, so it binds
 * repositories, `@Crud`, TypeORM and hand-written SQL alike.
 *
 * @example
 * @Schema()
 * @Allow('all', { roles: 'ROLE_ADMIN' })
 * @Allow(['read', 'insert', 'update'], { where: { createdBy: caller.id } })
 * export class Note extends TenantRow { @Field() text!: string; }
 */
export function Allow(operations: AllowRecord['operations'], options: AllowOptions = {}): ClassDecorator {
  return onClass('Allow', (record) => (record.allow ??= []).unshift({ operations, options }));
}

/**
 * The caller's id and claims, as values in the `where` of an `@Allow`. One that the caller lacks matches nothing.
 *
 * @example
 * @Allow('read', { where: { or: [{ ownerId: caller.id }, { team: { in: caller.claim('teams') } }] } })
 */
export const caller: { readonly id: CallerValue; claim(name: string): CallerValue } = Object.freeze({
  id: new CallerValue(null),
  // A name that is not text is kept as an empty one, for the boot to report.
  claim: (name: string) => new CallerValue(typeof name === 'string' ? name : ''),
});
