import { isScalar, rulesOf } from '../../../../registry/description/shape.js';
import { UsageError } from '../../../../registry/errors/usage-error.js';
import { HttpError } from '../../../core/http-error.js';
import { transactional } from '../../../core/transactional.js';
import { behindUnreadable } from '../../../values/unreadable.js';
import { asNumeric, isExactText, isFloatColumn, isFloatField, isNumber } from '../../columns/arithmetic.js';
import type { ColumnCodec } from '../../columns/column-codec.js';
import type { Outcome, TextRow } from '../../connection/statement.js';
import { sqlStateOf } from '../../sql/postgres-errors.js';
import { Increment } from './increment.js';
import { Parameters } from '../filters/parameters.js';
import type { TableAccess } from '../table/table-access.js';
import type { Target, Writes } from './writes.js';

type Change = readonly [ColumnCodec, unknown];

const OUT_OF_RANGE = '22003';
/** These say nothing of a result that its column does not. */
const HELD_BY_COLUMN = ['default', 'precision', 'scale', 'title', 'description', 'example', 'examples'];

export const isIncrement = ([, value]: Change): boolean => value instanceof Increment;

/** Postgres would round the result of an amount that is finer than the column. */
function amountText(column: ColumnCodec, { amount }: Increment<number | string>): string {
  const { owner } = column.column.field;
  if (!isNumber(column) || (isFloatColumn(column) && !isFloatField(column)))
    throw new UsageError(
      'INVALID_ARGUMENT',
      `increment() needs a field and a column that hold the same kind of number, and ${owner?.name}.${column.property} is ${column.sqlType}.`,
    );
  const text = column.compared(isExactText(column) && Number.isSafeInteger(amount) ? String(amount) : amount);
  const places = /\.\d*[1-9]/.exec(text)?.[0];
  if (places && !isFloatColumn(column)) column.exact(`0${places}`);
  return text;
}

const exactSum = (column: ColumnCodec, amount: string): string =>
  `coalesce(${asNumeric(column)}, 0) + ${amount}::numeric`;

const sum = (column: ColumnCodec, amount: string): string =>
  isFloatColumn(column) ? `coalesce(${column.sql}, 0) + ${amount}::float8` : exactSum(column, amount);

/** The column has room for a value that the field would refuse. */
function needsCheck({ column: { field, sqlType: declared }, sqlType }: ColumnCodec): boolean {
  const hasRules = Object.keys(rulesOf(field.shape)).some((rule) => !HELD_BY_COLUMN.includes(rule));
  return hasRules || sqlType !== declared || isScalar(field.shape, 'int64');
}

/** Results go through the very check that a plain value does, so every rule holds, and has the same words. */
function checkResults(column: ColumnCodec, rows: readonly TextRow[], at: number): void {
  for (const text of new Set(rows.map((texts) => texts[at] as string))) {
    const value = column.parse(text);
    if (behindUnreadable(value)) throw column.refusal([{ path: [], message: 'would be out of range' }]);
    column.stored(value);
  }
}

/** An update in which some values are increments. */
export async function updateAdding(
  access: TableAccess,
  writes: Writes,
  target: Target,
  changed: readonly Change[],
): Promise<Outcome> {
  if (access.hasUnknownTypes) await access.learnTypes();
  const amounts = new Map(
    changed.filter(isIncrement).map(([column, value]) => [column, amountText(column, value as Increment<number>)]),
  );
  const checked = [...amounts.keys()].filter(needsCheck);
  const returned = 'id' in target ? access.columns : checked;
  const update = async (): Promise<Outcome> => {
    const parameters = new Parameters();
    const assignments = changed.map(([column, value]) => {
      const amount = amounts.get(column);
      return `${column.sql} = ${amount === undefined ? parameters.add(column.stored(value)) : sum(column, parameters.add(amount))}`;
    });
    const head = `UPDATE ${access.sql} SET ${assignments.join(', ')}`;
    const outcome = await writes.apply(head, target, parameters, '', returned.map(({ sql }) => sql).join(', '));
    for (const column of checked) checkResults(column, outcome.rows, returned.indexOf(column));
    return outcome;
  };
  try {
    // The rows stay locked until their results have passed, so nobody ever sees one that is taken back.
    return await (checked.length > 0 ? transactional(update) : update());
  } catch (error) {
    if (!(error instanceof HttpError) || sqlStateOf(error.cause) !== OUT_OF_RANGE) throw error;
    // Postgres does not say which column overflowed. With only one, there is no need to ask.
    for (const [column, amount] of amounts) {
      if (amounts.size === 1) throw column.refusal([{ path: [], message: 'would be out of range' }]);
      const parameters = new Parameters();
      const head = `SELECT DISTINCT ${exactSum(column, parameters.add(amount))} FROM ${access.sql}`;
      checkResults(column, (await writes.apply(head, target, parameters, '', '')).rows, 0);
    }
    throw error;
  }
}
