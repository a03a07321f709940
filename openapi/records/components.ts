import { isDeepStrictEqual } from 'node:util';
import {
  definitionOf,
  digestOf,
  schemaOf,
  type Direction,
  type SchemaDialect,
} from '../../registry/description/json-schema.js';
import {
  contains,
  isNamed,
  type NamedShape,
  type ObjectShape,
  type Shape,
  type StandardShape,
} from '../../registry/description/shape.js';
import { ownRecord } from '../../registry/records/records.js';
import type { JsonSchema } from '../../registry/types/rules.js';
import { SCHEMAS } from '../pieces/piece.js';
import type { Notes } from './notes.js';

const differsByDirection = (shape: Shape): boolean =>
  contains(shape, (inner) =>
    inner.kind === 'standard'
      ? !isDeepStrictEqual(inner.input, inner.output)
      : inner.kind === 'object' && inner.fields.some((field) => field.hidden || field.readOnly),
  );

/**
 * Client generators take a property with a `default` to be always there, and would make every caller send `status`,
 * `tags` and `sysDetail`. Their users did not write those defaults and cannot remove them.
 */
function withStandardDefaultsInWords(schema: JsonSchema, { fields }: ObjectShape): JsonSchema {
  const properties = { ...(schema.properties as Record<string, JsonSchema>) };
  for (const { wireName } of fields.filter(({ owner }) => owner && ownRecord(owner)?.standardColumns)) {
    const { default: fallback, description, ...property } = properties[wireName] ?? {};
    if (fallback === undefined) continue;
    const words = [description, `The default is \`${JSON.stringify(fallback)}\`.`].filter(Boolean) as string[];
    properties[wireName] = { ...property, description: words.join(' '), examples: [fallback] };
  }
  return { ...schema, properties };
}

/** An insert drops a read-only field, and generators would demand one that has a default. */
const withoutUnsettable = (shape: Shape): Shape =>
  shape.kind === 'object' && shape.isInsert
    ? { ...shape, fields: shape.fields.filter(({ readOnly }) => !readOnly) }
    : shape;

/** The document's `components.schemas`. It holds only what has been referred to. */
export class Components {
  readonly schemas: Record<string, JsonSchema> = {};
  private readonly shapes = new Map<string, NamedShape>();
  private readonly dialects: Readonly<Record<Direction, SchemaDialect>> = {
    input: this.dialect('input'),
    output: this.dialect('output'),
  };

  /** By name, since two shapes that are alike may share one. */
  private readonly sent: ReadonlySet<string>;

  /** @param sent Every shape that appears in a response. */
  constructor(
    sent: Iterable<Shape>,
    private readonly notes: Notes,
  ) {
    this.sent = new Set([...sent].filter(isNamed).map(({ name }) => name));
  }

  schemaOf(shape: Shape, direction: Direction): JsonSchema {
    return schemaOf(shape, this.dialects[direction]);
  }

  definitionOf(given: Shape, direction: Direction): JsonSchema {
    const shape = withoutUnsettable(given);
    const schema = definitionOf(shape, this.dialects[direction]);
    if (shape.kind !== 'object') return schema;
    const isInputOnly = direction === 'input' && !this.sent.has(shape.name ?? '');
    return this.notes.describe(isInputOnly ? withStandardDefaultsInWords(schema, shape) : schema, shape);
  }

  private dialect(direction: Direction): SchemaDialect {
    return {
      direction,
      refer: (shape) => ({ $ref: SCHEMAS + this.define(shape, direction) }),
      embed: (shape) => this.embed(shape, direction),
    };
  }

  /** A model that is both read and sent, but not alike in both directions, needs a second schema: `User` and `UserInput`. */
  private define(shape: NamedShape, direction: Direction): string {
    const name =
      direction === 'input' && this.sent.has(shape.name) && differsByDirection(shape)
        ? `${shape.name}${shape.name.includes('_') ? '_' : ''}Input`
        : shape.name;
    const taken = this.shapes.get(name);
    if (taken && taken.name !== shape.name)
      return this.register(`${name}_${shape.name === name ? 'Model' : shape.name}`, shape, direction);
    return this.register(name, shape, direction);
  }

  private register(name: string, shape: NamedShape, direction: Direction): string {
    if (this.shapes.has(name)) return name;
    this.shapes.set(name, shape);
    const schema = this.definitionOf(shape, direction);
    if (shape.kind === 'union') {
      const mapping = shape.variants.flatMap(({ wire, shape: variant }) =>
        isNamed(variant) ? [[wire, SCHEMAS + this.define(variant, direction)]] : [],
      );
      schema.discriminator = { propertyName: shape.tag, mapping: Object.fromEntries(mapping) as object };
    }
    this.schemas[name] = schema;
    return name;
  }

  /** A Standard Schema refers to its own parts from its own root, so those parts move into the components. */
  private embed(shape: StandardShape, direction: Direction): JsonSchema {
    const text = JSON.stringify(shape[direction] ?? {});
    if (!text.includes('"$ref":"#')) return JSON.parse(text) as JsonSchema;
    const root = `Schema_${digestOf(shape[direction] ?? {})}`;
    const nameOf = (part: string): string => `${root}_${part.replace(/^_+|[^\w.-]/g, '')}`;
    const relocate = (key: string, value: unknown): unknown =>
      key !== '$ref' || typeof value !== 'string'
        ? value
        : value.replace(/^#(?:\/\$defs\/(.+))?$/, (_, part?: string) => SCHEMAS + (part ? nameOf(part) : root));
    const { $defs = {}, ...schema } = JSON.parse(text, relocate) as JsonSchema & { $defs?: Record<string, JsonSchema> };
    for (const [part, definition] of Object.entries($defs)) this.schemas[nameOf(part)] = definition;
    if (!text.includes('"$ref":"#"')) return schema;
    this.schemas[root] = schema;
    return { $ref: SCHEMAS + root };
  }
}
