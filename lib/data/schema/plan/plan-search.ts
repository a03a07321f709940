import { wordTableAt } from '../../sql/search-sql.js';
import { quoteText, tableName, when } from '../../sql/sql-text.js';
import type { Change } from './change.js';
import type { Site } from './plan-objects.js';
import { fillerName } from '../wanted/search-keeper.js';
import { searchTrigger } from '../wanted/search.js';

// A word table is right only for as long as one version of its triggers has been running.

const filling = (version: string, inBatches: boolean): string => `CALL ${fillerName(version)}(${inBatches})`;

/** The words of a field that is no longer searched must go, since it may be hidden now. */
function emptying({ table }: Site, layout: string): string {
  const words = tableName(wordTableAt(table, layout));
  return when(`to_regclass(${quoteText(words)}) IS NOT NULL`, `TRUNCATE ${words}`);
}

/** Fills or empties a table's words when its triggers change. It goes after them. */
export function wordChanges(site: Site): Change[] {
  const { table, wanted, found, isKept, mayBeInUse } = site;
  const triggers = wanted.filter(searchTrigger);
  const stored = found?.objects.filter(searchTrigger) ?? [];
  const stale = stored.filter(({ name }) => !triggers.some((each) => each.name === name));
  const isWhole = triggers.every(({ name }) => stored.some((each) => each.name === name && each.isValid));
  const [next, last] = [triggers, stale].map(([first]) => first && searchTrigger(first));
  const isSameTable = next?.layout === last?.layout;
  const refill = last && { fill: filling(last.version, true) };
  // The triggers say whether the app can start.
  const common = { isNeeded: false, isSafe: true };
  const changes: Change[] = [];
  if (last && !isSameTable && !isKept)
    changes.push({
      ...common,
      summary: `forget the words of ${table.name}`,
      up: emptying(site, last.layout),
      live: { down: refill },
    });
  if (next && (!isWhole || isSameTable))
    changes.push({
      ...common,
      summary: `index the words of ${table.name}`,
      up: filling(next.version, false),
      live: {
        up: mayBeInUse ? { fill: filling(next.version, true) } : undefined,
        down: isSameTable ? refill : mayBeInUse ? { catalogue: emptying(site, next.layout) } : undefined,
      },
    });
  return changes;
}
