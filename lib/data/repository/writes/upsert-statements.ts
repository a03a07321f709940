import type { Column } from '../../../../registry/description/description.js';
import { isWritable } from '../../../../registry/description/shape.js';
import type { FieldError } from '../../../../registry/records/options.js';
import { HttpError, invalidInput } from '../../../core/http-error.js';
import type { ColumnCodec } from '../../columns/column-codec.js';
import { arrayText } from '../../columns/value-text.js';
import type { TextRow } from '../../connection/statement.js';
import { autoValue, updateStamps } from '../../sql/auto-values.js';
import { isLive } from '../../sql/removal.js';
import type { ConflictTarget } from '../../sql/unique-targets.js';
import { join } from '../filters/filter-sql.js';
import { Parameters } from '../filters/parameters.js';
import type { AnyRow } from '../filters/query-types.js';
import type { TableAccess } from '../table/table-access.js';
import type { RowTexts, Writes } from './writes.js';

/** One row of an upsert, checked. */
export interface Offer {
  readonly position: number;
  readonly texts: RowTexts;
  /** What it changes in a row that exists. */
  readonly changed: readonly ColumnCodec[];
}

/** The caller decides its value, which is therefore the same in every row of a call. */
export const isOfCaller = ({ auto }: Column): boolean => auto === 'tenant' || auto === 'createdBy';

/** The SQL of an upsert. Each write puts the rows that it stored at their positions in `stored`. */
export class UpsertStatements {
  /** The columns of the target that rows give. */
  readonly matched: readonly ColumnCodec[];
  readonly changeable: readonly ColumnCodec[];
  /** What the index compares of `matched`, over unqualified columns. */
  private readonly keys: readonly string[];

  constructor(
    private readonly access: TableAccess,
    private readonly writes: Writes,
    private readonly target: ConflictTarget,
  ) {
    const matched = access.columns.filter(({ column }) => target.columns.includes(column) && !isOfCaller(column));
    this.matched = matched;
    this.keys = target.keys
      .filter((key) => matched.some(({ column }) => column.name === key.column))
      .map(({ sql }) => sql);
    this.changeable = access.columns.filter(
      (each) =>
        isWritable(each.column.field, 'update') &&
        !access.key.includes(each) &&
        (target.ignoresCase || !matched.includes(each)),
    );
  }

  /** Only Postgres knows which values are equal: `1.0` and `1.00` are, and perhaps `Straße` and `STRASSE`. */
  async sortedIfDistinct(offers: readonly Offer[]): Promise<Offer[]> {
    const parameters = new Parameters();
    const keys = this.keys.join(', ') || 'NULL::integer';
    const text = `SELECT corbel_at, min(corbel_at) OVER (PARTITION BY ${keys})
      FROM ${this.listed(offers, this.matched, parameters)} ORDER BY ${keys}, corbel_at`;
    const { rows } = await this.access.run({ text, values: parameters.values });
    const [again, first] = rows.find(([at, earliest]) => at !== earliest) ?? [];
    if (again) throw invalidInput(this.errorsOfTarget(`is the same as in row ${first}`, `${again}.`));
    return rows.map(([at]) => offers[Number(at)] as Offer);
  }

  async insertOrUpdate(offers: readonly Offer[], stored: AnyRow[]): Promise<void> {
    const { access, target } = this;
    const { tenantColumn: tenant, table } = access;
    const parameters = new Parameters();
    const insert = this.writes.insertOf(
      offers.map(({ texts }) => texts),
      parameters,
    );
    const assignments = this.assignments(offers, parameters, ({ sql }) => `excluded.${sql}`);
    const isOwn = [
      ...(target.countsRemoved && table.removal ? [isLive(table.removal, `${access.sql}.`)] : []),
      ...(target.spansTenants && tenant ? [`${access.sql}.${tenant.sql} = excluded.${tenant.sql}`] : []),
    ];
    const text = `${insert} ON CONFLICT ${target.target} DO UPDATE SET ${assignments}
      WHERE ${join(isOwn, 'AND')} RETURNING ${access.columnList}`;
    // The leave to read back does not reach the row in the way: the policy for updates fails unless that is readable.
    const { rows } = await access
      .run({ text, values: parameters.values, once: offers.length > 1, readsBack: access.sql })
      .catch((error: unknown) => {
        // A policy's refusal of another tenant's row names no field.
        const isBare = error instanceof HttpError && error.code === 'DUPLICATE_VALUE' && !error.errors;
        throw isBare && target.spansTenants ? this.taken() : error;
      });
    if (rows.length < offers.length) throw this.taken();
    offers.forEach(({ position }, index) => (stored[position] = access.rowOf(rows[index] as TextRow)));
  }

