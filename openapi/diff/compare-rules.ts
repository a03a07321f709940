import { describeChange, finding, harmless, unproven, type Finding, type Side } from './finding.js';
import { implies, type Rule, type Rules } from './rules.js';

/** Whether every value that `rules` allows keeps `rule`. Patterns are never run, since one may not end. */
function guarantees({ rules, values, isInteger }: Rules, rule: Rule): boolean {
  const known = isInteger ? [...rules, { keyword: 'multipleOf', value: 1 }] : rules;
  if (known.some((own) => implies(own, rule))) return true;
  if (!values || !/^(m..imum|m..Length|multipleOf)$/.test(rule.keyword)) return false;
  return values.every((text) => {
    const value = JSON.parse(text) as string | number;
    return implies({ keyword: rule.keyword, value: typeof value === 'string' ? [...value].length : value }, rule);
  });
}

function compareValues({ values: before }: Rules, { values: after }: Rules, side: Side): Finding[] {
  if (!before) return after ? [finding(side, { narrows: true }, `limited to ${after.join(', ')}`)] : [];
  if (!after) return [finding(side, { widens: true }, `no longer limited to ${before.join(', ')}`)];
  const [was, is] = [new Set(before), new Set(after)];
  return [
    ...before.filter((each) => !is.has(each)).map((each) => finding(side, { narrows: true }, `value ${each} removed`)),
    ...after.filter((each) => !was.has(each)).map((each) => finding(side, { widens: true }, `value ${each} added`)),
  ];
}

/** The server takes only the values that it lists, while a client must be ready for others. */
function compareOpenValues(before: Rules, { openValues: after }: Rules, side: Side): Finding[] {
  const known = before.openValues ?? before.values;
  if (!after) return before.openValues ? [harmless('x-extensible-enum removed')] : [];
  if (!known) return [finding(side, { narrows: true }, `limited to ${after.join(', ')}, for now`)];
  const [was, is] = [new Set(known), new Set(after)];
  return [
    ...known.filter((each) => !is.has(each)).map((each) => finding(side, { narrows: true }, `value ${each} removed`)),
    ...after.filter((each) => !was.has(each)).map((each) => harmless(`value ${each} added`)),
  ];
}

export function compareRules(before: Rules, after: Rules, side: Side): Finding[] {
  const show = (rules: Rule[]): string | undefined =>
    rules.map(({ value, exclusive }) => `${value}${exclusive ? ' (exclusive)' : ''}`).join(' and ') || undefined;
  const findings = [...compareValues(before, after, side), ...compareOpenValues(before, after, side)];
  if (before.isInteger !== after.isInteger) {
    const message = `type changed from ${after.isInteger ? 'number to integer' : 'integer to number'}`;
    findings.push(finding(side, { narrows: after.isInteger, widens: before.isInteger }, message));
  }
  for (const keyword of new Set([...before.rules, ...after.rules].map((rule) => rule.keyword))) {
    const was = before.rules.filter((rule) => rule.keyword === keyword);
    const is = after.rules.filter((rule) => rule.keyword === keyword);
    if (show(was) === show(is)) continue;
    const narrows = !is.every((rule) => guarantees(before, rule));
    const widens = !was.every((rule) => guarantees(after, rule));
    findings.push(
      [...was, ...is].some(({ unread }) => unread)
        ? unproven(`${keyword} changed`)
        : finding(side, { narrows, widens }, describeChange(keyword, show(was), show(is))),
    );
  }
  return findings;
}
