import {
  asLink,
  BY_WORD,
  counterOf,
  linksOf,
  startsWith,
  WORDS_FUNCTION,
  wordTableOf,
  type RowLink,
} from '../../sql/search-sql.js';
import { quoteName, tableName } from '../../sql/sql-text.js';
import type { Parameters } from '../filters/parameters.js';
import type { TableAccess } from '../table/table-access.js';

const ZONELESS = /^timestamp.* without time zone$/;

/** The SQL that reads one table's words. Each condition holds for the rows that have a word with a given start. */
export class WordSql {
  readonly table: string;
  private readonly tenant: number | string | undefined;
  readonly spansTenants: boolean;

  constructor(readonly access: TableAccess) {
    this.table = tableName(wordTableOf(access.table));
    this.tenant = access.tenant();
    this.spansTenants = access.tenantColumn !== undefined && this.tenant === undefined;
  }

  /** The words of a text, each with the number of its entries up to `most`. Across tenants, no index could count them. */
  counting(text: string, most: number, maxWords: number, parameters: Parameters): string {
    const tenant = this.tenant === undefined ? '' : `, ${parameters.add(String(this.tenant))}`;
    const count = this.spansTenants ? 'NULL' : `${counterOf(this.access.table)}(word, ${most}${tenant})`;
    return `SELECT word, ${count} FROM unnest((${WORDS_FUNCTION}(${parameters.add(text)}))[:${maxWords}]) word`;
  }

  /**
   * The planner takes any array that it cannot see for a short one, and so fetches these rows by tenant and key. The casts
   * are inside it, since a join on one is not leakproof and would enter no index.
   */
  leading(word: string, parameters: Parameters): string {
    const list = (sqlOf: (link: RowLink) => string): string => linksOf(this.access.table).map(sqlOf).join(', ');
    const keys = `ARRAY(SELECT ROW(${list((link) => this.asColumn(link))}) FROM ${this.entries(word, parameters)})`;
    const columns = list((link) => `${link.name} ${this.storedType(link)}`);
    return `(${list((link) => this.column(link))}) IN (SELECT * FROM unnest(${keys}) found (${columns}))`;
  }

  /** The planner chooses between a look-up for each row and one pass over the words. */
  joined(word: string, parameters: Parameters): string {
    return `EXISTS (SELECT FROM ${this.ofRow(word, parameters)})`;
  }

  /** One look-up for each row. OFFSET keeps Postgres from making a join of it. */
  checked(word: string, parameters: Parameters): string {
    return `EXISTS (SELECT FROM ${this.ofRow(word, parameters)} OFFSET 0)`;
  }

  private entries(word: string, parameters: Parameters): string {
    const ofTenant = this.tenant === undefined ? '' : `w.tenant = ${parameters.add(String(this.tenant))} AND `;
    return `${this.table} w WHERE ${ofTenant}${BY_WORD} AND ${startsWith(`${parameters.add(word)}::text`)}`;
  }

  private ofRow(word: string, parameters: Parameters): string {
    const links = linksOf(this.access.table).map((link) => `w.${link.name} = ${this.asLink(link)}`);
    return `${this.table} w WHERE ${links.join(' AND ')} AND ${startsWith(`${parameters.add(word)}::text`)}`;
  }

  private column({ column }: RowLink): string {
    return `${this.access.sql}.${quoteName(column.name)}`;
  }

  /** In an older table, it may not be the declared one. */
  private storedType({ column }: RowLink): string {
    return this.access.column(column.field.property).sqlType;
  }

  /** Integers of all sizes compare as they are, which leaves the indexes of both tables usable. */
  private asLink(link: RowLink): string {
    const [column, type] = [this.column(link), this.storedType(link)];
    if (link.sqlType === 'bigint' && /^(smallint|integer|bigint)$/.test(type)) return column;
    return ZONELESS.test(type) ? `(${column} AT TIME ZONE 'UTC')` : asLink(link, column);
  }

  private asColumn(link: RowLink): string {
    const type = this.storedType(link);
    return `(w.${link.name}${ZONELESS.test(type) ? ` AT TIME ZONE 'UTC'` : ''})::${type}`;
  }
}
