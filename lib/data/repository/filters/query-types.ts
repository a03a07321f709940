import type { Class } from '../../../../registry/types/class.js';
import type { FieldOf } from '../../../../registry/types/row-types.js';
import type { Subquery } from './subquery.js';

interface Operators<V> {
  eq?: V;
  ne?: V;
  gt?: NonNullable<V>;
  gte?: NonNullable<V>;
  lt?: NonNullable<V>;
  lte?: NonNullable<V>;
  in?: readonly V[] | Subquery<V | null | undefined>;
  notIn?: readonly V[] | Subquery<V | null | undefined>;
  isNull?: boolean;
  /** For text, a literal substring. For JSON, a value that the stored one includes. */
  contains?: NonNullable<V> extends string ? string : NonNullable<V> extends object ? Partial<NonNullable<V>> : unknown;
}

type Patterns<V> =
  NonNullable<V> extends string ? Partial<Record<'like' | 'notLike' | 'ilike' | 'notIlike', string>> : unknown;

/**
 * Which rows are meant. Every entry must hold. An `undefined` anywhere in it throws, and never means "any".
 *
 * @example
 * const late: Filter<Order> = { total: { gte: '5' }, or: [{ dueOn: null }, { dueOn: { lt: '2030-01-01' } }] };
 */
export type Filter<T> = { [K in FieldOf<T>]?: T[K] | (Operators<T[K]> & Patterns<T[K]>) } & {
  and?: readonly Filter<T>[];
  or?: readonly Filter<T>[];
  not?: Filter<T>;
};

type OrderTerm<T> = FieldOf<T> | `-${FieldOf<T>}` | { [K in FieldOf<T>]?: 'asc' | 'desc' | 'ASC' | 'DESC' };

/** `'total'`, `'-total'`, `{ total: 'desc' }`, or a list of those. */
export type Order<T> = OrderTerm<T> | readonly OrderTerm<T>[];

/** A key of several columns is given as an object. */
export type Key<T> = number | string | Partial<T>;

/** Related rows: the `one` that a field references, the `many` that reference this row, their `count`, or whether any `exists`. */
export type Relation =
  | { one: Class; by?: string; include?: Relations }
  | { many: Class; by?: string; where?: object; order?: Order<Record<string, unknown>>; include?: Relations }
  | { count: Class; by?: string; where?: object }
  | { exists: Class; by?: string; where?: object };
export interface Relations {
  readonly [name: string]: Relation;
}

export interface ReadOptions<Selected, Included> {
  select?: readonly Selected[];
  /** Each entry costs one more query, however many rows there are. */
  include?: Included;
  /** Holds the rows until the transaction ends. */
  lock?: 'update' | 'share';
  withDeleted?: boolean;
}

export interface FindOptions<T, Selected, Included> extends ReadOptions<Selected, Included> {
  where?: Filter<T>;
  /** Words, each of which must begin a word in a field with `search: true`. Blank text is no condition. */
  search?: string | null;
  order?: Order<T>;
  limit?: number;
  offset?: number;
}

export interface PageOptions<T, Selected, Included> extends Omit<FindOptions<T, Selected, Included>, 'offset'> {
  /** The `next` of the page before, which must have had the same order. */
  cursor?: string | null;
}

type Related<Included> = {
  -readonly [Name in keyof Included]: Included[Name] extends { one: Class<infer R> }
    ? (R & Nested<Included[Name]>) | null
    : Included[Name] extends { many: Class<infer R> }
      ? (R & Nested<Included[Name]>)[]
      : Included[Name] extends { count: Class }
        ? number
        : boolean;
};

type Nested<Of> = Of extends { include: infer Included } ? Related<Included> : unknown;

type Read<T, Selected, Included> = ([Selected] extends [never] ? T : Pick<T, Selected & keyof T>) &
  ([Included] extends [never] ? unknown : Related<Included>);

/**
 * A row as a read gives it: whole or with the selected fields, and with what was included. Only the options decide
 * that, never the type that the result is assigned to.
 */
export type Loaded<T, Selected, Included> = Read<T, NoInfer<Selected>, NoInfer<Included>>;

/** The options of a read with the types erased, as the implementation sees them. */
export type AnyRead = FindOptions<Record<string, unknown>, string, Relations> & { cursor?: string | null };
export type AnyRow = Record<string, unknown>;
