import { DEFAULT_PAGE_SIZE } from '../../../../registry/description/description.js';
import { UsageError } from '../../../../registry/errors/usage-error.js';
import { HttpError } from '../../../core/http-error.js';
import { currentScope } from '../../../core/scope.js';
import type { ColumnCodec } from '../../columns/column-codec.js';
import { parseTimestamp } from '../../columns/parse-timestamp.js';
import type { TextRow } from '../../connection/statement.js';
import { erasingSql, historyTableOf, KEY_TEXT_FUNCTION, rowKeySql } from '../../sql/history-sql.js';
import { tableName } from '../../sql/sql-text.js';
import { invalidCursor } from '../reads/cursor.js';
import { HistoryChanges } from './history-changes.js';
import type { EraseHistoryOptions, HistoryEntry, HistoryPageOptions } from './history-types.js';
import { Parameters } from '../filters/parameters.js';
import type { AnyRow } from '../filters/query-types.js';
import { checkedCount } from '../reads/reads.js';
import { checkOptions } from '../table/known-options.js';
import type { TableAccess } from '../table/table-access.js';

const COLUMNS = `id, operation, changed_by, date_trunc('milliseconds', changed_at), changes, to_json(column_marks)`;
type EntryRow = [id: string, HistoryEntry['operation'], by: string, at: string, changes: string, marks: string];

const cursorAfter = (id: string): string => Buffer.from(`history ${id}`).toString('base64url');

function positionOf(cursor: string): string {
  const id = /^history (\d{1,18})$/.exec(Buffer.from(String(cursor), 'base64url').toString())?.[1];
  if (id === undefined || cursorAfter(id) !== cursor) throw invalidCursor();
  return id;
}

/** The statements on one table's history. Its policy decides who sees an entry; nothing here does. */
export class TableHistory {
  private readonly entries: string;
  private readonly changes: HistoryChanges;
  private readonly maxRows: number;

  constructor(private readonly access: TableAccess) {
    const { table, database } = access;
    if (!table.hasHistory)
      throw new UsageError('INVALID_ARGUMENT', `${table.row.name} has no history. Add @History() to the class.`);
    this.entries = tableName(historyTableOf(table));
    this.changes = new HistoryChanges(access);
    this.maxRows = database.tools.limits.rows;
  }

  async all(id: unknown): Promise<HistoryEntry[]> {
    const { items, next } = await this.page(id, { limit: this.maxRows });
    if (next === null) return items;
    throw new UsageError(
      'TOO_MANY_ROWS',
      `This ${this.access.table.row.name} has more than ${this.maxRows} entries. Use historyPage(), or raise limits.rows.`,
    );
  }

  async page(id: unknown, options: HistoryPageOptions): Promise<{ items: HistoryEntry[]; next: string | null }> {
    const { access, maxRows } = this;
    checkOptions('historyPage', options, ['limit', 'cursor']);
    const limit = checkedCount('limit', options.limit ?? Math.min(DEFAULT_PAGE_SIZE, maxRows), 1, maxRows);
    if (access.hasUnknownTypes) await access.learnTypes();
    const parameters = new Parameters();
    const condition = `${this.ofRow(id, parameters)} AND id > ${parameters.add(options.cursor ? positionOf(options.cursor) : '0')}`;
    const text = `SELECT ${COLUMNS} FROM ${this.entries} WHERE ${condition} ORDER BY id LIMIT ${limit + 1}`;
    const { rows } = await access.run({ text, values: parameters.values });
    const last = rows.length > limit ? rows[limit - 1]?.[0] : undefined;
    return { items: rows.slice(0, limit).map((row) => this.entryOf(row)), next: last ? cursorAfter(last) : null };
  }

  async erase(id: unknown, options: EraseHistoryOptions): Promise<number> {
    const { access } = this;
    checkOptions('eraseHistory', options, ['tenant']);
    if (!currentScope().allTenants) {
      const cause = new UsageError('INVALID_ARGUMENT', 'eraseHistory works only in runAs({ id, allTenants: true }).');
      throw new HttpError(403, 'The caller may not erase history.', { code: 'FORBIDDEN', cause });
    }
    if (access.hasUnknownTypes) await access.learnTypes();
    const parameters = new Parameters();
    const { tenant } = options;
    const text = erasingSql(this.entries, this.ofRow(this.withTenant(id, tenant), parameters, tenant));
    return Number((await access.run({ text, values: parameters.values })).rows[0]?.[0]);
  }

  /** An id often comes from a client, and must not reach another tenant's row because the work spans tenants. */
  private withTenant(id: unknown, tenant: unknown): unknown {
    const { table, key, tenantColumn } = this.access;
    if (tenantColumn ? !tenantColumn.isOfKind(tenant) : tenant !== undefined) {
      const fix = tenantColumn ? 'needs the option tenant, of the type of its tenants' : 'has no tenant to name';
      throw new UsageError('INVALID_ARGUMENT', `To erase the history of a ${table.row.name}, eraseHistory ${fix}.`);
    }
    if (!tenantColumn || !table.isKeyPerTenant) return id;
    const named = typeof id === 'object' && !(id instanceof Date) ? (id as AnyRow) : { [key[0]?.property ?? '']: id };
    return { ...named, [tenantColumn.property]: tenant };
  }

  /** The row's own key is the one that its entries have, where its type calls several texts equal. */
  private ofRow(id: unknown, parameters: Parameters, namedTenant?: number | string): string {
    const { access } = this;
    const { key, tenantColumn, sql: table } = access;
    const own = access.tenant();
    const given = access.keyTexts(id);
    if (!given) return 'false';
    const givenFor = (part: ColumnCodec): string | undefined => given.texts[given.key.indexOf(part)];
    const textOf = (value: string): string => `${KEY_TEXT_FUNCTION}(${value})`;
    const typed = ({ sql }: ColumnCodec, text: string): string =>
      textOf(`coalesce((NULL::${table}).${sql}, ${parameters.add(text)})`);
    const row = access.where(access.keyEquals(given.texts, parameters, given.key), parameters, {
      withDeleted: true,
    });
    const keys = [`(SELECT ${rowKeySql(key.map(({ sql }) => textOf(sql)))} FROM ${table}${row} LIMIT 1)`];
    // Only work across tenants sees what is left of a deleted row.
    if (currentScope().allTenants) keys.push(rowKeySql(key.map((part) => typed(part, givenFor(part) ?? ''))));
    const ofKey = `row_key = coalesce(${keys.join(', ')}) COLLATE "C"`;
    if (!tenantColumn) return `${ofKey} AND tenant = ''`;
    const tenant = own ?? namedTenant ?? givenFor(tenantColumn);
    return tenant === undefined ? ofKey : `${ofKey} AND tenant = ${typed(tenantColumn, String(tenant))} COLLATE "C"`;
  }

  private entryOf(row: TextRow): HistoryEntry {
    const [, operation, by, at, changes, marks] = row as EntryRow;
    return { operation, by, at: parseTimestamp(at), changes: this.changes.of(changes, marks) };
  }
}
