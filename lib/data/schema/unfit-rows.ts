import type { Column, Table } from '../../../registry/description/description.js';
import { bare, isNullable, isScalar } from '../../../registry/description/shape.js';
import { messageOf } from '../../../registry/errors/usage-error.js';
import { Codecs } from '../../values/codecs.js';
import { ColumnCodec } from '../columns/column-codec.js';
import { whyUnfit } from '../columns/conversions.js';
import { storedColumnOf, storedColumns, type StoredColumn } from '../columns/stored-columns.js';
import { quoteName, quoteText, tableName } from '../sql/sql-text.js';
import { inspect, type ExistingColumn, type ExistingTable } from './plan/inspect.js';
import type { AdminSession } from './session/admin-session.js';
import { inTransaction } from './session/patiently.js';

const MAX_EXAMPLES = 3;
const NUMERIC = /^(smallint|integer|bigint|numeric|real|double precision)/;
/** A pattern that every number which JavaScript would round matches. */
const LONG_NUMBER = `'[0-9.]{16}|[0-9][eE][+-]?[0-9]{3}'`;

/** Why a stored value, as text, does not fit its field, if it does not. */
type Judge = (text: string) => string | undefined;

/** Judges as a repository does when it reads. Rules for input, such as `minLength`, do not count. */
function judgeOf(column: Column, stored: StoredColumn | undefined, codecs: Codecs): Judge {
  const codec = ColumnCodec.asDeclared(column, codecs);
  if (stored) codec.storeAs(stored.type, stored.nullable);
  const { parse, fits } = codec;
  return (text) => {
    const value = parse(text);
    if (!fits || fits(value)) return undefined;
    return whyUnfit(value, column.field.shape, codecs)?.replace(/^at /, '') ?? 'is not of its type';
  };
}

/** SQL that picks the values which may not fit, so that the others need not be fetched. */
function suspicion(
  { name, sqlType, field: { shape } }: Column,
  stored: ExistingColumn,
  judge: Judge,
): string | undefined {
  const [column, type] = [quoteName(name), bare(shape)];
  if (sqlType === 'jsonb') {
    if (!/^jsonb?$/.test(stored.sqlType)) return `${column} IS NOT NULL`;
    if (isScalar(shape, 'json')) return `${column}::text ~ ${LONG_NUMBER}`;
    return judge('{}') ? `${column} IS NOT NULL` : `${column}::jsonb <> '{}'`;
  }
  if (type.kind === 'enum')
    return `${column}::text NOT IN (${type.values.map((value) => quoteText(`${value}`)).join(', ')})`;
  if (isScalar(shape, 'string', 'url', 'email', 'boolean')) return undefined;
  if (isScalar(shape, 'date', 'dateTime') && /^(date|timestamp)/.test(stored.sqlType))
    return `${column} NOT BETWEEN '0001-01-01 00:00Z' AND '9999-12-31 23:59:59.9995Z'`;
  if (NUMERIC.test(stored.sqlType)) {
    const isNotFinite = `${column}::text IN ('NaN', 'Infinity', '-Infinity')`;
    if (isScalar(shape, 'decimal') || (sqlType === 'double precision' && stored.sqlType === sqlType))
      return isNotFinite;
    if (isScalar(shape, 'float', 'double')) return `${isNotFinite} OR ${column}::text ~ ${LONG_NUMBER}`;
    if (stored.sqlType === sqlType && !isScalar(shape, 'int64')) return undefined;
    return `${column}::text !~ '^-?[0-9]{1,9}$'`;
  }
  return stored.sqlType === 'uuid' || !/^(text|character)/.test(stored.sqlType) ? undefined : `${column} IS NOT NULL`;
}

async function unfitIn(session: AdminSession, table: Table, found: ExistingTable, codecs: Codecs): Promise<string[]> {
  const storedAs = ({ name }: Column): ExistingColumn | undefined => found.columns.find((other) => other.name === name);
  const real = await storedColumns([table], session.query.bind(session));
  const checks = table.columns.flatMap((column) => {
    const stored = storedAs(column);
    if (!stored) return [];
    const [name, judge] = [quoteName(column.name), judgeOf(column, storedColumnOf(real, table, column.name), codecs)];
    const mayBeMissing = stored.nullable && !column.nullable && !isNullable(column.field.shape);
    const condition = [suspicion(column, stored, judge), mayBeMissing && `${name} IS NULL`]
      .filter(Boolean)
      .join(' OR ');
    return condition ? [{ column, name, judge, condition, count: 0, examples: [] as string[] }] : [];
  });
  if (checks.length === 0) return [];
  const key = table.key.filter((column) => storedAs(column) && !column.field.hidden);
  // A value that is picked gets a prefix, which tells a null among them from one that was not picked.
  const picked = checks.map(
    ({ name, condition }) => `CASE WHEN ${condition} THEN coalesce('=' || ${name}::text, '') END`,
  );
  const keyText = `concat_ws(', ', NULL${key.map(({ name }) => `, ${quoteText(`${name} `)} || ${quoteName(name)}::text`).join('')})`;
  const where = checks.map(({ condition }) => condition).join(' OR ');
  await session.each(
    `SELECT ${keyText}, ${picked.join(', ')} FROM ${tableName(table)} WHERE ${where}`,
    ([row, ...values]) => {
      for (const [index, check] of checks.entries()) {
        const value = values[index];
        const reason = typeof value === 'string' && (value === '' ? 'is required' : check.judge(value.slice(1)));
        if (reason && check.count++ < MAX_EXAMPLES)
          check.examples.push(`${row || 'a row'}: ${reason}`.replace(/\p{Cc}/gu, ' '));
      }
    },
  );
  return checks
    .filter(({ count }) => count > 0)
    .map(
      ({ column, count, examples }) =>
        `${count} row(s) no longer fit the type of ${table.name}.${column.name} (${examples.join('; ')}).`,
    );
}

/** Counts, over all tenants, the rows with a value that its field's type does not allow. Gives a line for each column. */
export async function unfitRows(session: AdminSession, tables: readonly Table[]): Promise<string[]> {
  const existing = await inTransaction(session, () => inspect(session, tables));
  const [codecs, lines] = [new Codecs(), [] as string[]];
  for (const table of tables) {
    const found = existing.tables.find(({ schema, name }) => schema === table.schema && name === table.name);
    if (!found) continue;
    session.activity = `the count of rows in ${table.name} that do not fit`;
    const counted = await inTransaction(session, () => unfitIn(session, table, found, codecs)).catch(
      (error: unknown) => {
        session.signal.throwIfAborted();
        return [`The rows of ${table.name} could not be checked: ${messageOf(error)}`];
      },
    );
    lines.push(...counted);
  }
  return lines;
}
