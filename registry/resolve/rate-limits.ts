import type { RouteDescription } from '../description/description.js';
import type { RateLimitDescription } from '../description/rate-limit.js';
import type { Report } from '../errors/report.js';
import type { RateLimitRecord } from '../records/rate-limit-options.js';
import { accumulated, type Member } from './members.js';

const MAXIMA = { limit: 1_000_000_000, seconds: 366 * 86_400 } as const;
const KINDS: readonly unknown[] = ['user', 'tenant', 'ip'];
const NAME = /^[\w.-]{1,64}$/;

const kindOf = ({ per }: RateLimitRecord): string => (typeof per === 'function' ? 'key' : per);
const hasSameTerms = (a: RateLimitRecord, b: RateLimitRecord): boolean =>
  a.limit === b.limit && a.seconds === b.seconds && a.per === b.per;

function isValid(record: RateLimitRecord, where: string, report: Report): boolean {
  const { per, name } = record;
  report.checkOptions(where, '@RateLimit', record, ['limit', 'seconds', 'per', 'name']);
  const mistakes: [option: keyof RateLimitRecord, fix: string][] = [];
  for (const option of ['limit', 'seconds'] as const)
    if (!Number.isInteger(record[option]) || record[option] < 1 || record[option] > MAXIMA[option])
      mistakes.push([option, `Give a whole number from 1 to ${MAXIMA[option]}.`]);
  if (typeof per !== 'function' && !KINDS.includes(per))
    mistakes.push(['per', "Give 'user', 'tenant', 'ip' or a function of the request."]);
  if (name !== undefined && (typeof name !== 'string' || !NAME.test(name)))
    mistakes.push(['name', 'Use up to 64 letters, digits, dots, hyphens and underscores.']);
  for (const [option, fix] of mistakes)
    report.add(
      'INVALID_OPTION',
      where,
      `The ${option} of @RateLimit cannot be ${JSON.stringify(record[option])}.`,
      fix,
    );
  return mistakes.length === 0;
}

/** Numbers a text that is taken already. */
function unused(text: string, taken: readonly string[]): string {
  let free = text;
  for (let number = 2; taken.includes(free); number++) free = `${text}-${number}`;
  return free;
}

/** The class's limits, and then the method's. `basePath` tells apart two controllers that have one name. */
export function rateLimitsOf(member: Member, basePath: string, report: Report): RateLimitDescription[] {
  const targets: [where: string, layers: Member][] = [
    [member.controller.name, { ...member, methodLayers: [] }],
    [member.label, { ...member, classLayers: [] }],
  ];
  const isSame = (a: RateLimitRecord, b: RateLimitRecord): boolean => a.name === b.name && hasSameTerms(a, b);
  const limits: RateLimitDescription[] = [];
  const taken = (part: 'budget' | 'policy'): string[] => limits.map((each) => each[part]);
  for (const [where, layers] of targets) {
    for (const record of accumulated(layers, ({ rateLimits }) => rateLimits, isSame)) {
      if (!isValid(record, where, report)) continue;
      const { name, ...terms } = record;
      // `limit` is no part of it, so that the calls made so far still count after a change.
      const counted = `${kindOf(record)} ${record.seconds}`;
      const budget = name ? `${name} ${counted}` : unused(`${basePath} ${where} ${counted}`, taken('budget'));
      if (limits.some((other) => other.budget === budget && hasSameTerms(other, record))) continue;
      limits.push({ ...terms, name, budget, policy: unused(name ?? kindOf(record), taken('policy')) });
    }
  }
  return limits;
}

export function checkSharedBudgets(routes: readonly RouteDescription[], report: Report): void {
  const first = new Map<string, { limit: RateLimitDescription; label: string }>();
  for (const { rateLimits, label } of routes) {
    for (const limit of rateLimits) {
      if (limit.name === undefined) continue;
      const earlier = first.get(limit.name) ?? { limit, label };
      first.set(limit.name, earlier);
      if (hasSameTerms(earlier.limit, limit)) continue;
      report.add(
        'INVALID_OPTION',
        label,
        `The @RateLimit named "${limit.name}" differs from the one on ${earlier.label}.`,
        'Make the decorator once, as a constant, and use it in both places. Or give each a name of its own.',
      );
    }
  }
}
