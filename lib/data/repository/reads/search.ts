import { MAX_SEARCH_LENGTH, searchedColumns, type Table } from '../../../../registry/description/description.js';
import { UsageError } from '../../../../registry/errors/usage-error.js';
import { invalidInput } from '../../../core/http-error.js';
import type { ScopeSetting, Statement } from '../../connection/statement.js';
import { SEARCHING_SETTING } from '../../sql/search-sql.js';
import { FALSE, TRUE } from '../filters/filter-sql.js';
import { Parameters } from '../filters/parameters.js';
import type { TableAccess } from '../table/table-access.js';
import { WordSql } from './word-sql.js';

const MAX_WORDS = 32;
/** A word with fewer entries than one of these leads the search. The first spares a rare word the counting of a common one. */
const RARE_BELOW = [200, 10_000];
/** Of words that are all common, the planner may start from so many. More would only slow its choice. */
const MAX_JOINED = 3;

/** What a read needs to keep to the rows that a text finds. */
export interface Search {
  condition(parameters: Parameters): string;
  /** The condition lists the rows by tenant and key. */
  readonly isKeyed?: boolean;
  /** For the statement that has the condition. */
  readonly traits?: Pick<Statement, 'searches' | 'once'>;
}

const refused = (message: string): Error => invalidInput([{ in: 'query', path: 'search', message }]);

export const searchSettings = (tables: readonly Table[]): ScopeSetting[] =>
  tables.some((table) => searchedColumns(table).length > 0)
    ? [{ name: SEARCHING_SETTING, valueFor: (_, { searches }) => searches ?? '' }]
    : [];

export function searchText({ table }: TableAccess, text: unknown): string {
  if (searchedColumns(table).length === 0)
    throw new UsageError('INVALID_ARGUMENT', `${table.row.name} cannot be searched. Give a text field search: true.`);
  if (text === null) return '';
  if (typeof text !== 'string') throw refused('must be a string');
  if (text.length > 2 * MAX_SEARCH_LENGTH || [...text].length > MAX_SEARCH_LENGTH)
    throw refused(`must have at most ${MAX_SEARCH_LENGTH} characters`);
  return text.replace(/[\0\p{Surrogate}]/gu, '\uFFFD').trim();
}

/** The words of a text, rarest first and then longest, each with the number of its entries up to `most`. */
async function countedWords(sql: WordSql, text: string, most: number): Promise<{ word: string; count: number }[]> {
  const parameters = new Parameters();
  const counting = sql.counting(text, most, MAX_WORDS + 1, parameters);
  const { rows } = await sql.access.run({ text: counting, values: parameters.values, searches: sql.table });
  if (rows.length > MAX_WORDS) throw refused(`must have at most ${MAX_WORDS} words`);
  return rows
    .map(([word, count]) => ({ word: word as string, count: Number(count ?? most) }))
    .sort((a, b) => a.count - b.count || b.word.length - a.word.length);
}

/**
 * Postgres's statistics cannot tell a rare prefix from a common one, and a prepared statement does not see it at all. So
 * the words are counted first. A rare one leads, in a form that has one plan. Otherwise the planner is shown the values.
 */
export async function searchFor(access: TableAccess, given: unknown): Promise<Search> {
  const text = searchText(access, given);
  if (text === '') return { condition: () => TRUE };
  const sql = new WordSql(access);
  let words: string[] = [];
  for (const most of sql.spansTenants ? [0] : RARE_BELOW) {
    const [rarest, ...others] = await countedWords(sql, text, most);
    if (!rarest) return { condition: () => FALSE };
    words = [rarest, ...others].map(({ word }) => word);
    if (rarest.count >= most) continue;
    const condition = (parameters: Parameters): string =>
      words.map((word, at) => (at === 0 ? sql.leading(word, parameters) : sql.checked(word, parameters))).join(' AND ');
    return { condition, isKeyed: true, traits: { searches: sql.table } };
  }
  const condition = (parameters: Parameters): string =>
    words
      .map((word, at) => (at < MAX_JOINED ? sql.joined(word, parameters) : sql.checked(word, parameters)))
      .join(' AND ');
  return { condition, traits: { searches: sql.table, once: true } };
}
