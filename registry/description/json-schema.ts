import { createHash } from 'node:crypto';
import { digitsOf, patternOf } from '../types/decimal-digits.js';
import type { JsonSchema, Rules } from '../types/rules.js';
import { scalarSchemas } from '../types/scalars.js';
import {
  isNamed,
  type FieldShape,
  type KeyedShape,
  type NamedShape,
  type ObjectShape,
  type RefinedShape,
  type Shape,
  type StandardShape,
  type UnionShape,
} from './shape.js';

export type Direction = 'input' | 'output';

/** How one reader of schemas, the validator or the document, wants the parts that are not written in place. */
export interface SchemaDialect {
  /** Hidden fields exist only in input. */
  readonly direction: Direction;
  refer(shape: NamedShape): JsonSchema;
  embed(shape: StandardShape): JsonSchema;
  /** Stands in for `t.file`. */
  readonly file?: JsonSchema;
  /** It takes `if` for a choice of two, and so finds only the faults against the one that was meant. */
  readonly branches?: boolean;
}

/** The schema of a shape where it is used: a reference if it has a name. */
export function schemaOf(shape: Shape, dialect: SchemaDialect): JsonSchema {
  return isNamed(shape) ? dialect.refer(shape) : definitionOf(shape, dialect);
}

/** The schema of a shape written out, whether or not it has a name. */
export function definitionOf(shape: Shape, dialect: SchemaDialect): JsonSchema {
  switch (shape.kind) {
    case 'scalar':
      return { ...((shape.scalar === 'file' && dialect.file) || scalarSchemas[shape.scalar]) };
    case 'enum':
      return enumSchema(shape.values);
    case 'array':
      return { type: 'array', items: schemaOf(shape.items, dialect) };
    case 'map':
      return { type: 'object', additionalProperties: schemaOf(shape.values, dialect) };
    case 'object':
      return objectSchema(shape, dialect);
    case 'union':
      return unionSchema(shape, dialect);
    case 'keyed':
      return keyedSchema(shape, dialect);
    case 'standard':
      return dialect.embed(shape);
    case 'refined':
      return refinedSchema(shape, dialect);
  }
}

/** A short name for a schema that has none, the same on every boot. */
export function digestOf(schema: JsonSchema): string {
  return createHash('sha256').update(JSON.stringify(schema)).digest('hex').slice(0, 8);
}

export function enumSchema(values: readonly unknown[]): JsonSchema {
  const types = [...new Set(values.map((value) => (Number.isInteger(value) ? 'integer' : typeof value)))];
  return { type: types.length === 1 ? types[0] : types, enum: [...values] };
}

function isRequired(field: FieldShape, direction: Direction): boolean {
  return !field.optional && field.fallback === undefined && !(field.readOnly && direction === 'input');
}

function objectSchema(shape: ObjectShape, dialect: SchemaDialect): JsonSchema {
  const fields = shape.fields.filter((field) => dialect.direction === 'input' || !field.hidden);
  const required = fields.filter((field) => isRequired(field, dialect.direction)).map((field) => field.wireName);
  const propertyOf = (field: FieldShape): JsonSchema => ({
    ...schemaOf(field.shape, dialect),
    ...(field.tag && { const: field.tag.wire }),
    ...(field.hidden && { writeOnly: true }),
  });
  return {
    type: 'object',
    ...(shape.description !== undefined && { description: shape.description }),
    properties: Object.fromEntries(fields.map((field) => [field.wireName, propertyOf(field)])),
    ...(required.length > 0 && { required }),
    ...(shape.unknown === 'reject' && { additionalProperties: false }),
  };
}

function unionSchema(shape: UnionShape, dialect: SchemaDialect): JsonSchema {
  return {
    type: 'object',
    ...(shape.description !== undefined && { description: shape.description }),
    oneOf: shape.variants.map((variant) => schemaOf(variant.shape, dialect)),
    discriminator: { propertyName: shape.tag },
  };
}

/** Client generators understand `anyOf`, and not `if`. */
function keyedSchema({ key, withKey, withoutKey }: KeyedShape, dialect: SchemaDialect): JsonSchema {
  const [keyed, other] = [schemaOf(withKey, dialect), schemaOf(withoutKey, dialect)];
  return dialect.branches ? { if: { required: [key] }, then: keyed, else: other } : { anyOf: [keyed, other] };
}

/** A rule may narrow a scalar's own pattern or range, but must not replace it with a looser one. */
function narrow(base: JsonSchema, rules: JsonSchema): JsonSchema {
  const schema = { ...base, ...rules };
  if (typeof base.minimum === 'number') schema.minimum = Math.max(base.minimum, schema.minimum as number);
  if (typeof base.maximum === 'number') schema.maximum = Math.min(base.maximum, schema.maximum as number);
  const replaced = ['pattern', 'format'].filter((keyword) => keyword in base && base[keyword] !== schema[keyword]);
  if (replaced.length > 0) {
    const kept = Object.fromEntries(replaced.map((keyword) => [keyword, base[keyword]]));
    schema.allOf = [...((schema.allOf as JsonSchema[] | undefined) ?? []), kept];
  }
  return schema;
}

export function orNull(schema: JsonSchema): JsonSchema {
  if (Object.keys(schema).length === 0) return schema;
  const rejectsNullAnyway = ['$ref', 'const', 'oneOf', 'anyOf', 'allOf', 'not'].some((keyword) => keyword in schema);
  if (schema.type === undefined || rejectsNullAnyway) {
    const { description, default: fallback, deprecated, ...rest } = schema;
    const notes = Object.entries({ description, default: fallback, deprecated }).filter(
      ([, value]) => value !== undefined,
    );
    return { anyOf: [rest, { type: 'null' }], ...Object.fromEntries(notes) };
  }
  return {
    ...schema,
    type: [...new Set([schema.type, 'null'].flat())],
    ...(Array.isArray(schema.enum) && { enum: [...new Set([...(schema.enum as unknown[]), null])] }),
  };
}

/** The pattern is what any validator can enforce, and the two extensions are for readers. */
function withDigits(base: JsonSchema, { precision, scale = 0 }: Rules): JsonSchema {
  if (precision === undefined) return base;
  const { pattern, ...rest } = base;
  const rules = { pattern: patternOf(digitsOf(precision, scale)), 'x-precision': precision, 'x-scale': scale };
  // It implies the pattern of every decimal, which would only report the same fault again.
  return narrow(pattern === scalarSchemas.decimal.pattern ? rest : base, rules);
}

function refinedSchema(shape: RefinedShape, dialect: SchemaDialect): JsonSchema {
  const { precision, scale, ...rules } = shape.rules;
  const schema = narrow(withDigits(schemaOf(shape.inner, dialect), shape.rules), rules);
  return shape.nullable ? orNull(schema) : schema;
}
