import type { Column } from '../../../../registry/description/description.js';
import { isWritable } from '../../../../registry/description/shape.js';
import { UsageError } from '../../../../registry/errors/usage-error.js';
import { casings } from '../../../../registry/syntax/casings.js';
import { HttpError } from '../../../core/http-error.js';
import { currentScope } from '../../../core/scope.js';
import { transactional } from '../../../core/transactional.js';
import { UNKNOWN_FIELD } from '../../../values/issue.js';
import type { ColumnCodec } from '../../columns/column-codec.js';
import { blamingProgram } from '../../columns/refused-fields.js';
import type { Outcome } from '../../connection/statement.js';
import { autoValue, isSetByStatement, updateStamps } from '../../sql/auto-values.js';
import { refuseIfView } from '../../sql/found-tables.js';
import { fitsType } from '../../sql/from-text.js';
import { refusedByRules, tenantTooLong } from '../../sql/postgres-errors.js';
import { isLive, removing, restoring } from '../../sql/removal.js';
import { TRUE } from '../filters/filter-sql.js';
import { Increment, misplacedIncrement } from './increment.js';
import { Parameters } from '../filters/parameters.js';
import type { AnyRow } from '../filters/query-types.js';
import { inRow } from './row-position.js';
import { allowedSql } from '../rules/rule-sql.js';
import type { TableAccess } from '../table/table-access.js';

const MAX_PARAMETERS_PER_INSERT = 30_000;
const MAX_LOGGED_NAME_LENGTH = 100;

/** Which rows a write is for: the one with a key, or those that match a filter. */
export type Target = ({ id: unknown } | { where: unknown }) & { withDeleted?: boolean };

/** What an insert sends for the columns of a row. Those that it lacks get their defaults. */
export type RowTexts = ReadonlyMap<ColumnCodec, string | null>;

/** An initialiser such as `id = 0` must not take the place of a value that Postgres makes. */
function isSentOnInsert({ column: { field, generated, auto }, fallback }: ColumnCodec): boolean {
  return isWritable(field, 'insert') || (fallback !== undefined && !generated && !auto);
}

/** The INSERT, UPDATE and DELETE statements of one table. Postgres fills in the tenant and the audit columns. */
export class Writes {
  /** Those that an insert may set, and those that only get their default from it. */
  private readonly inserted: readonly ColumnCodec[];
  private readonly insertInto: string;

  constructor(private readonly access: TableAccess) {
    const settable = access.columns.filter(
      (each) => isSentOnInsert(each) || isSetByStatement(access.table, each.column),
    );
    this.inserted = settable.length > 0 ? settable : access.columns.slice(0, 1);
    this.insertInto = `INSERT INTO ${access.sql} (${this.inserted.map(({ sql }) => sql).join(', ')}) VALUES `;
  }

  get rowsPerInsert(): number {
    return Math.floor(MAX_PARAMETERS_PER_INSERT / this.inserted.length);
  }

  async insert(row: unknown, suffix: string = ''): Promise<AnyRow | null> {
    this.requireAuthor();
    if (this.access.hasUnknownTypes) await this.access.learnTypes();
    const parameters = new Parameters();
    const text = `${this.insertOf([this.textsOf(row)], parameters)}${suffix} RETURNING ${this.access.columnList}`;
    return this.rowIn(await this.access.run({ text, values: parameters.values, readsBack: this.access.sql }));
  }

  async insertMany(rows: readonly unknown[]): Promise<AnyRow[]> {
    const { access } = this;
    if (!Array.isArray(rows)) throw new UsageError('INVALID_ARGUMENT', 'insertMany takes an array of rows.');
    this.requireAuthor();
    if (access.hasUnknownTypes) await access.learnTypes();
    const perStatement = this.rowsPerInsert;
    const insertFrom = async (start: number): Promise<AnyRow[]> => {
      const parameters = new Parameters();
      const batch = Array.from(rows.slice(start, start + perStatement), (row, index) =>
        inRow(start + index, () => this.textsOf(row)),
      );
      const text = `${this.insertOf(batch, parameters)} RETURNING ${access.columnList}`;
      return (await access.run({ text, values: parameters.values, once: true, readsBack: access.sql })).rows.map(
        (texts) => access.rowOf(texts),
      );
    };
    if (rows.length <= perStatement) return rows.length === 0 ? [] : insertFrom(0);
    return transactional(async () => {
      const stored: AnyRow[][] = [];
      for (let start = 0; start < rows.length; start += perStatement) stored.push(await insertFrom(start));
      return stored.flat();
    });
  }

