import type { Change } from './change.js';
import type { Site } from './plan-objects.js';
import { dropStatement } from '../wanted/table-object.js';

/**
 * Postgres neither retypes nor drops a column that a policy or a trigger names. So these are dropped before the
 * changes to columns and made again after them, in the same transaction. Those that were not there are dropped too,
 * since a development boot may have made them by the time that the migration runs.
 */
export function aroundRetypes(
  changes: readonly Change[],
  sites: readonly Site[],
): Record<'before' | 'after', Change[]> {
  const [before, after]: [Change[], Change[]] = [[], []];
  for (const { table, wanted, found } of changes.some(({ replaces }) => replaces) ? sites : []) {
    for (const object of wanted.filter(({ kind }) => kind === 'policy' || kind === 'trigger')) {
      const { kind, name, create } = object;
      const causes = changes.filter(
        ({ replaces }) => replaces && create.includes(replaces.table) && create.includes(replaces.column),
      );
      if (causes.length === 0) continue;
      const stored = found?.objects.find((other) => other.kind === kind && other.name === name && other.isValid);
      const [drop, what] = [dropStatement(object, table), `the ${kind} ${name} on ${table.name}`];
      const likeCauses = { isNeeded: false, isSafe: causes.some(({ isSafe }) => isSafe) };
      before.push({ ...likeCauses, summary: `set aside ${what}`, up: drop, down: stored?.create });
      if (stored) after.push({ ...likeCauses, summary: `put back ${what}`, up: create, down: drop });
    }
  }
  return { before, after };
}
