import type { Class } from './class.js';
import type { InsertRow, UpdateRow } from './row-types.js';
import type { Rules } from './rules.js';
import type { ScalarName } from './scalars.js';
import {
  Type,
  type EnumValue,
  type Infer,
  type MemberOptions,
  type ObjectOptions,
  type TypeRef,
  type UnionOptions,
  type Variant,
} from './type-ref.js';
import type { UploadedFile } from './uploaded-file.js';

type Flat<T> = { [K in keyof T]: T[K] };
type OptionalKeys<M> = { [K in keyof M]: undefined extends Infer<M[K]> ? K : never }[keyof M];
type ObjectOf<M> = Flat<
  { -readonly [K in Exclude<keyof M, OptionalKeys<M>>]: Infer<M[K]> } & {
    -readonly [K in OptionalKeys<M>]?: Infer<M[K]>;
  }
>;

type ContentOf<V> = V extends TypeRef ? Infer<V> : V extends { type: infer Inner } ? ContentOf<Inner> : null;
type TagOf<O> = O extends { tag: infer Tag extends string } ? Tag : 'type';
type Beside<Content, O> = [Content] extends [null]
  ? unknown
  : O extends { content: infer Key extends string }
    ? Record<Key, Content>
    : Omit<Content, TagOf<O>>;
type UnionOf<V, O> = { [K in keyof V]: Flat<Record<TagOf<O>, K> & Beside<ContentOf<V[K]>, O>> }[keyof V];

const scalar = <T>(name: ScalarName): Type<T> => new Type({ kind: 'scalar', scalar: name });

function refine<T>(inner: TypeRef, options?: MemberOptions): Type<T> {
  return options === undefined && inner instanceof Type
    ? (inner as Type<T>)
    : new Type({ kind: 'refined', inner, options: options ?? {} });
}

/** A numeric TypeScript enum also maps each number back to its name; those entries are not values. */
function valuesOf(source: readonly EnumValue[] | Readonly<Record<string, EnumValue>>): EnumValue[] {
  if (Array.isArray(source)) return [...(source as EnumValue[])];
  const members = source as Readonly<Record<string, EnumValue>>;
  return Object.entries(members)
    .filter(([key, value]) => typeof value !== 'string' || members[value] !== Number(key))
    .map(([, value]) => value);
}

/**
 * The types. One of them gives a value's validation, its serialisation, its column and its schema in the document.
 *
 * @example
 * @Field(t.array(t.uuid), { maxItems: 10 }) watchers!: string[];
 */
export const t = {
  string: scalar<string>('string'),
  boolean: scalar<boolean>('boolean'),
  int32: scalar<number>('int32'),
  /** A number. Refuses what a double cannot hold exactly. */
  int64: scalar<number>('int64'),
  /** An integer of any size, as a string. */
  bigint: scalar<string>('bigint'),
  float: scalar<number>('float'),
  double: scalar<number>('double'),
  /** An exact decimal, as a string. */
  decimal: scalar<string>('decimal'),
  uuid: scalar<string>('uuid'),
  /** `2030-01-31`, as a string. */
  date: scalar<string>('date'),
  /** RFC 3339 text on the wire, a `Date` in the program. */
  dateTime: scalar<Date>('dateTime'),
  /** `09:30:00`, with or without an offset, as a string. */
  time: scalar<string>('time'),
  url: scalar<string>('url'),
  email: scalar<string>('email'),
  /** 24 hexadecimal digits. */
  objectId: scalar<string>('objectId'),
  /** Bytes, as a string of base64. Its column is `bytea`. */
  bytes: scalar<string>('bytes'),
  /** Any JSON value. */
  json: scalar<unknown>('json'),
  /** A file in a multipart body, or bytes in a response. */
  file: scalar<UploadedFile>('file'),

  /** @example t.array(Order, { maxItems: 100 }) */
  array<R extends TypeRef>(items: R, rules?: Rules): Type<Infer<R>[]> {
    return refine(new Type({ kind: 'array', items }), rules);
  },

  /** An object with any keys. @example t.map(t.int32) */
  map<R extends TypeRef>(values: R, rules?: Rules): Type<Record<string, Infer<R>>> {
    return refine(new Type({ kind: 'map', values }), rules);
  },

  /** A model without a class. @example t.object({ id: t.int32, note: t.optional(t.string) }) */
  object<M extends Record<string, TypeRef>>(members: M, options: ObjectOptions = {}): Type<ObjectOf<M>> {
    return new Type({ kind: 'object', members, options });
  },

  /** A list of values, or a TypeScript enum. @example t.enum(['draft', 'sent'], { name: 'State' }) */
  enum<const V extends readonly EnumValue[] | Readonly<Record<string, EnumValue>>>(
    values: V,
    { name, ...rules }: Rules & { name?: string } = {},
  ): Type<V extends readonly unknown[] ? V[number] : V[keyof V]> {
    const inner = new Type({ kind: 'enum', values: valuesOf(values) });
    return name === undefined ? refine(inner, rules) : new Type({ kind: 'alias', name, inner, rules });
  },

  /** A tagged union. @example t.oneOf({ local: Local, s3: Bucket }, { name: 'Storage', tag: 'kind' }) */
  oneOf<V extends Record<string, Variant>, const O extends UnionOptions = Record<never, never>>(
    variants: V,
    options?: O,
  ): Type<UnionOf<V, O>> {
    return new Type({ kind: 'union', variants, options: options ?? {} });
  },

  /** A type with rules of its own, for where no decorator can carry them. @example t.with(t.string, { maxLength: 9 }) */
  with<R extends TypeRef>(type: R, options: MemberOptions): Type<Infer<R>> {
    return refine(type, options);
  },

  /** A member of `t.object` that may be absent. @example t.optional(t.string, { maxLength: 200 }) */
  optional<R extends TypeRef>(type: R, options?: MemberOptions): Type<Infer<R> | undefined> {
    return refine(type, { ...options, optional: true });
  },

  /** @example t.array(t.nullable(t.double)) */
  nullable<R extends TypeRef>(type: R, options?: MemberOptions): Type<Infer<R> | null> {
    return refine(type, { ...options, nullable: true });
  },

  /** A type with its own name and schema in the document. @example t.alias('Phone', t.string, { pattern: '^\\+[0-9]+$' }) */
  alias<R extends TypeRef>(name: string, type: R, rules: Rules = {}): Type<Infer<R>> {
    return new Type({ kind: 'alias', name, inner: type, rules });
  },

  /** A parameter of a generic model. @example @Field(t.array(t.param('T'))) items!: T[]; */
  param(name: string): Type<never> {
    return new Type({ kind: 'param', name });
  },

  /** A generic model with its arguments. @example t.of(Page, User) */
  of<R extends Class | (() => Class)>(model: R, ...args: TypeRef[]): Type<Infer<R>> {
    return new Type({ kind: 'generic', model, args });
  },

  /** The fields of a row that an insert may carry. @example @Body(t.insertRow(Order)) row: InsertRow<Order> */
  insertRow<R extends Class | (() => Class)>(row: R): Type<InsertRow<Infer<R>>> {
    return new Type({ kind: 'row', row, write: 'insert' });
  },

  /** The fields of a row that an update may carry. @example @Body(t.updateRow(Order)) changes: UpdateRow<Order> */
  updateRow<R extends Class | (() => Class)>(row: R): Type<UpdateRow<Infer<R>>> {
    return new Type({ kind: 'row', row, write: 'update' });
  },
};
