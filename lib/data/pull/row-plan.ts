import { casings } from '../../../registry/syntax/casings.js';
import { scalarFor } from '../columns/field-types.js';
import { holdsText } from '../columns/stored-columns.js';
import { tableName } from '../sql/sql-text.js';
import type { SourceColumn, SourceTable } from './catalogue.js';
import { keyOf, uniquesOf } from './constraints.js';
import { fieldPlan, type FieldPlan } from './field-plan.js';
import { looksLikeTenant, looksSecret } from './habits.js';
import { propertyNames } from './names.js';
import { referencesOf } from './references.js';
import type { Sample } from './sample.js';
import { labelOf } from './selection.js';

/** What is known of the whole database. Its maps are by `tableName`. */
export interface Findings {
  readonly classNames: ReadonlyMap<string, string>;
  /** The tables that a class may refer to. */
  readonly targets: ReadonlyMap<string, SourceTable>;
  readonly partitions: ReadonlySet<string>;
  readonly samples: ReadonlyMap<string, ReadonlyMap<string, Sample> | undefined>;
}

export interface RowField extends FieldPlan {
  readonly column: SourceColumn;
  readonly property: string;
  /** The name of a class. */
  readonly references?: string;
  readonly mayBeTenant: boolean;
  /** The options that follow from the table, in the order in which they are written. */
  readonly placing: { primary?: true; column?: string };
  readonly guarding: { unique?: true | 'ignoreCase'; hidden?: true };
  readonly cascades: boolean;
}

export interface RowPlan {
  readonly table: SourceTable;
  readonly className: string;
  readonly fields: readonly RowField[];
  /** Groups of properties. */
  readonly unique: readonly (readonly string[])[];
  readonly unmapped: readonly string[];
  readonly notes: readonly string[];
}

/** Where no rows were seen, a list gets the type that holds any. */
const UNSEEN: Sample = { hasNullItems: true };

function notesOn({ column, guarding, mayBeTenant }: RowField): string[] {
  const type = column.type.item ?? column.type;
  const isAsText = scalarFor(type) === 'string' && !holdsText(type) && !type.labels && !type.item;
  return [
    isAsText && `is ${column.type.sqlType}, which is carried as Postgres's text of it`,
    guarding.hidden && 'is hidden, since it looks like a secret',
    mayBeTenant && "may be the tenant; until it has auto: 'tenant', every caller sees every row",
  ].flatMap((note) => note || []);
}

function whatKeyMeans(table: SourceTable, key: readonly SourceColumn[]): string[] {
  if (key.length === 0) return ['has no key, so get, page, update and remove cannot be used'];
  return table.indexes.length === 0 ? ['is a view, whose id is taken to be unique'] : [];
}

export function rowPlan(table: SourceTable, { classNames, targets, partitions, samples }: Findings): RowPlan {
  const columns = table.columns.filter(({ isReadable }) => isReadable);
  const key = keyOf(table);
  const properties = propertyNames(
    columns.map(({ name }) => name),
    key.length === 0,
  );
  const uniques = uniquesOf(table, key);
  const { references, unmapped } = referencesOf(table, targets, partitions);
  const seen = samples.get(tableName(table));

  const fields = columns.map((column): RowField => {
    const [property, reference] = [properties.get(column.name) as string, references.get(column.name)];
    const sample = seen ? seen.get(column.name) : UNSEEN;
    const isWide =
      sample?.isWide || (reference && samples.get(tableName(reference.target))?.get(reference.key.name)?.isWide);
    const isKey = key.includes(column);
    return {
      ...fieldPlan(column, { ...sample, isWide }, { isKey, isView: table.kind === 'view' }),
      column,
      property,
      references: reference && classNames.get(tableName(reference.target)),
      cascades: reference?.cascades ?? false,
      mayBeTenant: looksLikeTenant(column),
      placing: {
        primary: (isKey && (key.length > 1 || property !== 'id')) || undefined,
        column: casings.snake_case(property) === column.name ? undefined : column.name,
      },
      guarding: { unique: uniques.single.get(column.name), hidden: looksSecret(column) || undefined },
    };
  });

  const label = labelOf(table);
  const closed = table.columns.flatMap(({ name, isReadable }) => (isReadable ? [] : `this role may not read ${name}`));
  const unseen =
    seen || table.kind !== 'table' ? [] : ['could not be sampled, so check the types of its bigint and array columns'];
  return {
    table,
    className: classNames.get(tableName(table)) as string,
    fields,
    unique: uniques.groups.map((group) => group.map((name) => properties.get(name) as string)),
    unmapped: [...closed, ...uniques.unmapped, ...unmapped].map((why) => `${label}: ${why}`),
    notes: [
      ...[...whatKeyMeans(table, key), ...unseen].map((note) => `${label} ${note}`),
      ...fields.flatMap((field) => notesOn(field).map((note) => `${label}.${field.column.name} ${note}`)),
    ],
  };
}
