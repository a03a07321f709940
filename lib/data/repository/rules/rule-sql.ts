import type { Column, RowRule, Table } from '../../../../registry/description/description.js';
import { rulesFor } from '../../../../registry/description/row-rules.js';
import { suggest } from '../../../../registry/errors/suggest.js';
import { UsageError } from '../../../../registry/errors/usage-error.js';
import type { RowOperation } from '../../../../registry/records/allow.js';
import { Codecs } from '../../../values/codecs.js';
import { ColumnCodec } from '../../columns/column-codec.js';
import { CALLER_ID, claimed, hasRoles } from '../../sql/rules-sql.js';
import { quoteLine, quoteName, tableName } from '../../sql/sql-text.js';
import { listAsJson, type CallerOperand } from '../filters/caller-operand.js';
import { FALSE, FilterSql, join, TRUE } from '../filters/filter-sql.js';
import type { Parameters } from '../filters/parameters.js';

/** A policy takes no parameters, so its values are written in. */
const LITERALS: Parameters = { values: [], add: (value) => (value === null ? 'NULL' : quoteLine(value)) };

const declared = new WeakMap<Table, ReadonlyMap<string, ColumnCodec>>();

function ruleCodec(column: Column, codecs: Codecs): ColumnCodec {
  const codec = ColumnCodec.asDeclared(column, codecs);
  codec.comparable = listAsJson(column) ?? codec.comparable;
  // The real column may be a native enum, which has no patterns.
  codec.textual = `${codec.sql}::text`;
  return codec;
}

/** By the declaration alone, so that a rule's SQL is the same before and after the real columns have been learnt. */
function declaredColumn(table: Table, property: string): ColumnCodec {
  let columns = declared.get(table);
  if (!columns) {
    const codecs = new Codecs();
    columns = new Map(table.columns.map((column) => [column.field.property, ruleCodec(column, codecs)]));
    declared.set(table, columns);
  }
  const column = columns.get(property);
  if (column) return column;
  throw new UsageError('INVALID_ARGUMENT', `There is no field "${property}". ${suggest(property, columns.keys())}`);
}

/** The `where` of a rule, over unqualified columns. `operandSql` writes what it asks of the caller. */
export function whereSql(
  table: Table,
  { where }: RowRule,
  operandSql: (operand: CallerOperand) => string,
  parameters: Parameters = LITERALS,
): string {
  if (where === undefined) return TRUE;
  return new FilterSql((property) => declaredColumn(table, property), parameters, table, operandSql).of(where);
}

/** In a sub-select, so that Postgres works it out once a statement and not once a row. */
const once = (sql: string): string => `(SELECT ${sql})`;

/** The cast keeps `ANY` from taking the sub-select for a set of rows. */
const fromSettings = ({ isIdAsText, key, sqlType, isList }: CallerOperand): string =>
  once(isIdAsText ? CALLER_ID : claimed(key, sqlType)) + (isList ? `::${sqlType}` : '');

/** The parent's own policies decide whether it can be read. OFFSET keeps Postgres from hashing all the parents instead. */
function viaSql(table: Table, via: Column, operation: RowOperation, row: string, depth: number): string {
  const parent = via.references as Table;
  const alias = `corbel_via_${depth}`;
  const link = (theirs: Column | undefined, ours: Column | undefined): string =>
    theirs && ours ? `${alias}.${quoteName(theirs.name)} = ${row}.${quoteName(ours.name)}` : TRUE;
  const conditions = [
    link(parent.auto.tenant, table.auto.tenant),
    link(parent.key[0], via),
    operation === 'read' ? TRUE : allowedSql(parent, 'update', { row: alias, depth: depth + 1 }),
  ];
  return `EXISTS (SELECT FROM ${tableName(parent)} ${alias} WHERE ${join(conditions, 'AND')} OFFSET 0)`;
}

interface Context {
  /** What the row is called. By default, that is its table's name. */
  readonly row?: string;
  /** Conditions on the statement's settings alone, which open every row. */
  readonly orElse?: readonly string[];
  readonly depth?: number;
}

/** The condition under which the rules open an operation on a row to whoever the statement's settings name. */
export function allowedSql(table: Table, operation: RowOperation, context: Context = {}): string {
  if (table.rules.length === 0) return TRUE;
  const { row = quoteName(table.name), orElse = [], depth = 1 } = context;
  const [byRow, byCaller] = [[], [...orElse]] as [string[], string[]];
  for (const rule of rulesFor(table, operation)) {
    const { roles, via } = rule;
    const parent = via ? viaSql(table, via, operation, row, depth) : TRUE;
    const ofRow = join([whereSql(table, rule, fromSettings), parent], 'AND');
    if (roles && ofRow === TRUE) byCaller.push(hasRoles(roles));
    else byRow.push(join([roles ? once(hasRoles(roles)) : TRUE, ofRow], 'AND'));
  }
  // Each sub-select costs every statement some time to set up, so these share one.
  return join([byCaller.length > 0 ? once(byCaller.join(' OR ')) : FALSE, ...byRow], 'OR');
}
