import { isTextColumn, type Column } from '../description/description.js';
import { bare, contains, isNullable, isScalar, rulesOf, type FieldShape, type Shape } from '../description/shape.js';
import type { Report } from '../errors/report.js';
import { ownRecord } from '../records/records.js';
import { casings } from '../syntax/casings.js';
import { lineage, type Class } from '../types/class.js';
import type { Rules } from '../types/rules.js';
import type { ScalarName } from '../types/scalars.js';

const MAX_IDENTIFIER_BYTES = 63;
const FILTER_WORDS = ['and', 'or', 'not'];
const MAX_VARCHAR_LENGTH = 10_485_760;

/** `float` is not `real`, and `time` is not `time`, because those would not give back what was stored. */
const SQL_TYPES: Partial<Record<ScalarName, string>> = {
  boolean: 'boolean',
  int32: 'integer',
  int64: 'bigint',
  bigint: 'bigint',
  float: 'double precision',
  double: 'double precision',
  decimal: 'numeric',
  uuid: 'uuid',
  date: 'date',
  dateTime: 'timestamp(3) with time zone',
  bytes: 'bytea',
  json: 'jsonb',
};

export function sqlTypeOf(shape: Shape): string {
  const inner = bare(shape);
  if (inner.kind === 'enum') {
    if (inner.values.every((value) => typeof value === 'string')) return 'text';
    return inner.values.every((value) => typeof value === 'number' && (value | 0) === value) ? 'integer' : 'jsonb';
  }
  if (inner.kind !== 'scalar') return 'jsonb';
  const { maxLength, precision, scale = 0 }: Rules = rulesOf(shape);
  if (inner.scalar === 'decimal' && precision !== undefined) return `numeric(${precision},${scale})`;
  const isBounded = typeof maxLength === 'number' && maxLength > 0 && maxLength <= MAX_VARCHAR_LENGTH;
  return SQL_TYPES[inner.scalar] ?? (isBounded ? `character varying(${maxLength})` : 'text');
}

export function checkIdentifier(name: string, where: string, report: Report): void {
  if (name === '' || name.includes('\0') || Buffer.byteLength(name) > MAX_IDENTIFIER_BYTES) {
    report.add(
      'INVALID_TABLE',
      where,
      `"${name}" cannot be a name in Postgres.`,
      `Use 1 to ${MAX_IDENTIFIER_BYTES} bytes.`,
    );
  }
}

/** The fields of a `@Repo` row's key: those marked `primary`, or else `id`. */
export function keyFields(fields: readonly FieldShape[]): FieldShape[] {
  const marked = fields.filter((field) => field.options.primary);
  return marked.length > 0 ? marked : fields.filter((field) => field.property === 'id');
}

/** `comment`, `tags` and `sysDetail` are the app's to narrow. Corbel itself relies on the others. */
function altersStandardColumn(field: FieldShape, row: Class, base: Class): boolean {
  const { write, declared } = ownRecord(base)?.fields.get(field.property) ?? {};
  const isLocked = write === 'locked' || declared?.options.auto !== undefined;
  const isRetyped = lineage(row).some(
    (owner) => owner !== base && ownRecord(owner)?.fields.get(field.property)?.declared?.type,
  );
  if (field.options.column !== undefined || field.options.auto !== declared?.options.auto) return true;
  if (isLocked) return isRetyped || field.write !== 'locked' || field.options.default !== undefined;
  return isRetyped && field.property === 'status';
}

function checkUnique(column: Column, where: string, report: Report): void {
  const { unique } = column.field.options;
  if (typeof unique !== 'string' || !report.checkChoice(where, 'unique', unique, ['ignoreCase'])) return;
  if (!isTextColumn(column))
    report.add('INVALID_TABLE', where, `Only text has a case, and this is ${column.sqlType}.`, 'Use unique: true.');
}

export function columnOf(field: FieldShape, row: Class, isStandard: boolean, isKey: boolean, report: Report): Column {
  const where = `${row.name}.${field.property}`;
  const base = lineage(row).find(
    (owner) => ownRecord(owner)?.standardColumns && ownRecord(owner)?.fields.has(field.property),
  );
  const { auto } = field.options;
  const column: Column = {
    field,
    name: field.options.column ?? casings.snake_case(field.property),
    sqlType: sqlTypeOf(field.shape),
    nullable: !isKey && (field.optional || isNullable(field.shape)) && !(field.fallback && !isNullable(field.shape)),
    generated: isKey && !auto && field.write === 'locked' && isScalar(field.shape, 'int32', 'int64', 'bigint', 'uuid'),
    standard: base !== undefined,
    auto,
  };
  checkIdentifier(column.name, where, report);
  if (contains(field.shape, (shape) => isScalar(shape, 'file')))
    report.add('INVALID_TABLE', where, 'A file cannot be a column.', 'Store the file elsewhere, and its name here.');
  if (base && altersStandardColumn(field, row, base))
    report.add(
      'INVALID_TABLE',
      where,
      'A standard column keeps its name, its type and its lock.',
      'Call the field something else.',
    );
  if (field.readOnly && field.property in (row.prototype as object))
    report.add(
      'INVALID_TABLE',
      where,
      'A getter cannot be a column.',
      'Remove @Field, or move it to a response model.',
    );
  if (FILTER_WORDS.includes(field.property))
    report.add(
      'INVALID_TABLE',
      where,
      `A filter gives "${field.property}" a meaning of its own.`,
      'Rename the property. The options name and column keep its other names.',
    );
  const cannotBeInserted =
    (field.write === 'locked' || field.write === 'updateOnly') && !column.nullable && !field.fallback;
  if (cannotBeInserted && !column.standard && !auto && isStandard) {
    report.add(
      'INVALID_TABLE',
      where,
      'An insert cannot set this field, and nothing else gives it a value.',
      'Give it a default, or make it nullable.',
    );
  }
  if (field.options.primary && isStandard)
    report.add('INVALID_TABLE', where, 'The key of this table is id.', 'Use unique, or @Repo.');
  checkUnique(column, where, report);
  report.checkChoice(where, 'onDelete', field.options.onDelete, ['restrict', 'cascade']);
  return column;
}
