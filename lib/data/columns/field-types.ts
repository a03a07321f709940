import type { ScalarName } from '../../../registry/types/scalars.js';
import type { StoredType } from './stored-columns.js';

/** By `format_type`'s name, without sizes. */
const SCALARS = new Map<string, ScalarName>([
  ['boolean', 'boolean'],
  ['smallint', 'int32'],
  ['integer', 'int32'],
  ['bigint', 'int64'],
  ['oid', 'int64'],
  ['real', 'float'],
  ['double precision', 'double'],
  ['numeric', 'decimal'],
  ['uuid', 'uuid'],
  ['date', 'date'],
  ['timestamp with time zone', 'dateTime'],
  ['timestamp without time zone', 'dateTime'],
  ['time with time zone', 'time'],
  ['time without time zone', 'time'],
  ['json', 'json'],
  ['jsonb', 'json'],
  ['bytea', 'bytes'],
]);

/** The type for a field over a column that is no array. What has no other is carried as Postgres's text of it. */
export function scalarFor({ sqlType, moneyScale }: StoredType): ScalarName {
  return moneyScale === undefined ? (SCALARS.get(sqlType.replace(/\([\d,-]+\)/, '')) ?? 'string') : 'decimal';
}

/** Text as a literal in TypeScript, in the quotes that Prettier would choose. */
export function stringLiteral(text: string): string {
  const double = JSON.stringify(text).replace(
    /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu,
    (unseen) => `\\u{${unseen.codePointAt(0)?.toString(16)}}`,
  );
  if (text.split("'").length > text.split('"').length) return double;
  return `'${double.slice(1, -1).replace(/\\.|'/g, (part) => (part === '\\"' ? '"' : part === "'" ? "\\'" : part))}'`;
}

/** What to write in the `@Field` over such a column. */
export function typeSourceFor(type: StoredType): string {
  if (type.item) return `t.array(${typeSourceFor(type.item)})`;
  return type.labels?.length ? `t.enum([${type.labels.map(stringLiteral).join(', ')}])` : `t.${scalarFor(type)}`;
}
