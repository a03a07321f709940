import { PHASES, type Change, type Phased } from './plan/change.js';
import { NO_TRANSACTION, type Direction } from './files/markers.js';

const remark = (text: string): string => `-- ${text.replace(/[\r\n]/g, ' ')}\n`;

export const needsText = (changes: readonly Change[]): string =>
  [...new Set(changes.flatMap(({ needs = [] }) => needs))].map(remark).join('');

function partText(changes: readonly Change[], direction: Direction): string[] {
  const phased = (change: Change): Phased => change.live?.[direction] ?? { catalogue: change[direction] };
  const [catalogue = [], ...others] = PHASES.map((phase) =>
    changes.flatMap((change) => {
      const sql = phased(change)[phase];
      if (sql === undefined) return [];
      const isFirst = PHASES.find((earlier) => phased(change)[earlier] !== undefined) === phase;
      const warning = isFirst && change.warning ? remark(`Warning: ${change.warning}`) : '';
      return `${direction === 'up' ? remark(change.summary) + warning : ''}${sql};\n`;
    }),
  );
  const later = others.flat();
  const needs = direction === 'up' ? needsText(changes) : '';
  if (later.length === 0) return [`-- ${direction}\n${needs}`, ...catalogue];
  const block = catalogue.length > 0 ? ['BEGIN;\n', ...catalogue, 'COMMIT;\n'] : [];
  return [`-- ${direction}\n${NO_TRANSACTION}\n${needs}`, ...block, ...later];
}

/** A part stays in the one transaction unless it has work that must not hold a table's lock. */
export function migrationText(changes: readonly Change[]): string {
  return [...partText(changes, 'up'), ...partText(changes.toReversed(), 'down')].join('\n');
}
