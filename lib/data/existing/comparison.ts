import type { Column, Table } from '../../../registry/description/description.js';
import type { Report } from '../../../registry/errors/report.js';
import type { StoredColumn } from '../columns/stored-columns.js';
import type { ExistingSchema, ExistingTable } from '../schema/plan/inspect.js';
import type { TablePlace } from '../sql/sql-text.js';
import type { Privilege, Relation, Relations } from './relations.js';

/** What was read of one database. */
export interface Survey {
  /** All of the app's there, managed or not. */
  readonly tables: readonly Table[];
  readonly relations: Relations;
  readonly existing: ExistingSchema;
  /** The URL's, quoted for SQL. */
  readonly role: string;
  readonly isReadOnly: boolean;
}

/** One row class beside its table. */
export interface Comparison extends Survey {
  readonly table: Table;
  readonly relation: Relation;
  readonly stored: readonly StoredColumn[];
  /** The writes for which `@Crud` has a route. One that cannot work stops the boot, where any other is a warning. */
  readonly served: readonly Privilege[];
  readonly findings: Findings;
}

export const existingAt = ({ existing }: Survey, { schema, name }: TablePlace): ExistingTable | undefined =>
  existing.tables.find((found) => found.schema === schema && found.name === name);

export const classAt = ({ tables }: Survey, { schema, name }: TablePlace): Table | undefined =>
  tables.find((table) => table.schema === schema && table.name === name);

/** SQL comes last and on lines of its own, so that it can be copied as it is. */
export const toRun = (sql: string, before: string = 'As its owner'): string => `${before}, run:\n${sql}`;

/** The mismatches of one row class. */
export class Findings {
  constructor(
    private readonly table: Table,
    private readonly report: Report,
  ) {}

  stop(message: string, fix: string, column?: Column): void {
    this.report.add('TABLE_MISMATCH', this.where(column), message, fix);
  }

  warn(message: string, fix: string, column?: Column): void {
    this.report.warnOfCause(`${this.where(column)}: ${message} ${fix}`);
  }

  stopIf(isFatal: boolean, message: string, fix: string, column?: Column): void {
    this[isFatal ? 'stop' : 'warn'](message, fix, column);
  }

  private where(column: Column | undefined): string {
    return this.table.row.name + (column ? `.${column.field.property}` : '');
  }
}

export const namesOf = (named: readonly { name: string }[]): string => named.map(({ name }) => name).join(', ');
