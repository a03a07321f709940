import { isDeepStrictEqual } from 'node:util';
import type { Column } from '../../../../registry/description/description.js';
import { rulesOf } from '../../../../registry/description/shape.js';
import { bytesText } from '../../columns/bytes.js';
import { parseTimestamp } from '../../columns/parse-timestamp.js';
import { autoValue } from '../../sql/auto-values.js';
import { quoteLine, quoteName } from '../../sql/sql-text.js';
import { PRINCIPAL_SETTING } from '../../sql/tenancy-sql.js';
import { TIME_ORDERED_UUID } from '../../sql/uuid-sql.js';

interface AutoDefault {
  readonly sql: string;
  /** Postgres spells a stored default in its own way, but always with this in it. */
  readonly mark: string;
}

/** The default of an `auto` column. */
export function autoDefault(column: Column, storedType: string = column.sqlType): AutoDefault | undefined {
  const sql = autoValue(column, storedType);
  if (sql === undefined) return undefined;
  if (column.auto === 'createdBy' || column.auto === 'updatedBy') return { sql, mark: PRINCIPAL_SETTING };
  return { sql, mark: sql.includes('UTC') ? 'UTC' : sql };
}

/** The repository always sends a field's default. The column has it too, for existing rows and hand-written SQL. */
export function declaredDefault({ field, sqlType, auto }: Column): string | undefined {
  const value = auto ? undefined : field.fallback && rulesOf(field.shape).default;
  if (value === undefined || value === null) return undefined;
  if (sqlType === 'bytea') return bytesText(value as string);
  return sqlType === 'jsonb' ? JSON.stringify(value) : `${value as string}`;
}

/** Whether Postgres's spelling of a default, such as `'a'::text` or `5`, is the declared one. */
export function isDeclaredDefault(column: Column, expression: string | null): boolean {
  const declared = declaredDefault(column);
  if (expression === null || declared === undefined) return (expression === null) === (declared === undefined);
  const stored = /^'(.*)'::[\w (),]+$/s.exec(expression)?.[1]?.replaceAll("''", "'") ?? expression;
  if (column.sqlType === 'jsonb')
    return expression.endsWith('::jsonb') && isDeepStrictEqual(JSON.parse(stored), JSON.parse(declared));
  if (column.sqlType.startsWith('timestamp')) return parseTimestamp(stored).getTime() === Date.parse(declared);
  // Postgres drops leading zeros, and the sign of a zero.
  if (/^(numeric|bigint)/.test(column.sqlType))
    return stored === declared.replace(/^-(?=[0.]+$)/, '').replace(/^(-?)0+(?=\d)/, '$1');
  if (column.sqlType === 'uuid') return stored === declared.toLowerCase();
  return stored === declared || (column.sqlType === 'double precision' && Number(stored) === Number(declared));
}

export function columnDefinition(column: Column): string {
  const { name, sqlType, nullable, generated } = column;
  const declared = declaredDefault(column);
  const fallback = autoDefault(column)?.sql ?? (declared === undefined ? undefined : quoteLine(declared));
  const source = generated
    ? sqlType === 'uuid'
      ? ` DEFAULT ${TIME_ORDERED_UUID}`
      : ' GENERATED ALWAYS AS IDENTITY'
    : fallback
      ? ` DEFAULT ${fallback}`
      : '';
  return `${quoteName(name)} ${sqlType}${nullable ? '' : ' NOT NULL'}${source}`;
}