  /** The fields that `changes` sets. One that is undefined is left as it is. */
  changed(changes: unknown): [ColumnCodec, unknown][] {
    return this.given(changes, 'update').map(([property, value]) => [this.access.column(property), value]);
  }

  update(target: Target, changed: readonly [ColumnCodec, unknown][]): Promise<Outcome> {
    if (this.access.hasUnknownTypes) return this.access.learnTypes().then(() => this.update(target, changed));
    const parameters = new Parameters();
    const assignments = changed.map(([column, value]) => `${column.sql} = ${parameters.add(column.stored(value))}`);
    return this.apply(`UPDATE ${this.access.sql} SET ${assignments.join(', ')}`, target, parameters);
  }

  /** The rows of a table that has nowhere to note a removal are deleted. */
  remove(target: Target): Promise<Outcome> {
    if (this.access.hasUnknownTypes) return this.access.learnTypes().then(() => this.remove(target));
    const { sql, table, column } = this.access;
    const { removal } = table;
    const head = removal
      ? `UPDATE ${sql} SET ${removing(removal, column(removal.field.property).sqlType)}`
      : `DELETE FROM ${sql}`;
    return this.apply(head, target, new Parameters());
  }

  async restore(id: unknown): Promise<Outcome> {
    const { sql, table } = this.access;
    const { removal, row } = table;
    if (!removal)
      throw new UsageError(
        'INVALID_ARGUMENT',
        `A removed ${row.name} is deleted for good. Give it a field with auto: 'deletedAt'.`,
      );
    if (this.access.hasUnknownTypes) await this.access.learnTypes();
    const head = `UPDATE ${sql} SET ${restoring(removal)}`;
    return this.apply(head, { id, withDeleted: true }, new Parameters(), ` AND NOT (${isLive(removal)})`);
  }

  /** An update that changes nothing sends no UPDATE, and so has to ask whether it would have been refused. */
  async requireUpdatable(id: unknown): Promise<void> {
    const { access } = this;
    if (access.table.rules.length === 0 || currentScope().allTenants) return;
    const parameters = new Parameters();
    const where = access.where(access.keyCondition(id, parameters) ?? 'false', parameters, { withDeleted: true, id });
    const text = `SELECT FROM ${access.sql}${where} AND (${allowedSql(access.table, 'update')}) IS NOT TRUE`;
    if ((await access.run({ text, values: parameters.values })).rows.length > 0) throw refusedByRules();
  }

  rowIn({ rows: [texts] }: Outcome): AnyRow | null {
    return texts ? this.access.rowOf(texts) : null;
  }

  apply(
    head: string,
    target: Target,
    parameters: Parameters,
    only: string = '',
    returning: string = 'id' in target ? this.access.columnList : '',
  ): Promise<Outcome> {
    const { access } = this;
    refuseIfView(access.table);
    const stamps = head.startsWith('UPDATE')
      ? updateStamps(access.table, ({ field }) => access.column(field.property).sqlType)
      : [];
    const isOne = 'id' in target;
    const condition = isOne
      ? (access.keyCondition(target.id, parameters) ?? 'false')
      : access.condition(target.where, parameters);
    if (condition === TRUE)
      throw new UsageError(
        'INVALID_ARGUMENT',
        `The filter is empty, so it would change every ${access.table.row.name}.`,
      );
    const text = `${[head, ...stamps].join(', ')}${access.where(condition + only, parameters, target)}${returning && ` RETURNING ${returning}`}`;
    this.requirePrincipal(access.table.auto.updatedBy);
    // A removal may take a row out of the caller's sight. A subquery must not share the leave to see it.
    const readsBack = condition.includes('(SELECT ') ? undefined : access.sql;
    return access.run({ text, values: parameters.values, readsBack });
  }

