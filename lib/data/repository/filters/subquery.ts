import type { Parameters } from './parameters.js';

declare const valueType: unique symbol;

/** The values of one field in the rows that match a filter. It is not run by itself, but as a part of another filter. */
export class Subquery<Value> {
  declare readonly [valueType]: Value;
  /** @internal */
  readonly database: object;
  /** @internal */
  readonly toSql: (parameters: Parameters) => string;

  /** @internal */
  constructor(database: object, toSql: (parameters: Parameters) => string) {
    this.database = database;
    this.toSql = toSql;
  }
}
