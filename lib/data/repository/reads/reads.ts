import { DEFAULT_PAGE_SIZE } from '../../../../registry/description/description.js';
import { UsageError } from '../../../../registry/errors/usage-error.js';
import { invalidInput } from '../../../core/http-error.js';
import { currentScope } from '../../../core/scope.js';
import type { ColumnCodec } from '../../columns/column-codec.js';
import type { TextRow } from '../../connection/statement.js';
import { isDataException } from '../../sql/postgres-errors.js';
import { after, encodeCursor, invalidCursor, positionOf } from './cursor.js';
import { TRUE } from '../filters/filter-sql.js';
import { checkOptions } from '../table/known-options.js';
import { orderBy, sortKeys, type SortKey } from './ordering.js';
import { Parameters } from '../filters/parameters.js';
import type { AnyRead, AnyRow } from '../filters/query-types.js';
import { limitUnderRules } from '../rules/readable-rows.js';
import { searchFor, type Search } from './search.js';
import { Subquery } from '../filters/subquery.js';
import type { TableAccess } from '../table/table-access.js';

const READ_OPTIONS = ['select', 'include', 'lock', 'withDeleted'];
const OPTIONS = {
  get: READ_OPTIONS,
  find: [...READ_OPTIONS, 'where', 'search', 'order', 'limit', 'offset'],
  page: [...READ_OPTIONS, 'where', 'search', 'order', 'limit', 'cursor'],
  stream: ['select', 'include', 'withDeleted', 'where', 'search', 'order', 'limit', 'offset'],
};
const LOCKS = new Map([
  ['update', ' FOR UPDATE'],
  ['share', ' FOR SHARE'],
]);

function lockClause(lock: string | undefined): string {
  if (lock === undefined) return '';
  const clause = LOCKS.get(lock);
  if (!clause) throw new UsageError('INVALID_ARGUMENT', `A lock is 'update' or 'share'.`);
  if (!currentScope().unit?.active())
    throw new UsageError(
      'TRANSACTION_MISUSE',
      'A lock lasts as long as its transaction, and there is none. Add @Transactional().',
    );
  return clause;
}

/** A limit or an offset usually comes straight from a request, so a bad one is the client's mistake. */
export function checkedCount(name: string, value: number, min: number, max: number): number {
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  throw invalidInput([{ in: 'query', path: name, message: `must be an integer from ${min} to ${max}` }]);
}

/** A checked query, whose text ends in its WHERE clause. */
export interface StreamQuery {
  readonly text: string;
  readonly values: readonly (string | null)[];
  readonly traits: Search['traits'];
  readonly columns: readonly ColumnCodec[];
  /** The columns of the text: `columns`, and then any others that the order needs. */
  readonly fetched: readonly ColumnCodec[];
  readonly keys: readonly SortKey[];
  readonly limit: number;
  readonly offset: number;
}

/** The SELECT statements of one table. */
export class Reads {
  private readonly maxRows: number;

  constructor(private readonly access: TableAccess) {
    this.maxRows = access.database.tools.limits.rows;
  }

  async get(id: unknown, options: AnyRead): Promise<AnyRow[]> {
    if (this.access.hasUnknownTypes) await this.access.learnTypes();
    const parameters = new Parameters();
    const condition = this.access.keyCondition(id, parameters) ?? 'false';
    const columns = this.selected(options, 'get');
    const fetched = this.withAlso(columns, this.access.key);
    return (await this.select(fetched, condition, '', parameters, { ...options, id })).map((texts) =>
      this.access.rowOf(texts, columns, fetched),
    );
  }

  /** Locks a row, and gives these columns of it as Postgres writes them. */
  async lockedTexts(id: unknown, columns: readonly ColumnCodec[]): Promise<TextRow | undefined> {
    if (this.access.hasUnknownTypes) await this.access.learnTypes();
    const parameters = new Parameters();
    const condition = this.access.keyCondition(id, parameters) ?? 'false';
    return (
      await this.select(this.withAlso(columns, this.access.key), condition, '', parameters, { lock: 'update' })
    )[0];
  }

  async find(options: AnyRead): Promise<AnyRow[]> {
    if (this.access.hasUnknownTypes) await this.access.learnTypes();
    const { access, maxRows } = this;
    const { limit, offset } = options;
    const parameters = new Parameters();
    const columns = this.selected(options, 'find');
    const search = options.search === undefined ? undefined : await searchFor(access, options.search);
    const condition = this.filter(options, parameters, search);
    // The limit is written in: as a parameter it would make Postgres plan the statement anew each time.
    let tail = `${orderBy(sortKeys(options.order, access))} LIMIT ${limit === undefined ? maxRows + 1 : checkedCount('limit', limit, 0, maxRows)}`;
    if (offset !== undefined)
      tail += ` OFFSET ${parameters.add(String(checkedCount('offset', offset, 0, Number.MAX_SAFE_INTEGER)))}`;
    const fetched = this.withAlso(columns, access.key);
    const rows = await this.select(fetched, condition, tail, parameters, options, search);
    if (rows.length > maxRows)
      throw new UsageError(
        'TOO_MANY_ROWS',
        `More than ${maxRows} rows of ${access.table.row.name} match. Use page() or stream(), or raise limits.rows.`,
      );
    return rows.map((texts) => access.rowOf(texts, columns, fetched));
  }

