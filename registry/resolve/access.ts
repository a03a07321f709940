import type { Access } from '../description/description.js';
import type { Report } from '../errors/report.js';
import { messageOf } from '../errors/usage-error.js';
import type { AccessRecord } from '../records/records.js';
import { parseRoleExpression, type RoleRule } from '../syntax/role-expression.js';
import type { Member } from './members.js';

export function parseRules(expression: unknown, where: string, report: Report): RoleRule[] {
  if (expression === undefined) return [];
  try {
    if (typeof expression !== 'string') throw new SyntaxError('It is not a string.');
    return [parseRoleExpression(expression)];
  } catch (error) {
    const message = `Cannot read the role expression ${JSON.stringify(expression)}. ${messageOf(error)}`;
    report.add('INVALID_ROLES', where, message, 'Write one role, hasAnyRole(A, B) or hasAllRoles(A, B).');
    return [];
  }
}

function combineAccess(records: readonly AccessRecord[], where: string, report: Report): Access {
  const secured = records.filter((record) => record.kind === 'secured');
  if (secured.length === 0) return { kind: records.length > 0 ? 'optional' : 'open' };
  for (const { options = {}, expression } of secured) {
    report.checkOptions(where, '@Secured', options, ['method', 'path', 'authorize']);
    if ('authorize' in options && expression === undefined)
      report.warnings.push(`The role in @Secured on ${where} is undefined, so any authenticated caller passes.`);
  }
  return { kind: 'secured', rules: secured.flatMap(({ expression }) => parseRules(expression, where, report)) };
}

/**
 * A method's rule replaces that of its own class and of its ancestors. A rule on a subclass cannot be replaced by
 * something that it merely inherits, so there both must hold.
 */
export function accessOf(member: Member, report: Report, fallback: readonly AccessRecord[] = []): Access {
  const onClass = member.classLayers.findLast(({ record }) => record.access.length > 0);
  const onMethod = member.methodLayers.findLast(({ record }) => record.access.length > 0);
  const resolve = (records: readonly AccessRecord[], where: string): Access => {
    if (new Set(records.map((record) => record.kind)).size > 1) {
      report.add('MISPLACED_DECORATOR', where, 'It is both @Secured and @Public.', 'Keep one of them.');
    }
    return combineAccess(records, where, report);
  };
  const ofClass = resolve(onClass?.record.access ?? [], onClass?.owner.name ?? member.controller.name);
  if (!onMethod) return fallback.length > 0 ? resolve(fallback, member.label) : ofClass;
  const ofMethod = resolve(onMethod.record.access, member.label);
  if (ofClass.kind !== 'secured' || onMethod.depth >= (onClass?.depth ?? 0)) return ofMethod;
  return { kind: 'secured', rules: [...ofClass.rules, ...(ofMethod.kind === 'secured' ? ofMethod.rules : [])] };
}
