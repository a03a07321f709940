import type { FieldOptions } from '../records/options.js';
import type { WriteRule } from '../records/records.js';
import type { Class } from '../types/class.js';
import type { JsonSchema } from '../types/rules.js';
import type { ScalarName } from '../types/scalars.js';
import type { EnumValue, StandardSchema } from '../types/type-ref.js';

/** A type with inheritance, generics, defaults and names settled. Shapes form a graph, which may have cycles. */
export type Shape = BareShape | RefinedShape;

export type BareShape =
  | { kind: 'scalar'; scalar: ScalarName }
  | { kind: 'enum'; values: readonly EnumValue[] }
  | ArrayShape
  | { kind: 'map'; values: Shape }
  | ObjectShape
  | UnionShape
  | KeyedShape
  | StandardShape;

/** Another shape with more rules, with null allowed, or under a name of its own. */
export interface RefinedShape {
  kind: 'refined';
  inner: Shape;
  rules: JsonSchema;
  nullable: boolean;
  name?: string;
}

export interface ArrayShape {
  kind: 'array';
  items: Shape;
  /** Clients send it back, so an item that cannot be written fails the list, and is not left out of it. */
  isWhole?: boolean;
}

export interface ObjectShape {
  kind: 'object';
  name?: string;
  description?: string;
  fields: FieldShape[];
  unknown: 'reject' | 'strip';
  mime?: string;
  /** The class that declares the fields. */
  model?: Class;
  /** Set on an instance of a generic model. */
  generic?: { name: string; args: readonly Shape[] };
  /** It is what a row's insert takes. */
  isInsert?: boolean;
  /** Input becomes an instance of `model`, not a plain object. */
  instantiate: boolean;
}

export interface FieldShape {
  property: string;
  wireName: string;
  shape: Shape;
  optional: boolean;
  hidden: boolean;
  /** A request need not carry it, and what it does carry is dropped. */
  readOnly?: boolean;
  /** The value for absent input: wire data from the `default` rule, or the property's initialiser. */
  fallback?: { wire: unknown } | { initialise: () => unknown };
  /** Set on a union's tag, which is always `key` in the program and `wire` outside it. */
  tag?: { key: string; wire: string };
  write?: WriteRule;
  options: FieldOptions;
  /** The class that last declared the field. */
  owner?: Class;
}

export interface UnionShape {
  kind: 'union';
  name?: string;
  description?: string;
  tag: string;
  variants: { key: string; wire: string; shape: ObjectShape }[];
}

/** Input that is one of two objects, by whether it has a key. */
export interface KeyedShape {
  kind: 'keyed';
  /** The key's name on the wire. */
  key: string;
  withKey: ObjectShape;
  withoutKey: ObjectShape;
}

export interface StandardShape {
  kind: 'standard';
  schema: StandardSchema;
  input: JsonSchema;
  /** Absent when the schema transforms its input into something that JSON Schema cannot describe. */
  output?: JsonSchema;
  /** It leaves an absent value absent, as `z.string().optional()` does. */
  optional: boolean;
}

export type NamedShape = (RefinedShape | ObjectShape | UnionShape) & { name: string };

export function isNamed(shape: Shape): shape is NamedShape {
  return 'name' in shape && shape.name !== undefined;
}

export function bare(shape: Shape): BareShape {
  return shape.kind === 'refined' ? bare(shape.inner) : shape;
}

export function isScalar(shape: Shape, ...names: ScalarName[]): boolean {
  const inner = bare(shape);
  return inner.kind === 'scalar' && names.includes(inner.scalar);
}

export function isNullable(shape: Shape): boolean {
  return shape.kind === 'refined' && (shape.nullable || isNullable(shape.inner));
}

export function isWritable(field: FieldShape, write: 'insert' | 'update'): boolean {
  return field.write === undefined || field.write === `${write}Only`;
}

export function keyedVariant({ key, withKey, withoutKey }: KeyedShape, wire: object): ObjectShape {
  return Object.hasOwn(wire, key) ? withKey : withoutKey;
}

/** The rules of a shape and of those that it refines, the outermost winning. */
export function rulesOf(shape: Shape): JsonSchema {
  return shape.kind === 'refined' ? { ...rulesOf(shape.inner), ...shape.rules } : {};
}

/** What the type itself says about a value that is left out, through an alias or a Standard Schema too. */
export function absenceOf(shape: Shape): { optional: boolean; fallback?: { wire: unknown } } {
  const inner = bare(shape);
  const standard = inner.kind === 'standard' ? inner : undefined;
  const { default: wire = standard?.input.default } = rulesOf(shape);
  return { optional: standard?.optional ?? false, fallback: wire === undefined ? undefined : { wire } };
}

/** Whether its values are objects with named members, so that it can stand for a query string or a form. */
export function hasMembers(shape: Shape): boolean {
  const inner = bare(shape);
  return inner.kind === 'object' || (inner.kind === 'standard' && inner.input.properties !== undefined);
}

function childrenOf(shape: Shape): Shape[] {
  switch (shape.kind) {
    case 'refined':
      return [shape.inner];
    case 'array':
      return [shape.items];
    case 'map':
      return [shape.values];
    case 'object':
      return shape.fields.map((field) => field.shape);
    case 'keyed':
      return [shape.withKey, shape.withoutKey];
    case 'union':
      return shape.variants.map((variant) => variant.shape);
    default:
      return [];
  }
}

/** The given shapes and every shape inside them. */
export function shapesIn(roots: Iterable<Shape>): Set<Shape> {
  const seen = new Set(roots);
  for (const shape of seen) for (const child of childrenOf(shape)) seen.add(child);
  return seen;
}

export function contains(root: Shape, test: (shape: Shape) => boolean): boolean {
  return [...shapesIn([root])].some(test);
}
