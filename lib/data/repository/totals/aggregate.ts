import { holdsHidden } from '../../../../registry/description/hidden-fields.js';
import { UsageError } from '../../../../registry/errors/usage-error.js';
import { isPlainObject } from '../../../../registry/json/plain-object.js';
import { applyMark, markOf } from '../../../values/model-mark.js';
import type { ColumnCodec } from '../../columns/column-codec.js';
import type { TextRow } from '../../connection/statement.js';
import { sqlStateOf } from '../../sql/postgres-errors.js';
import { checkZone, DAYS, MEASURES, period, unknownZone, type Term } from './aggregate-terms.js';
import type { AnyAggregate } from './aggregate-types.js';
import { TRUE } from '../filters/filter-sql.js';
import { checkOptions } from '../table/known-options.js';
import { Parameters } from '../filters/parameters.js';
import type { AnyRow } from '../filters/query-types.js';
import type { TableAccess } from '../table/table-access.js';

const OPTIONS = ['where', 'by', ...Object.keys(MEASURES), 'timeZone', 'withDeleted'];
const INVALID_PARAMETER_VALUE = '22023';

const invalid = (message: string): UsageError => new UsageError('INVALID_ARGUMENT', message);

const listOf = (option: unknown): unknown[] => (option === undefined ? [] : [...new Set([option].flat())]);

function columnFor(access: TableAccess, option: string, property: unknown, { needs, takes }: typeof DAYS): ColumnCodec {
  if (typeof property !== 'string') throw invalid(`"${option}" takes the name of a field, or a list of names.`);
  const column = access.column(property);
  if (takes(column)) return column;
  const fit = access.columns.filter(takes).map((each) => each.property);
  const advice = fit.length > 0 ? `Use one of: ${fit.join(', ')}.` : 'There is none.';
  throw invalid(`"${option}" needs ${needs}, and ${access.table.row.name}.${property} is not one. ${advice}`);
}

function groupsOf(
  access: TableAccess,
  options: AnyAggregate,
  taken: readonly string[],
  parameters: Parameters,
): Term[] {
  const { by, timeZone = 'UTC' } = options;
  checkZone(timeZone);
  const groups = listOf(by).flatMap((group): Term[] => {
    if (isPlainObject(group))
      return Object.entries(group).map(([property, unit]) =>
        period(columnFor(access, 'by', property, DAYS), unit, timeZone, parameters),
      );
    if (typeof group !== 'string') throw invalid(`"by" takes 'field', { field: 'month' }, or a list of those.`);
    const column = access.column(group);
    return [{ column, sql: column.comparable, read: column.parse }];
  });
  const names = [...taken, ...groups.map(({ column }) => column.property)];
  const twice = names.find((name, index) => names.indexOf(name) !== index);
  if (twice === undefined) return groups;
  const fix = taken.includes(twice)
    ? 'Rename the property; the options name and column keep its other names.'
    : 'Group by it once.';
  throw invalid(`An entry of aggregate cannot have two members called "${twice}". ${fix}`);
}

/** Makes an object of terms that start at `first` in a result. It is marked as a row is, so that hidden fields stay hidden. */
function readerOf(terms: readonly Term[], first: number, keepsNull: boolean): (texts: TextRow) => AnyRow {
  const hiding = terms.map(({ column }) => column.column.field).filter(holdsHidden);
  const mark = hiding.length > 0 && markOf(hiding);
  return (texts) => {
    const values: AnyRow = {};
    terms.forEach(({ column, read, sql }, index) => {
      const text = texts[first + index] ?? null;
      const isAbsent = text === null && !keepsNull && column.whenNull === undefined && sql === column.comparable;
      if (!isAbsent) values[column.property] = text === null ? null : read(text);
    });
    if (mark) applyMark(values, mark);
    return values;
  };
}

export async function aggregate(access: TableAccess, options: AnyAggregate): Promise<AnyRow[]> {
  checkOptions('aggregate', options, OPTIONS);
  if (access.hasUnknownTypes) await access.learnTypes();
  const measures = Object.entries(MEASURES).flatMap(([name, measure]) => {
    const fields = listOf(options[name as keyof typeof MEASURES]);
    const terms = fields.map((field) => measure.termOf(columnFor(access, name, field, measure)));
    return terms.length > 0 ? { name, terms } : [];
  });
  const parameters = new Parameters();
  const groups = groupsOf(access, options, ['count', ...measures.map(({ name }) => name)], parameters);
  const terms = [...groups, ...measures.flatMap((measure) => measure.terms)];

  const maxRows = access.database.tools.limits.rows;
  const condition = options.where === undefined ? TRUE : access.condition(options.where, parameters);
  const places = groups.map((_, index) => index + 1).join(', ');
  const text =
    `SELECT ${[...terms.map(({ sql }) => sql), 'count(*)'].join(', ')} FROM ${access.sql}` +
    access.where(condition, parameters, options) +
    (places && ` GROUP BY ${places} ORDER BY ${places} LIMIT ${maxRows + 1}`);
  const { rows } = await access.run({ text, values: parameters.values }).catch((error: unknown) => {
    throw options.timeZone && sqlStateOf(error) === INVALID_PARAMETER_VALUE ? unknownZone() : error;
  });
  if (rows.length > maxRows)
    throw new UsageError(
      'TOO_MANY_ROWS',
      `${access.table.row.name} has more than ${maxRows} such groups. Narrow the filter, or raise limits.rows.`,
    );

  const readGroup = readerOf(groups, 0, false);
  const readers = measures.map(({ name, terms: own }) => ({
    name,
    read: readerOf(own, terms.indexOf(own[0] as Term), true),
  }));
  return rows.map((texts) => {
    const entry = readGroup(texts);
    entry.count = Number(texts.at(-1));
    for (const { name, read } of readers) entry[name] = read(texts);
    return entry;
  });
}