  /** Gives the offers that matched no row which the caller may read. */
  async updateExisting(offers: readonly Offer[], stored: AnyRow[]): Promise<Offer[]> {
    const { access, keys } = this;
    const parameters = new Parameters();
    const columns = [...new Set([...this.matched, ...this.changedBy(offers)])];
    const aliasOf = (column: ColumnCodec): string => `corbel_value_${columns.indexOf(column)}`;
    // Under other names, so that the index's keys and the caller's rules mean the table's columns.
    const renamed = [
      ...keys.map((key, at) => `${key} AS corbel_key_${at}`),
      ...columns.map((column) => `${column.sql} AS ${aliasOf(column)}`),
    ];
    const matches = [
      ...keys.map((key, at) => `${key} = corbel_key_${at}`),
      ...access.columns
        .filter(({ column }) => column.auto === 'createdBy' && this.target.columns.includes(column))
        .map(({ sql, column, sqlType }) => `${sql} = ${autoValue(column, sqlType)}`),
    ];
    const source = `(SELECT ${['corbel_at', ...renamed].join(', ')} FROM ${this.listed(offers, columns, parameters)}) corbel_given`;
    const where = access.where(join(matches, 'AND'), parameters, {});
    const lock = `SELECT FROM ${access.sql}, ${source}${where} ORDER BY ${[...keys, 'corbel_at'].join(', ')} FOR NO KEY UPDATE`;
    // An UPDATE would take its rows in any order.
    if (offers.length > 1) await access.run({ text: lock, values: [...parameters.values], once: true });
    const text = `UPDATE ${access.sql} SET ${this.assignments(offers, parameters, aliasOf)}
      FROM ${source}${where} RETURNING ${access.columnList}, corbel_at`;
    const { rows } = await access.run({ text, values: parameters.values, once: true });
    const updated = new Map(rows.map((texts) => [Number(texts.at(-1)), texts]));
    for (const [position, texts] of updated) stored[position] = access.rowOf(texts);
    return offers.filter(({ position }) => !updated.has(position));
  }

  private changedBy(offers: readonly Offer[]): ColumnCodec[] {
    return this.changeable.filter((column) => offers.some(({ changed }) => changed.includes(column)));
  }

  /** A column that only some rows give is set for a list of those, so that the rows stay in one statement and one order. */
  private assignments(
    offers: readonly Offer[],
    parameters: Parameters,
    offered: (column: ColumnCodec) => string,
  ): string {
    const { access, matched } = this;
    const [values, names] = [matched.map(offered).join(', '), matched.map(({ sql }) => sql).join(', ')];
    const assignments = this.changedBy(offers).map((column) => {
      const { sql } = column;
      const givers = offers.filter(({ changed }) => changed.includes(column));
      if (givers.length === offers.length) return `${sql} = ${offered(column)}`;
      const gives = `(${values}) IN (SELECT ${names} FROM ${this.listed(givers, matched, parameters)})`;
      return `${sql} = CASE WHEN ${gives} THEN ${offered(column)} ELSE ${access.sql}.${sql} END`;
    });
    // Only a row that is updated is returned.
    const { sql } = matched[0] ?? access.column((this.target.columns[0] as Column).field.property);
    if (assignments.length === 0) assignments.push(`${sql} = ${access.sql}.${sql}`);
    const stamps = updateStamps(access.table, ({ field }) => access.column(field.property).sqlType, `${access.sql}.`);
    return [...assignments, ...stamps].join(', ');
  }

  /** These columns of the offers as a table, with their positions in `corbel_at`. It takes one parameter a column. */
  private listed(offers: readonly Offer[], columns: readonly ColumnCodec[], parameters: Parameters): string {
    const lists = [
      offers.map(({ position }) => String(position)),
      ...columns.map((column) => offers.map(({ texts }) => texts.get(column) ?? null)),
    ].map((list) => `${parameters.add(arrayText(list))}::text[]`);
    const named = [{ sql: 'corbel_at', sqlType: 'integer' }, ...columns];
    return `(SELECT ${named.map(({ sql, sqlType }) => `${sql}::${sqlType}`).join(', ')}
      FROM unnest(${lists.join(', ')}) corbel_texts (${named.map(({ sql }) => sql).join(', ')})) corbel_listed`;
  }

  private taken(): HttpError {
    const errors = this.errorsOfTarget('is already taken');
    const detail = `${errors.map(({ path }) => path).join(' with ')} is already taken.`;
    return new HttpError(409, detail, { code: 'DUPLICATE_VALUE', errors });
  }

  private errorsOfTarget(message: string, prefix: string = ''): FieldError[] {
    const columns = this.matched.length > 0 ? this.matched.map(({ column }) => column) : this.target.columns;
    return columns.map(({ field }) => ({ in: 'body', path: prefix + field.wireName, message }));
  }
}
