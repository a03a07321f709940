import { createHash } from 'node:crypto';
import type { Column, Table } from '../../../registry/description/description.js';
import { tableName, type TablePlace } from './sql-text.js';

// What is defined here is stored in users' databases.

export const SEARCH_PREFIX = 'corbel_search_';

/** The word table that this statement uses only to find rows, which their own table's policies then judge. */
export const SEARCHING_SETTING = 'corbel.searching';

/** Gives the distinct words of a text, for rows and queries alike. Another idea of a word needs another name. */
export const WORDS_FUNCTION = 'corbel_words';

/**
 * The condition of the index by word. Every word meets it, but no other condition implies it, so only a statement that
 * repeats it can use that index. With poor statistics, Postgres would otherwise go through it once for each row.
 */
export const BY_WORD = 'length(word) <> 0';

/** For the alias `w`. No word holds the last code point, so it sorts after every continuation of a prefix. */
export const startsWith = (prefix: string): string => `w.word >= ${prefix} AND w.word < (${prefix} || chr(1114111))`;

const hashOf = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 8);

/** A column of a word table that says whose word it is. */
export interface RowLink {
  readonly name: string;
  readonly sqlType: 'bigint' | 'uuid' | 'date' | 'bytea' | 'timestamptz' | 'text';
  /** The column of the row that it copies. */
  readonly column: Column;
}

/** Only types whose equality is leakproof, since no other enters an index under a policy. */
function linkType({ sqlType }: Column): RowLink['sqlType'] {
  if (sqlType === 'integer' || sqlType === 'bigint') return 'bigint';
  if (sqlType.startsWith('timestamp')) return 'timestamptz';
  return sqlType === 'uuid' || sqlType === 'date' || sqlType === 'bytea' ? sqlType : 'text';
}

const linkTo = (column: Column, name: string): RowLink => ({ name, sqlType: linkType(column), column });

export const keyLinks = ({ key }: Table): RowLink[] => key.map((column, at) => linkTo(column, `key_${at + 1}`));

export const linksOf = (table: Table): RowLink[] => [
  ...keyLinks(table),
  ...(table.auto.tenant ? [linkTo(table.auto.tenant, 'tenant')] : []),
];

/** A value of the row's column, as the link holds it. 1.0 and 1.00 are one key. */
export function asLink({ sqlType, column }: RowLink, value: string): string {
  if (sqlType !== 'text') return `${value}::${sqlType}`;
  return `${column.sqlType.startsWith('numeric') ? `trim_scale(${value}::numeric)` : value}::text COLLATE "default"`;
}

/** A word table's columns never change, so a key or a tenant of another kind gets another table. */
export function layoutOf(table: Table): string {
  const links = linksOf(table).map(({ name, sqlType }) => `${name} ${sqlType}`);
  return hashOf(`${table.name} ${links.join()}`);
}

export function wordTableAt({ schema, name }: TablePlace, layout: string): TablePlace {
  return { schema, name: `${SEARCH_PREFIX}${name.replace(/\W/g, '').slice(0, 39)}_${layout}` };
}

/** The function that counts the entries with a prefix, up to a limit. Its last argument is the tenant, if there is one. */
export const counterOf = (table: Table): string => `${SEARCH_PREFIX}count_${hashOf(tableName(wordTableOf(table)))}`;

export const wordTableOf = (table: Table): TablePlace => wordTableAt(table, layoutOf(table));
