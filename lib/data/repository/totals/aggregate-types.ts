import type { FieldOf } from '../../../../registry/types/row-types.js';
import type { Filter } from '../filters/query-types.js';

export type Period = 'day' | 'week' | 'month' | 'quarter' | 'year';

type OneOrMore<Item> = Item | readonly Item[];

type FieldsHolding<T, Value> = { [K in FieldOf<T>]: NonNullable<T[K]> extends Value ? K : never }[FieldOf<T>];

/** A decimal is a string to the compiler, so only the call can refuse other text. */
export type Summable<T> = FieldsHolding<T, number | string>;

/** A field, or a date or an instant with its period, as in `{ createdAt: 'month' }`. */
export type Grouping<T> = Exclude<FieldOf<T>, 'count'> | { readonly [K in FieldsHolding<T, Date | string>]?: Period };

export interface AggregateOptions<T, By, Sum, Avg, Min, Max> {
  where?: Filter<T>;
  /** There is an entry for each value of these, in their order. Without any, there is one for all the rows. */
  by?: OneOrMore<By>;
  sum?: OneOrMore<Sum>;
  avg?: OneOrMore<Avg>;
  min?: OneOrMore<Min>;
  max?: OneOrMore<Max>;
  /** Where the periods of instants begin, such as `Europe/Zurich`. The default is UTC. */
  timeZone?: string;
  withDeleted?: boolean;
}

type PeriodFields<By> = By extends string ? never : keyof By;

type NullIfAbsent<Value> = null extends Value ? null : undefined extends Value ? null : never;

/** A group has a row, but that may have no value. */
type NullIfNone<Value, By> = [By] extends [never] ? null : NullIfAbsent<Value>;

type NumberLike<Value> = NonNullable<Value> extends number ? number : string;

type IfAsked<Fields, Members> = [Fields] extends [never] ? unknown : Members;

type Extremes<T, Fields, By> = { [K in Fields & keyof T]: NonNullable<T[K]> | NullIfNone<T[K], By> };

/** One entry of `aggregate`. A period is given as the date of its first day. */
export type Aggregated<T, By, Sum, Avg, Min, Max> = Pick<T, Extract<By, string> & keyof T> & {
  [K in PeriodFields<By> & keyof T]: string | NullIfAbsent<T[K]>;
} & { count: number } & IfAsked<Sum, { sum: { [K in Sum & keyof T]: NumberLike<T[K]> } }> &
  IfAsked<Avg, { avg: { [K in Avg & keyof T]: NumberLike<T[K]> | NullIfNone<T[K], By> } }> &
  IfAsked<Min, { min: Extremes<T, Min, By> }> &
  IfAsked<Max, { max: Extremes<T, Max, By> }>;

/** The options with the types erased, as the implementation sees them. */
export type AnyAggregate = AggregateOptions<Record<string, unknown>, unknown, string, string, string, string>;
