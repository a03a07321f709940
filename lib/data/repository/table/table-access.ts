import type { Table } from '../../../../registry/description/description.js';
import { suggest } from '../../../../registry/errors/suggest.js';
import { UsageError } from '../../../../registry/errors/usage-error.js';
import { isPlainObject } from '../../../../registry/json/plain-object.js';
import type { Class } from '../../../../registry/types/class.js';
import { HttpError } from '../../../core/http-error.js';
import { currentScope } from '../../../core/scope.js';
import { applyMark, markFor, type Mark } from '../../../values/model-mark.js';
import { ColumnCodec } from '../../columns/column-codec.js';
import { RowInspector } from '../../columns/row-inspector.js';
import { hasUnknownTypes } from '../../columns/stored-types.js';
import type { Database } from '../../connection/database.js';
import type { Outcome, Statement, TextRow } from '../../connection/statement.js';
import { tenantRequired, translatePostgresError } from '../../sql/postgres-errors.js';
import { isLive } from '../../sql/removal.js';
import { tableName } from '../../sql/sql-text.js';
import { FilterSql, TRUE } from '../filters/filter-sql.js';
import type { Parameters } from '../filters/parameters.js';
import type { AnyRow } from '../filters/query-types.js';
import { readableRows } from '../rules/readable-rows.js';

/** What reads and writes of one table share: its columns, the rows that the caller may see, and the way to Postgres. */
export class TableAccess {
  readonly sql: string;
  readonly columns: readonly ColumnCodec[];
  readonly key: readonly ColumnCodec[];
  readonly tenantColumn: ColumnCodec | undefined;
  /** Every column, for SELECT and RETURNING. */
  readonly columnList: string;
  private readonly byProperty: ReadonlyMap<string, ColumnCodec>;
  private readonly mark: Mark | undefined;
  private readonly inspector: RowInspector;

  constructor(
    readonly table: Table,
    readonly database: Database,
    readonly sibling: (row: Class) => TableAccess,
  ) {
    this.sql = tableName(table);
    this.columns = table.columns.map((column) => ColumnCodec.of(column, database.tools.codecs));
    this.key = this.columns.filter(({ column }) => table.key.includes(column));
    this.tenantColumn = this.columns.find(({ column }) => column === table.auto.tenant);
    this.columnList = this.columns.map(({ sql }) => sql).join(', ');
    this.byProperty = new Map(this.columns.map((column) => [column.property, column]));
    this.mark = markFor(table.shape);
    this.inspector = new RowInspector(table, database.tools);
  }

  has(property: string): boolean {
    return this.byProperty.has(property);
  }

  readonly column = (property: string): ColumnCodec => {
    const column = this.byProperty.get(property);
    if (column) return column;
    throw new UsageError(
      'INVALID_ARGUMENT',
      `${this.table.row.name} has no field "${property}". ${suggest(String(property), this.byProperty.keys())}`,
    );
  };

  condition(filter: unknown, parameters: Parameters): string {
    return new FilterSql(this.column, parameters, this.database).of(filter);
  }

  /** The condition for one row, or undefined if no row could have this key. */
  keyCondition(id: unknown, parameters: Parameters): string | undefined {
    const given = this.keyTexts(id);
    return given && this.keyEquals(given.texts, parameters, given.key);
  }

  /** The columns that a key names, and the text of each, or undefined if no row could have this key. */
  keyTexts(id: unknown): { key: readonly ColumnCodec[]; texts: string[] } | undefined {
    const { table, tenantColumn } = this;
    const named = typeof id === 'object' && !(id instanceof Date) ? (id as AnyRow | null) : undefined;
    const namesTenant = table.isKeyPerTenant && tenantColumn && named?.[tenantColumn.property] !== undefined;
    const key = namesTenant ? [tenantColumn, ...this.key] : this.identity;
    if (key.length === 0)
      throw new UsageError('INVALID_ARGUMENT', `${table.row.name} has no key. Mark a field with primary: true.`);
    const parts = key.map((column) =>
      key.length === 1 && !(named && table.isKeyPerTenant) ? id : named?.[column.property],
    );
    if (key.some((column, index) => !column.isOfKind(parts[index]))) {
      throw new UsageError(
        'INVALID_ARGUMENT',
        `The key of ${table.row.name} needs a value of the right type for ${key.map(({ property }) => property).join(' and ')}.`,
      );
    }
    try {
      return { key, texts: key.map((column, index) => column.compared(parts[index])) };
    } catch (error) {
      if (error instanceof HttpError) return undefined;
      throw error;
    }
  }

