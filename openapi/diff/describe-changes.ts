import type { TracedChange } from './diff.js';

const NAMED_OPERATIONS = 3;

/** Changes are one if they read alike or have one cause. An operation that came or went has none, and stands alone. */
function groupsOf(changes: readonly TracedChange[]): Map<TracedChange, TracedChange[]> {
  const byKey = new Map<string, TracedChange[]>();
  const groups = new Map<TracedChange, TracedChange[]>();
  for (const change of changes) {
    const { breaking, message, cause } = change;
    const keys = cause === undefined ? [] : [`${breaking} ${cause}`, `${breaking} ${message}`];
    const group = keys.map((key) => byKey.get(key)).find(Boolean) ?? [];
    group.push(change);
    for (const key of keys) if (!byKey.has(key)) byKey.set(key, group);
    groups.set(change, group);
  }
  return groups;
}

function describeReach([, ...others]: readonly string[]): string {
  const unnamed = others.length - NAMED_OPERATIONS;
  const names = others.slice(0, NAMED_OPERATIONS).join(', ');
  return `in ${others.length + 1} operations: this one, ${names}${unnamed > 0 ? ` and ${unnamed} more` : ''}`;
}

/** The report for a terminal. A change that reaches several operations is printed under the first, with their count. */
export function describeChanges(changes: readonly TracedChange[]): string {
  if (changes.length === 0) return 'No changes.';
  const groups = groupsOf(changes);
  const reach = new Map(
    [...new Set(groups.values())].map((group) => [group, [...new Set(group.map(({ where }) => where))]]),
  );
  const printed = [...groups].flatMap(([change, group]) => {
    const operations = reach.get(group) ?? [];
    return operations.length === 1 || change === group[0] ? { ...change, operations } : [];
  });
  const lines = printed.flatMap(({ breaking, where, message, operations }, index) => [
    ...(where === printed[index - 1]?.where ? [] : [where]),
    `  ${breaking ? 'BREAKING' : 'safe    '}  ${message}`,
    ...(operations.length > 1 ? [`            ${describeReach(operations)}`] : []),
  ]);
  const count = printed.filter(({ breaking }) => breaking).length;
  return [...lines, '', `${printed.length} change(s), ${count} breaking.`].join('\n');
}