  async page(options: AnyRead): Promise<{ items: AnyRow[]; next: string | null }> {
    if (this.access.hasUnknownTypes) await this.access.learnTypes();
    const { access } = this;
    const { cursor, limit: asked = Math.min(DEFAULT_PAGE_SIZE, this.maxRows) } = options;
    const limit = checkedCount('limit', asked, 1, this.maxRows);
    const keys = sortKeys(options.order, access);
    if (access.key.length === 0 || keys.some(({ column }) => column.column.field.hidden)) {
      throw new UsageError(
        'INVALID_ARGUMENT',
        'A page needs a table with a key, and an order without hidden fields, since its cursor shows their values.',
      );
    }
    const parameters = new Parameters();
    const columns = this.selected(options, 'page');
    const fetched = this.withAlso(
      columns,
      keys.map(({ column }) => column),
    );
    const search = options.search === undefined ? undefined : await searchFor(access, options.search);
    const filter = this.filter(options, parameters, search);
    let rows: TextRow[];
    try {
      const position = cursor
        ? await positionOf(keys, cursor, (keyTextOf) => this.sortValues(keys, keyTextOf))
        : undefined;
      const condition = position ? `${filter} AND ${after(keys, position, parameters)}` : filter;
      const isOfRulesAlone = filter === TRUE && keys.every(({ isKey }) => isKey);
      const bound = isOfRulesAlone ? limitUnderRules(access.table, limit + 1) : limit + 1;
      rows = await this.select(fetched, condition, `${orderBy(keys)} LIMIT ${bound}`, parameters, options, search);
    } catch (error) {
      // The filter's values were checked here, so a value that Postgres cannot read is the cursor's.
      throw cursor && isDataException(error) ? invalidCursor() : error;
    }
    const last = rows.length > limit ? rows[limit - 1] : undefined;
    return {
      items: rows.slice(0, limit).map((texts) => access.rowOf(texts, columns, fetched)),
      next: last
        ? encodeCursor(
            keys,
            keys.map(({ column }) => last[fetched.indexOf(column)] ?? null),
          )
        : null,
    };
  }

  streamed(options: AnyRead, search?: Search): StreamQuery {
    const { access } = this;
    const columns = this.selected(options, 'stream');
    const { limit, offset = 0 } = options;
    const keys = sortKeys(options.order, access);
    const fetched = this.withAlso(
      columns,
      keys.map(({ column }) => column),
    );
    const parameters = new Parameters();
    const where =
      access.where(this.filter(options, parameters, search), parameters, options, search?.isKeyed) || ` WHERE ${TRUE}`;
    return {
      text: `SELECT ${fetched.map(({ sql }) => sql).join(', ')} FROM ${access.sql}${where}`,
      values: parameters.values,
      traits: search?.traits,
      columns,
      fetched,
      keys,
      limit: limit === undefined ? Infinity : checkedCount('limit', limit, 0, Number.MAX_SAFE_INTEGER),
      offset: checkedCount('offset', offset, 0, Number.MAX_SAFE_INTEGER),
    };
  }

  async count(options: AnyRead): Promise<number> {
    if (this.access.hasUnknownTypes) await this.access.learnTypes();
    const parameters = new Parameters();
    const search = options.search === undefined ? undefined : await searchFor(this.access, options.search);
    const text = this.selectText('count(*)', options, parameters, search);
    return Number((await this.access.run({ text, values: parameters.values, ...search?.traits })).rows[0]?.[0]);
  }

  /** The number of matching rows for each value of a column. */
  async countBy({ sql }: ColumnCodec, options: AnyRead): Promise<TextRow[]> {
    const parameters = new Parameters();
    const text = `${this.selectText(`${sql}, count(*)`, options, parameters)} GROUP BY 1`;
    return (await this.access.run({ text, values: parameters.values })).rows;
  }

  subquery(property: string, where: unknown): Subquery<unknown> {
    const { comparable } = this.access.column(property);
    return new Subquery(this.access.database, (parameters) =>
      this.selectText(comparable, { where: where as AnyRead['where'] }, parameters),
    );
  }

  /** A cursor needs the sort values, and the log the key of a row that does not fit, whatever was selected. */
  private withAlso(columns: readonly ColumnCodec[], needed: readonly ColumnCodec[]): readonly ColumnCodec[] {
    return columns === this.access.columns ? columns : [...new Set([...columns, ...needed])];
  }

  private selectText(list: string, options: AnyRead, parameters: Parameters, search?: Search): string {
    const where = this.access.where(this.filter(options, parameters, search), parameters, options, search?.isKeyed);
    return `SELECT ${list} FROM ${this.access.sql}${where}`;
  }

  private filter({ where }: AnyRead, parameters: Parameters, search?: Search): string {
    const filter = where === undefined ? TRUE : this.access.condition(where, parameters);
    return search ? `${filter} AND ${search.condition(parameters)}` : filter;
  }

  private async sortValues(
    keys: readonly SortKey[],
    keyTextOf: (column: ColumnCodec) => string,
  ): Promise<TextRow | undefined> {
    const parameters = new Parameters();
    const condition = this.access.keyEquals(this.access.identity.map(keyTextOf), parameters);
    const columns = keys.map(({ column }) => column);
    return (await this.select(columns, condition, '', parameters, { withDeleted: true }))[0];
  }

  private selected(options: AnyRead, method: keyof typeof OPTIONS): readonly ColumnCodec[] {
    checkOptions(method, options, OPTIONS[method]);
    return options.select ? [...new Set(options.select)].map(this.access.column) : this.access.columns;
  }

  private async select(
    columns: readonly ColumnCodec[],
    condition: string,
    tail: string,
    parameters: Parameters,
    options: AnyRead & { id?: unknown },
    search?: Search,
  ): Promise<TextRow[]> {
    const { access } = this;
    const list = columns === access.columns ? access.columnList : columns.map(({ sql }) => sql).join(', ');
    const text = `SELECT ${list} FROM ${access.sql}${access.where(condition, parameters, options, search?.isKeyed)}${tail}${lockClause(options.lock)}`;
    return (await access.run({ text, values: parameters.values, ...search?.traits })).rows;
  }
}
