import type { Idempotency } from '../description/idempotency.js';
import type { Report } from '../errors/report.js';
import { isMutating } from '../syntax/methods.js';
import { nearest, type Member } from './members.js';

/** The nearest `@Idempotent`. That of a class passes over the routes that only read. */
export function idempotencyOf(member: Member, method: string, report: Report): Idempotency | undefined {
  const layers = [...member.classLayers, ...member.methodLayers];
  const options = layers.findLast(({ record }) => record.idempotent)?.record.idempotent;
  if (!options) return undefined;
  const isOwn = member.methodLayers.some(({ record }) => record.idempotent);
  const where = isOwn ? member.label : member.controller.name;
  report.checkOptions(where, '@Idempotent', options, ['required']);
  const { required = false } = options;
  if (typeof required !== 'boolean')
    report.add('INVALID_OPTION', where, 'The option required of @Idempotent is no boolean.', 'Write true or false.');
  const routes = nearest(member, (record) => record.routes);
  if (isOwn && !routes.some((route) => isMutating(String(route.method).toUpperCase())))
    report.add(
      'MISPLACED_DECORATOR',
      where,
      `@Idempotent has no effect on a ${method} route, which has no transaction to keep a key in.`,
      'Remove it. If the route writes, make it a POST, PUT, PATCH or DELETE.',
    );
  return isMutating(method) ? { isRequired: required } : undefined;
}
