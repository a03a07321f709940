import { UsageError } from '../../../../registry/errors/usage-error.js';
import type { UpdateRow } from '../../../../registry/types/row-types.js';

declare const valueType: unique symbol;

/** An amount to add to a field. It is known by its class, which nothing that a client sends can have. */
export class Increment<Value extends number | string> {
  declare readonly [valueType]: Value;
  /** @internal */
  readonly amount: unknown;

  /** @internal */
  constructor(amount: unknown) {
    this.amount = amount;
  }

  /** @internal Inside a JSON value, it would otherwise be stored as an object. */
  toJSON(): never {
    throw misplacedIncrement();
  }
}

export const misplacedIncrement = (): UsageError =>
  new UsageError(
    'INVALID_ARGUMENT',
    "increment() can only be a field's whole value in a repository's update or patch.",
  );

/** An enum's type is narrower than `number` or `string`, and so takes none. */
type IncrementOf<Value> = number extends Value ? Increment<number> : string extends Value ? Increment<string> : never;

/**
 * What `update` and `patch` take: an `UpdateRow`, in which a number or a decimal may also be an `increment`.
 *
 * @example
 * const sale: Changes<Product> = { stock: increment(-1), soldOn: today };
 */
export type Changes<T> = UpdateRow<T> | { [K in keyof UpdateRow<T>]?: UpdateRow<T>[K] | IncrementOf<UpdateRow<T>[K]> };

/**
 * As a value in `update` or `patch`, adds to what is stored, so that no concurrent change is lost. The amount may be
 * negative, and is text for a `t.decimal` or a `t.bigint`. The field's rules hold for the result.
 *
 * @example
 * await products.update(id, { stock: increment(-1), takings: increment('0.10') });
 */
export function increment(amount: number): Increment<number>;
export function increment(amount: string | bigint): Increment<string>;
export function increment(amount: number | string | bigint): Increment<number | string> {
  return new Increment(amount);
}
