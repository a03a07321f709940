import { holdsJson } from '../columns/stored-columns.js';
import type { AdminSession } from '../schema/session/admin-session.js';
import { sqlStateOf } from '../sql/postgres-errors.js';
import { quoteName, tableName } from '../sql/sql-text.js';
import type { SourceColumn, SourceTable } from './catalogue.js';

const SAMPLE_ROWS = 100_000;
const SAMPLE_TIMEOUT = '5s';

/** What a column's type does not say about its values. */
export interface Sample {
  /** It has an integer that a JavaScript number would round. */
  readonly isWide?: boolean | null;
  readonly hasNullItems?: boolean | null;
  /** It has JSON's own null, which is not SQL's. */
  readonly hasJsonNull?: boolean | null;
  readonly dimensions?: number | null;
}

const isWide = (value: string): string => `abs(${value}::numeric) > ${Number.MAX_SAFE_INTEGER}`;

function questionsOn({ name, type, nullable }: SourceColumn): Partial<Record<keyof Sample, string>> {
  const column = quoteName(name);
  const anyItem = (test: string): string =>
    `bool_or(EXISTS (SELECT FROM (SELECT unnest(sample.${column})) items (item) WHERE ${test}))`;
  if (type.item)
    return {
      dimensions: `max(array_ndims(${column}))`,
      hasNullItems: anyItem('num_nulls(item) = 1'),
      ...(type.item.sqlType === 'bigint' && { isWide: anyItem(isWide('item')) }),
    };
  if (holdsJson(type) && nullable) return { hasJsonNull: `bool_or(${type.sqlType}_typeof(${column}) = 'null')` };
  return type.sqlType === 'bigint' ? { isWide: `bool_or(${isWide(column)})` } : {};
}

/** Looks at a table's first rows. Gives undefined if a lock, a policy or the time limit keeps it from them. */
export async function sampleOf(session: AdminSession, table: SourceTable): Promise<Map<string, Sample> | undefined> {
  const asked = table.columns
    .filter(({ isReadable }) => isReadable)
    .map((column) => ({ name: column.name, questions: Object.entries(questionsOn(column)) }))
    .filter(({ questions }) => questions.length > 0);
  if (asked.length === 0) return new Map();
  const answers = asked.map(
    ({ questions }) => `json_build_object(${questions.map(([key, sql]) => `'${key}', ${sql}`).join(', ')})`,
  );
  const rows = `SELECT ${asked.map(({ name }) => quoteName(name)).join(', ')} FROM ${tableName(table)} LIMIT ${SAMPLE_ROWS}`;
  await session.query(`SAVEPOINT sample; SET LOCAL statement_timeout = '${SAMPLE_TIMEOUT}'`);
  try {
    const [row] = await session.query<{ found: Sample[] }>(
      `SELECT ARRAY[${answers.join(', ')}] AS found FROM (${rows}) sample`,
    );
    return new Map(asked.map(({ name }, at) => [name, row?.found[at] ?? {}]));
  } catch (error) {
    if (sqlStateOf(error) === undefined) throw error;
    return undefined;
  } finally {
    // This also lets go of the table's lock.
    await session.query('ROLLBACK TO sample; RELEASE sample');
  }
}
