import type { ScalarName } from '../../../registry/types/scalars.js';
import { scalarFor } from '../columns/field-types.js';
import { holdsJson, type StoredType } from '../columns/stored-columns.js';
import type { SourceColumn } from './catalogue.js';
import { constantDefault } from './defaults.js';
import type { Sample } from './sample.js';

export type FieldType =
  | { readonly scalar: ScalarName }
  | { readonly labels: readonly string[] }
  | { readonly items: FieldType; readonly hasNulls: boolean };

/** What a column's own definition says of its field. */
export interface FieldPlan {
  readonly type: FieldType;
  readonly write?: 'Locked' | 'InsertOnly';
  /** An insert may leave it out, though it is never null. */
  readonly isDefaulted: boolean;
  /** SQL's null is absence. */
  readonly mayBeAbsent: boolean;
  readonly options: {
    readonly maxLength?: number;
    readonly precision?: number;
    readonly scale?: number;
    readonly nullable?: true;
    readonly optional?: true;
    readonly default?: unknown;
  };
}

function typeOf(stored: StoredType, sample: Sample, dimensions: number = 1): FieldType {
  const { item, labels } = stored;
  if (labels?.length) return { labels };
  if (!item) return { scalar: sample.isWide && stored.sqlType === 'bigint' ? 'bigint' : scalarFor(stored) };
  const hasLists = dimensions > 1 && !holdsJson(item) && !item.item;
  return hasLists
    ? { items: typeOf(stored, sample, dimensions - 1), hasNulls: false }
    : { items: typeOf(item, sample), hasNulls: sample.hasNullItems === true };
}

function sizesOf({ sqlType }: StoredType): FieldPlan['options'] {
  const [, name, first, second] = /^(character(?: varying)?|numeric)\((\d+)(?:,(\d+))?\)$/.exec(sqlType) ?? [];
  const [size, scale] = [Number(first), Number(second)];
  if (name !== 'numeric') return name ? { maxLength: size } : {};
  return scale <= size ? { precision: size, scale: scale || undefined } : {};
}

export function fieldPlan(
  column: SourceColumn,
  sample: Sample,
  { isKey, isView }: Record<'isKey' | 'isView', boolean>,
): FieldPlan {
  const dimensions = sample.dimensions ?? column.dimensions;
  const hasDefault = column.isIdentity || (column.default !== null && !/^\(?NULL\b/.test(column.default));
  const found = column.isComputed
    ? undefined
    : constantDefault(column.default ?? '', column.type, sample.isWide === true);
  const constant = dimensions > 1 && Array.isArray(found) && found.length > 0 ? undefined : found;
  const isLocked = isView || column.isComputed || (isKey && hasDefault && constant === undefined);
  const mayBeNull = column.nullable && !isKey;
  // Under a nullable field, JSON's null would be written back as SQL's.
  const mayBeAbsent = mayBeNull && sample.hasJsonNull === true && !hasDefault;
  const isDefaulted = hasDefault && !isLocked && !mayBeNull;
  return {
    type: typeOf(column.type, sample, dimensions),
    write: isLocked ? 'Locked' : isKey ? 'InsertOnly' : undefined,
    isDefaulted,
    mayBeAbsent,
    options: {
      ...sizesOf(column.type),
      nullable: (mayBeNull && !mayBeAbsent) || undefined,
      optional: mayBeAbsent || (isDefaulted && constant === undefined) || undefined,
      default: isLocked ? undefined : constant,
    },
  };
}
