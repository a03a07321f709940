import { FindOperator, InstanceChecker, Raw, type ValueTransformer } from 'typeorm';
import { ApplyValueTransformers } from 'typeorm/util/ApplyValueTransformers.js';
import { HttpError } from '../../core/http-error.js';
import { exactJson } from '../../values/exact-json.js';
import type { ColumnCodec } from '../columns/column-codec.js';

/** Writes what a column is compared with, in a condition or when `save` looks for changes. */
export class OperandTransformer implements ValueTransformer {
  constructor(private readonly codec: ColumnCodec) {}

  readonly to = (value: unknown): unknown => {
    if (value === null || value === undefined) return value;
    try {
      return this.codec.unchecked(value) ?? value;
    } catch (error) {
      // Stored JSON that no longer fits its model must still be comparable, or `save` could not repair its row.
      if (error instanceof HttpError) return exactJson(value);
      throw error;
    }
  };

  /** Results are converted by the driver, which knows more of them. */
  readonly from = (value: unknown): unknown => value;

  /** A copy, since the program may use its operator again, as `findAndCount` does. */
  operator(operator: FindOperator<unknown>): FindOperator<unknown> {
    const { type, child, value, useParameter, multipleParameters } = operator;
    if (child) return new FindOperator(type, this.operator(child));
    if (type === 'raw' || !useParameter) return operator;
    const convert = (item: unknown): unknown =>
      InstanceChecker.isFindOperator(item) ? this.operator(item) : this.to(item);
    const isList = Array.isArray(value) && (multipleParameters || type === 'any');
    // Text is already JSON to TypeORM, as in JsonContains('{"a": 1}').
    const isPart = this.codec.isJson && (type === 'jsonContains' || type.startsWith('array'));
    const part = (): unknown => (typeof value === 'string' ? value : this.codec.fragment(value));
    return new FindOperator(
      type,
      isPart ? part() : isList ? value.map(convert) : this.to(value),
      true,
      multipleParameters,
    );
  }
}

let patterns = 0;

/** Lets `Like` and `ILike` match a column that is not text, such as an enum, under a field that is. */
export class PatternTransformer implements ValueTransformer {
  constructor(private readonly codec: ColumnCodec) {}

  readonly to = (value: unknown): unknown => value;
  readonly from = this.to;

  operator(operator: FindOperator<unknown>): FindOperator<unknown> {
    const { type, child, value } = operator;
    const { sql, textual } = this.codec;
    if (textual === sql) return operator;
    if (child) return new FindOperator(type, this.operator(child));
    if (type === 'and' || type === 'or') {
      const parts = (value as FindOperator<unknown>[]).map((part) => this.operator(part));
      return new FindOperator<unknown>(type, parts, true, true);
    }
    if (type !== 'like' && type !== 'ilike') return operator;
    const name = `corbel_pattern_${patterns++}`;
    const condition = (column: string): string =>
      `${textual.replace(sql, () => `(${column})`)} ${type.toUpperCase()} :${name}`;
    return Raw(condition, { [name]: value }) as FindOperator<unknown>;
  }
}

// TypeORM changes an operator in place, and does not tell a transformer which one it has: a list, a part or a whole.
// It has no hook for that, so this takes over for Corbel's own columns and leaves all others as they were.
const transformTo = ApplyValueTransformers.transformTo.bind(ApplyValueTransformers);
ApplyValueTransformers.transformTo = (transformer, value: unknown): unknown =>
  (transformer instanceof OperandTransformer || transformer instanceof PatternTransformer) &&
  InstanceChecker.isFindOperator(value)
    ? transformer.operator(value)
    : transformTo(transformer, value);
