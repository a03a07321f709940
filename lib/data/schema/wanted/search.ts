import { searchedColumns, type Table } from '../../../../registry/description/description.js';
import { layoutOf, linksOf, SEARCH_PREFIX } from '../../sql/search-sql.js';
import { quoteName } from '../../sql/sql-text.js';
import { keepers } from './search-keeper.js';
import { wordTable } from './search-table.js';
import { WORDS } from './search-words.js';
import { trigger } from './table-object.js';
import type { Wanted } from './wanted.js';

const TRIGGER_NAME = new RegExp(`^${SEARCH_PREFIX}(?:rows|update|truncate)_([\\da-f]{8})_([\\da-f]{8})$`);

/** A trigger's name says which word table it keeps, and which procedure fills that, so a later release can find both. */
export function searchTrigger({ name }: { name: string }): { layout: string; version: string } | undefined {
  const [, layout, version] = TRIGGER_NAME.exec(name) ?? [];
  return layout && version ? { layout, version } : undefined;
}

/** `UPDATE OF` would miss what a BEFORE trigger changes, and fire for a column that is set to what it was. */
function hasChanged(table: Table): string {
  const differs = (name: string, cast: string): string =>
    `OLD.${quoteName(name)}${cast} IS DISTINCT FROM NEW.${quoteName(name)}${cast}`;
  return [
    ...linksOf(table).map(({ column }) => differs(column.name, '')),
    ...searchedColumns(table).map(({ name }) => differs(name, '::text COLLATE "C"')),
  ].join(' OR ');
}

/** What fields with `search: true` need. No function here acts as its owner. */
export function search(table: Table): Wanted {
  if (searchedColumns(table).length === 0) return {};
  const [{ version, keep, fill }, words] = [keepers(table), wordTable(table)];
  const named = (label: string): string => `${SEARCH_PREFIX}${label}_${layoutOf(table)}_${version}`;
  const run = `EXECUTE FUNCTION ${keep.name}()`;
  return {
    functions: [WORDS, keep, fill, ...words.functions],
    objects: [
      trigger(table, named('rows'), 'AFTER INSERT OR DELETE', `FOR EACH ROW ${run}`),
      trigger(table, named('update'), 'AFTER UPDATE', `FOR EACH ROW WHEN (${hasChanged(table)}) ${run}`),
      trigger(table, named('truncate'), 'AFTER TRUNCATE', run),
    ],
    sideTables: [words.table],
  };
}