  /** Checks a row for an insert. */
  textsOf(row: unknown): RowTexts {
    this.given(row, 'insert');
    const texts = new Map<ColumnCodec, string | null>();
    for (const column of this.inserted) {
      const { nullable, field, generated, auto } = column.column;
      const given = (row as AnyRow)[column.property];
      if (given instanceof Increment) throw misplacedIncrement();
      const value = given === undefined && !generated && !auto ? column.fallback?.() : given;
      if (value !== undefined) texts.set(column, column.stored(value));
      else if (!nullable && !field.optional && isWritable(field, 'insert'))
        throw column.refusal([{ path: [], message: 'is required' }]);
    }
    return texts;
  }

  /** An INSERT, up to the end of its values. */
  insertOf(rows: readonly RowTexts[], parameters: Parameters): string {
    const place = (texts: RowTexts, column: ColumnCodec): string | undefined => {
      if (isSetByStatement(this.access.table, column.column)) return autoValue(column.column, column.sqlType);
      const text = texts.get(column);
      return text === undefined ? 'DEFAULT' : parameters.add(text);
    };
    const tuples = rows.map((texts) => `(${this.inserted.map((column) => place(texts, column)).join(', ')})`);
    return this.insertInto + tuples.join(', ');
  }

  private given(row: unknown, write: 'insert' | 'update'): [string, unknown][] {
    const { access } = this;
    if (Object.prototype.toString.call(row) !== '[object Object]')
      throw new UsageError('INVALID_ARGUMENT', `An ${write} takes an object of fields.`);
    const entries = Object.entries(row as object).filter(([, value]) => value !== undefined);
    const errors = entries.flatMap(([property]) => {
      const field = access.has(property) ? access.column(property).column.field : undefined;
      if (field && isWritable(field, write)) return [];
      return {
        in: 'body' as const,
        path: field?.wireName ?? property,
        message: field ? `cannot be set in an ${write}` : UNKNOWN_FIELD,
      };
    });
    if (errors.length === 0) return entries;
    const mistakes = entries.flatMap(([property]) => this.whyUnwritable(property, write) ?? []);
    throw blamingProgram(errors, mistakes.join(' '));
  }

  private whyUnwritable(property: string, write: 'insert' | 'update'): string | undefined {
    const { access } = this;
    const given = `The program gave an ${write} of ${access.table.row.name} the field`;
    if (!access.has(property)) return `${given} "${property.slice(0, MAX_LOGGED_NAME_LENGTH)}", which has no @Field.`;
    const { field } = access.column(property).column;
    if (isWritable(field, write)) return undefined;
    return `${given} "${property}", which is @${casings.PascalCase(field.write ?? '')}.`;
  }

  requireAuthor(): void {
    const { access } = this;
    refuseIfView(access.table);
    if (access.tenantColumn && access.tenant() === undefined) {
      throw new UsageError(
        'INVALID_ARGUMENT',
        `A new ${access.table.row.name} needs one tenant. Insert it in runAs({ id, tenant }).`,
      );
    }
    const { tenant } = access.table.auto;
    if (tenant && !fitsType(String(access.tenant()), tenant.sqlType)) throw tenantTooLong(tenant);
    this.requirePrincipal(access.table.auto.createdBy);
    this.requirePrincipal(access.table.auto.updatedBy);
  }

  private requirePrincipal(author: Column | undefined): void {
    if (!author) return;
    const id = currentScope().principal?.id;
    if (id !== undefined && fitsType(id, author.sqlType)) return;
    const lack = id === undefined ? 'there is none' : `this one's id cannot be stored as ${author.field.wireName}`;
    throw new HttpError(403, `This write needs a caller, and ${lack}.`, { code: 'PRINCIPAL_REQUIRED' });
  }
}
