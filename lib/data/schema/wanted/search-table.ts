import type { Table } from '../../../../registry/description/description.js';
import { ABOVE_RULES } from '../../sql/rules-sql.js';
import {
  BY_WORD,
  counterOf,
  keyLinks,
  linksOf,
  SEARCH_PREFIX,
  SEARCHING_SETTING,
  startsWith,
  wordTableOf,
} from '../../sql/search-sql.js';
import { functionBody, quoteLine, quoteName, tableName } from '../../sql/sql-text.js';
import { KEY_SETTINGS } from './history-recorder.js';
import { commandPolicy, hashOf, index } from './table-object.js';
import type { SideTable, StoredFunction } from './wanted.js';

/** For a function that copies keys. Only these kinds depend on the session's settings, which take time to make. */
export const keySettings = ({ key }: Table): string =>
  key.some(({ sqlType }) => /^(timestamp|double)/.test(sqlType)) ? ` ${KEY_SETTINGS}` : '';

/**
 * Looks for a word's row as the caller, so whatever policies that table has decide. As a function it ties no column
 * down, and a record's fields take the types that the key really has. A search never calls it, hence the low cost.
 */
function reader(table: Table): StoredFunction {
  const [from, links] = [tableName(table), linksOf(table)];
  const body = `DECLARE
  corbel_key record;
BEGIN
  SELECT ${links.map(({ name, column }) => `(NULL::${from}).${quoteName(column.name)} AS ${name}`).join(', ')} INTO corbel_key;
  ${links.map(({ name }, at) => `corbel_key.${name} := $${at + 1};`).join('\n  ')}
  RETURN EXISTS (SELECT FROM ${from} r WHERE ${links.map(({ name, column }) => `r.${quoteName(column.name)} = corbel_key.${name}`).join(' AND ')});
END`;
  const types = links.map(({ sqlType }) => sqlType).join(', ');
  const name = `${SEARCH_PREFIX}readable_${hashOf(types + body)}`;
  const create = `CREATE OR REPLACE FUNCTION ${name}(${types}) RETURNS boolean LANGUAGE plpgsql STABLE COST 1${keySettings(table)} AS ${functionBody(body)}`;
  return { name, create };
}

/** Only a plain index scan stops at the limit, and the planner would not choose it for a word that it takes for rare. */
function counter(table: Table): StoredFunction {
  const [name, tenant] = [counterOf(table), linksOf(table).find((link) => link.name === 'tenant')];
  const body = `BEGIN
  RETURN (SELECT count(*) FROM (SELECT FROM ${tableName(wordTableOf(table))} w
    WHERE ${tenant ? 'w.tenant = $3 AND ' : ''}${BY_WORD} AND ${startsWith('$1')} ORDER BY w.word LIMIT $2) entries);
END`;
  const settings = 'SET enable_sort = off SET jit = off SET plan_cache_mode = force_generic_plan';
  const create = `CREATE OR REPLACE FUNCTION ${name}(text, integer${tenant ? `, ${tenant.sqlType}` : ''}) RETURNS integer LANGUAGE plpgsql STABLE ${settings} AS ${functionBody(body)}`;
  return { name, create };
}

/** One entry for each distinct word of each row. Its primary key gives a row's words, and its index a word's rows. */
export function wordTable(searched: Table): { table: SideTable; functions: StoredFunction[] } {
  const [place, links, readable] = [wordTableOf(searched), linksOf(searched), reader(searched)];
  const namesOf = (some: typeof links): string => some.map(({ name }) => name).join(', ');
  const definitions = [
    ...links.map(({ name, sqlType }) => `${name} ${sqlType} NOT NULL`),
    'word text COLLATE "C" NOT NULL',
    `PRIMARY KEY (${namesOf(links)}, word)`,
  ];
  const byWord = `(${searched.auto.tenant ? 'tenant, ' : ''}word, ${namesOf(keyLinks(searched))}) WHERE ${BY_WORD}`;
  const isSearching = `current_setting('${SEARCHING_SETTING}', true) = ${quoteLine(tableName(place))}`;
  const using = `(SELECT ${ABOVE_RULES} OR ${isSearching}) OR ${readable.name}(${namesOf(links)})`;
  const isKeeper = `(SELECT ${ABOVE_RULES})`;
  const objects = [
    index(place, [], false, byWord),
    commandPolicy(place, readable.name, 'SELECT', { using }),
    commandPolicy(place, `${SEARCH_PREFIX}insert`, 'INSERT', { check: isKeeper }),
    commandPolicy(place, `${SEARCH_PREFIX}update`, 'UPDATE', { using: isKeeper }),
    commandPolicy(place, `${SEARCH_PREFIX}delete`, 'DELETE', { using: isKeeper }),
  ];
  return { table: { ...place, definitions, objects }, functions: [readable, counter(searched)] };
}
