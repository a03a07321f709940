import type { Column } from '../../../registry/description/description.js';
import { hasHiddenField } from '../../../registry/description/hidden-fields.js';
import { bare, contains, type Shape } from '../../../registry/description/shape.js';
import { sqlTypeOf } from '../../../registry/resolve/columns.js';
import type { ScalarName } from '../../../registry/types/scalars.js';
import { itemsOf } from './array-column.js';
import { scalarFor, stringLiteral, typeSourceFor } from './field-types.js';
import { holdsJson, holdsText, type StoredColumn, type StoredType } from './stored-columns.js';

export interface TypeMismatch {
  /** It names the column and its type, but not the field. */
  readonly message: string;
  readonly fix: string;
  /**
   * - `fails`: reads or writes of the field do not work.
   * - `converted`: they work by way of text, as `t.string` does over `integer`, but it is unlikely to be meant.
   * - `narrower`: they work, but the column allows values that the field does not. That may be meant.
   */
  readonly effect: 'fails' | 'converted' | 'narrower';
}

type Finding = Pick<TypeMismatch, 'effect'> & { why?: string };

const INTEGERS: readonly ScalarName[] = ['int32', 'int64'];
const NUMBERS: readonly ScalarName[] = [...INTEGERS, 'float', 'double', 'decimal'];

/** For each type of field, the columns that serve it, by the type that each would be given. */
const SERVED_BY: Partial<Record<ScalarName, readonly ScalarName[]>> = {
  string: ['string', 'uuid', 'time', 'date', 'decimal', 'int64'],
  int32: INTEGERS,
  int64: INTEGERS,
  bigint: [...INTEGERS, 'decimal'],
  float: NUMBERS,
  double: NUMBERS,
  decimal: NUMBERS,
  dateTime: ['dateTime', 'date'],
};
/** These are strings in the program, so a column of text holds them as they are. */
const TEXTUAL: readonly ScalarName[] = ['url', 'email', 'objectId', 'uuid', 'date', 'time'];

const unless = (isServed: boolean, effect: Finding['effect'] = 'fails'): Finding | undefined =>
  isServed ? undefined : { effect };

function judgeScalar(scalar: ScalarName, type: StoredType): Finding | undefined {
  const natural = scalarFor(type);
  if (type.item) return { effect: scalar === 'string' ? 'converted' : 'fails' };
  if ((SERVED_BY[scalar] ?? [scalar]).includes(natural)) return undefined;
  if (scalar === 'string') return { effect: 'converted' };
  if (holdsText(type))
    return unless(TEXTUAL.includes(scalar), scalar === 'bytes' || scalar === 'dateTime' ? 'fails' : 'converted');
  const isInteger = INTEGERS.includes(scalar) || scalar === 'bigint';
  if (isInteger && NUMBERS.includes(natural)) return unless(/^numeric\(\d+,0\)$/.test(type.sqlType), 'converted');
  return { effect: 'fails' };
}

function judgeLabels(values: readonly string[], labels: readonly string[]): Finding | undefined {
  const lacking = (all: readonly string[], some: readonly string[]): string =>
    all.flatMap((each) => (some.includes(each) ? [] : stringLiteral(each))).join(', ');
  const [unknown, undeclared] = [lacking(values, labels), lacking(labels, values)];
  if (unknown) return { effect: 'fails', why: `which has no value ${unknown}` };
  return undeclared ? { effect: 'narrower', why: `which also allows ${undeclared}` } : undefined;
}

function judge(shape: Shape, type: StoredType): Finding | undefined {
  const inner = bare(shape);
  if (inner.kind === 'array' && type.item) {
    // A history masks hidden members in JSON, and could not in an array of it.
    if (contains(shape, hasHiddenField)) return { effect: 'fails', why: 'whose items cannot have hidden fields' };
    return judge(itemsOf(shape, type.item).shape, type.item);
  }
  const declared = sqlTypeOf(shape);
  if (declared === 'jsonb') return unless(holdsJson(type) || holdsText(type));
  if (inner.kind === 'scalar') return judgeScalar(inner.scalar, type);
  if (declared === 'integer') return judgeScalar('int32', type);
  if (inner.kind === 'enum' && type.labels) return judgeLabels(inner.values as string[], type.labels);
  return unless(holdsText(type), 'converted');
}

/** Judges whether a column, as it really is, can serve its field. Undefined if it can. */
export function typeMismatch({ field }: Column, stored: StoredColumn): TypeMismatch | undefined {
  const { type } = stored;
  const subject = `The column ${stored.table}.${stored.name}`;
  const { effect, why = "which does not match the field's type" } = judge(field.shape, type) ?? {};
  if (effect !== 'fails' && stored.isComputed && field.write !== 'locked')
    return { effect: 'fails', message: `${subject} is generated, so it cannot be written.`, fix: 'Add @Locked().' };
  return effect && { effect, message: `${subject} is ${type.sqlType}, ${why}.`, fix: `Use ${typeSourceFor(type)}.` };
}