  keyEquals(texts: readonly string[], parameters: Parameters, key: readonly ColumnCodec[] = this.identity): string {
    return texts.map((text, index) => `${key[index]?.comparableWith([text])} = ${parameters.add(text)}`).join(' AND ');
  }

  /** Adds the caller's tenant and rules, which the policies enforce anyway but the planner needs for its indexes, and hides deleted rows. */
  where(
    condition: string,
    parameters: Parameters,
    { withDeleted, where, id }: { withDeleted?: boolean; where?: unknown; id?: unknown },
    isKeyed: boolean = false,
  ): string {
    // A condition that lists its rows by tenant and key needs no other index, and the planner must not be offered one.
    const tenant = isKeyed ? undefined : this.tenant();
    let text = condition;
    if (tenant !== undefined) text += ` AND ${this.tenantColumn?.comparable} = ${parameters.add(String(tenant))}`;
    const { removal } = this.table;
    if (removal && !withDeleted && !this.asksForDeleted(where)) text += ` AND ${isLive(removal)}`;
    // A row that is asked for by its key has an index already.
    if (this.table.rules.length > 0 && id === undefined && !isKeyed) {
      const { principal, allTenants } = currentScope();
      if (!allTenants) text += ` AND ${readableRows(this.table, principal, parameters)}`;
    }
    return text === TRUE ? '' : ` WHERE ${text}`;
  }

  /** A filter that only removed rows could meet, by the column that marks them, is asking for such rows. */
  asksForDeleted(filter: unknown): boolean {
    const { removal } = this.table;
    const asked = removal && (filter as AnyRow | undefined)?.[removal.field.property];
    if (asked === undefined) return false;
    const operators = isPlainObject(asked) ? asked : { eq: asked };
    if (!removal?.auto) return [operators.eq, operators.in].flat().includes('deleted');
    const { eq, in: among, gt, gte, lt, lte, ne, isNull } = operators;
    const instants = [eq, among, gt, gte, lt, lte].flat().filter((each) => each !== undefined && each !== null);
    return instants.length > 0 || ne === null || isNull === false;
  }

  /** The columns that tell apart the rows which the caller sees. Across tenants, the key may not be enough. */
  get identity(): readonly ColumnCodec[] {
    return this.spansEqualKeys ? [this.tenantColumn as ColumnCodec, ...this.key] : this.key;
  }

  get spansEqualKeys(): boolean {
    return this.table.isKeyPerTenant && currentScope().allTenants === true;
  }

  /** The tenant to confine to: none for a shared table or for work across tenants. */
  tenant(): number | string | undefined {
    if (!this.tenantColumn) return undefined;
    const { principal, allTenants } = currentScope();
    if (!allTenants && principal?.tenant === undefined) throw tenantRequired();
    return principal?.tenant;
  }

  get hasUnknownTypes(): boolean {
    return hasUnknownTypes(this.table);
  }

  /** No value can be converted before its column's type is known, which an optional database tells when first reached. */
  learnTypes(): Promise<unknown> {
    return this.run({ text: 'SELECT 1' });
  }

  async run(statement: Statement): Promise<Outcome> {
    try {
      return await this.database.run(statement);
    } catch (error) {
      throw translatePostgresError(error, this.database.constraints, statement.text);
    }
  }

  /**
   * A whole row is an instance of its class. A selection is a plain object, since it is not one.
   *
   * @param fetched The columns of `texts`, which start with `columns`.
   */
  rowOf(
    texts: TextRow,
    columns: readonly ColumnCodec[] = this.columns,
    fetched: readonly ColumnCodec[] = columns,
  ): AnyRow {
    const row = (columns === this.columns ? Object.create(this.table.row.prototype as object) : {}) as AnyRow;
    for (let index = 0; index < columns.length; index++) {
      const column = columns[index] as ColumnCodec;
      const text = texts[index] as string | null;
      if (text === null && column.whenNull === undefined) continue;
      const value = (row[column.property] = text === null ? null : column.parse(text));
      if (this.inspector.isUnfit(column, value))
        this.inspector.report(row, column, (part) => texts[fetched.indexOf(part)]);
    }
    if (this.mark) applyMark(row, this.mark);
    return row;
  }
}
