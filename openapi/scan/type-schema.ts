import { enumSchema, orNull } from '../../registry/description/json-schema.js';
import { scalarSchemas } from '../../registry/types/scalars.js';
import { DOUBT, TYPE, type Tree } from '../pieces/piece.js';
import { givesType, withKeywords } from './member-keywords.js';
import { objectSchema } from './object-schema.js';
import { casesOf, mayBeUndefined } from './types/alternatives.js';
import { mayBeBranded, withoutBrands } from './types/brands.js';
import type { Deferred, List, Named, TsType } from './types/ts-type.js';
import { DoubtfulType, EndlessType, ifReadable, nested, UnsupportedType } from './types/unsupported-type.js';

const MAX_SCHEMAS = 100_000;

const isBare = (type: TsType): type is Deferred =>
  type.kind === 'deferred' && !type.fallback && !type.check && Object.keys(type.keywords ?? {}).length === 0;
const flattened = (type: TsType): TsType[] =>
  nested(() =>
    type.kind === 'union' ? type.types.flatMap(flattened) : isBare(type) ? flattened(type.read()) : [type],
  );

/** Makes the schemas of one declaration. Names stay names, to be resolved once every source has been read. */
export class SchemaWriter {
  /** The type that each member of an `anyOf` was made from. */
  readonly sources = new Map<unknown, TsType>();
  private count = 0;
  /** How many of the types around this one have something to fall back on. */
  private nets = 0;

  /** `parameters` are those of the declaration. */
  constructor(private readonly parameters: readonly string[] = []) {}

  schemaOf(type: TsType): Tree {
    if (++this.count > MAX_SCHEMAS) throw new EndlessType(`written out, it has more than ${MAX_SCHEMAS} parts`);
    try {
      return nested(() => this.write(type), type.kind === 'deferred' ? type.node : undefined);
    } catch (error) {
      // One without a line goes up to the member that has it.
      if (error instanceof DoubtfulType && error.node) return doubted({}, error);
      throw error;
    }
  }

  private write(type: TsType): Tree {
    switch (type.kind) {
      case 'any':
      case 'unknown':
        return {};
      case 'string':
      case 'boolean':
      case 'null':
        return { type: type.kind };
      case 'number':
        return { ...scalarSchemas.double };
      case 'bigint':
        return { ...scalarSchemas.bigint };
      case 'nonPrimitive':
        return { type: 'object' };
      case 'pattern':
        return { type: 'string', pattern: type.pattern };
      case 'literal':
      case 'undefined':
      case 'union':
        return this.union(flattened(type));
      case 'function':
      case 'symbol':
        throw new UnsupportedType(`a ${type.kind} has no JSON Schema`);
      case 'list':
        return this.list(type);
      case 'set':
        return { type: 'array', items: this.schemaOf(type.item), uniqueItems: true };
      case 'map': {
        const keys = ifReadable(() => casesOf(type.key)) ?? [];
        const known = keys.flatMap((key) => (key.kind === 'literal' ? String(key.wire ?? key.value) : []));
        const names = known.length > 0 && known.length === keys.length ? enumSchema(known) : undefined;
        return { type: 'object', additionalProperties: this.schemaOf(type.value), propertyNames: names };
      }
      case 'object': {
        const schema = objectSchema(type, (each) => this.schemaOf(each));
        return type.doubt ? doubted(schema, type.doubt) : schema;
      }
      case 'intersection': {
        const sent = withoutBrands(type.types);
        return sent ? this.schemaOf(sent) : { allOf: type.types.map((part) => this.schemaOf(part)) };
      }
      case 'named':
        return this.named(type);
      case 'deferred':
        return this.deferred(type);
    }
  }

  private union(types: readonly TsType[]): Tree {
    const values = new Set(types.flatMap((type) => (type.kind === 'literal' ? [type.wire ?? type.value] : [])));
    const others = types
      .filter(({ kind }) => !['literal', 'null', 'undefined'].includes(kind))
      .map((type) => {
        const schema = this.schemaOf(type);
        this.sources.set(schema, type);
        return schema;
      });
    const [first, ...more] = [...(values.size > 0 ? [enumSchema([...values])] : []), ...others];
    const isNullable = types.some(({ kind }) => kind === 'null');
    if (!first) return isNullable ? { type: 'null' } : { not: {} };
    const schema = more.length === 0 ? first : { anyOf: [first, ...more] };
    return isNullable ? orNull(schema) : schema;
  }

  private list({ items, required, rest }: List): Tree {
    return {
      type: 'array',
      ...(items.length > 0 && { prefixItems: items.map((item) => this.schemaOf(item)) }),
      ...((items.length > 0 || !rest) && { minItems: required }),
      ...(rest ? { items: this.schemaOf(rest) } : { maxItems: items.length }),
    };
  }

  private named({ name, args, read, clash, mayBrand, takesKeys, isParameter }: Named): Tree {
    if (clash) throw clash;
    if (!isParameter && this.parameters.includes(name))
      throw new DoubtfulType(`${name} is the name of both a type and a type parameter`);
    // An instance is made by putting schemas in the place of parameters, which would be wrong for these arguments.
    if (read && (takesKeys || args.some(mayBeUndefined) || (mayBrand && args.some(mayBeBranded))))
      return this.deferred({ kind: 'deferred', read, fallback: {} });
    const given = args.length > 0 ? args.map((arg) => this.schemaOf(arg)) : undefined;
    return { [TYPE]: { name, ...(given && { args: given }), ...(this.nets > 0 && { mayBeUnknown: true }) } };
  }

  /** A type that keywords replace need not have a schema. */
  private deferred({ read, node, keywords = {}, check, fallback }: Deferred): Tree {
    check?.();
    const isReplaced = givesType(keywords);
    const hasNet = isReplaced || fallback !== undefined;
    let schema: Tree;
    if (hasNet) this.nets++;
    try {
      schema = nested(() => this.schemaOf(read()), node);
    } catch (error) {
      // An endless type is given up as a whole, and not at each of its levels.
      const isCaught =
        error instanceof EndlessType ? hasNet && this.nets === 1 : hasNet || error instanceof DoubtfulType;
      if (!(error instanceof UnsupportedType) || !isCaught) throw error;
      schema = doubted(fallback ?? {}, error);
    } finally {
      if (hasNet) this.nets--;
    }
    if (isReplaced) delete schema[DOUBT];
    return Object.keys(keywords).length > 0 ? withKeywords(schema, keywords) : schema;
  }
}

/** The warning goes with the schema, so that it is given only if the schema is used, and from saved comments too. */
const doubted = (schema: Tree, { where, message }: UnsupportedType): Tree => ({
  ...schema,
  [DOUBT]: { where, message },
});
