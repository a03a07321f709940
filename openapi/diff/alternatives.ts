import { inspect } from 'node:util';
import { isPlainObject } from '../../registry/json/plain-object.js';
import { objectOf, type Json, type Source } from './source.js';
import { mappedRefs, subtypesOf } from './subtypes.js';

export const TYPES = ['object', 'array', 'string', 'number', 'boolean', 'null'] as const;
export type JsonType = (typeof TYPES)[number];

const MAX_ALTERNATIVES = 2000;
const MAX_NESTING = 200;
const NUMERIC = /^((min|max)(imum|Length|Items|Contains|Properties)|multipleOf|exclusiveM(in|ax)imum)$/;

/** One way to satisfy a schema: a value of one of these types that keeps the own keywords of all these parts. */
export interface Alternative {
  types: readonly JsonType[];
  parts: ReadonlySet<Json>;
  /** The component that a union names for it. */
  name?: string;
  discriminator?: Json;
  /** The branch that it takes of each `oneOf`. */
  choices: ReadonlyMap<Json, number>;
}

const nameOf = (ref: unknown): string | undefined => (typeof ref === 'string' ? ref.split('/').at(-1) : undefined);

/** The discriminator value that the union's mapping, or else the component's name, gives to an alternative. */
export function mappedTag({ name, discriminator }: Alternative): string | undefined {
  if (!discriminator || name === undefined) return undefined;
  const tags = Object.entries(objectOf(discriminator.mapping)).filter(([, ref]) => nameOf(ref) === name);
  return tags.length > 0
    ? tags
        .map(([tag]) => tag)
        .sort()
        .join(', ')
    : name;
}

/** A rule that cannot be read must not pass for one that was removed. */
function checkKeywords(schema: Json, source: Source): void {
  for (const [keyword, value] of Object.entries(schema)) {
    if (keyword === 'enum' || keyword === 'required') source.items(value, `a schema's ${keyword}`);
    const isFlag = typeof value === 'boolean' && keyword.startsWith('exclusive');
    if (NUMERIC.test(keyword) && value !== undefined && !isFlag && !Number.isFinite(value))
      source.refuse(`has ${keyword}: ${inspect(value)}, which is not a number`);
  }
}

/** Multiplies out `$ref`, `allOf`, `oneOf`, `anyOf` and `nullable`, for a value that must satisfy all of `schemas`. */
export function alternativesOf(schemas: readonly unknown[], source: Source): Alternative[] {
  function limited(alternatives: Alternative[]): Alternative[] {
    if (alternatives.length > MAX_ALTERNATIVES) source.refuse(`has a schema of over ${MAX_ALTERNATIVES} variants`);
    return alternatives;
  }

  /** `path` holds the schemas that are being applied, outermost first. */
  function applyAll(start: Alternative, all: readonly unknown[], path: readonly Json[]): Alternative[] {
    return all.reduce<Alternative[]>(
      (alternatives, schema) => limited(alternatives.flatMap((alternative) => apply(alternative, schema, path))),
      [start],
    );
  }

  function choose(start: Alternative, union: Json, branches: unknown[], path: readonly Json[]): Alternative[] {
    const refs = branches.map((branch) => objectOf(branch).$ref);
    // A child that inherits from the union that lists it has already made the choice.
    if (refs.some((ref) => typeof ref === 'string' && path.slice(0, -1).includes(source.target(ref) as Json)))
      return [start];
    const discriminator = isPlainObject(union.discriminator) ? union.discriminator : start.discriminator;
    const isParent = branches !== union.oneOf && branches !== union.anyOf;
    const unlisted = mappedRefs(union, source).filter((ref) => !refs.includes(ref));
    const chosen = [...branches, ...unlisted.map(($ref) => ({ $ref }))].flatMap((branch, index) => {
      const choices = branches === union.oneOf ? new Map(start.choices).set(union, index) : start.choices;
      return apply({ ...start, name: nameOf(objectOf(branch).$ref), discriminator, choices }, branch, path);
    });
    return isParent ? [{ ...start, name: undefined, discriminator }, ...chosen] : chosen;
  }

  function apply(start: Alternative, schema: unknown, outer: readonly Json[]): Alternative[] {
    if (typeof schema === 'boolean') return schema ? [start] : [];
    if (!isPlainObject(schema)) source.refuse(`has ${JSON.stringify(schema)?.slice(0, 40)} in place of a schema`);
    if (start.parts.has(schema)) return [start];
    if (outer.length > MAX_NESTING) source.refuse(`nests $ref, allOf, oneOf and anyOf over ${MAX_NESTING} deep`);

    checkKeywords(schema, source);
    const declared = [schema.type === undefined ? TYPES : schema.type].flat().map((type) => {
      // YAML reads an unquoted null as no text.
      const known = type === 'integer' ? 'number' : (type ?? 'null');
      return TYPES.find((each) => each === known) ?? source.refuse(`has the unknown type ${JSON.stringify(type)}`);
    });
    const types = start.types.filter((type) => declared.includes(type));
    const parts = new Set(start.parts).add(schema);
    const inherited = [
      ...(typeof schema.$ref === 'string' ? [source.target(schema.$ref)] : []),
      ...source.items(schema.allOf, 'allOf'),
    ];
    const path = [...outer, schema];
    let alternatives = types.length > 0 ? applyAll({ ...start, types, parts }, inherited, path) : [];
    const unions = ['oneOf', 'anyOf'].map((key) => source.items(schema[key], key)).filter(({ length }) => length > 0);
    if (unions.length === 0 && isPlainObject(schema.discriminator)) unions.push(subtypesOf(schema, source));
    for (const branches of unions)
      alternatives = limited(alternatives.flatMap((each) => choose(each, schema, branches, path)));
    if (schema.nullable === true && start.types.includes('null'))
      alternatives.push({ types: ['null'], parts: start.parts, choices: start.choices });
    return alternatives;
  }

  return applyAll({ types: TYPES, parts: new Set(), choices: new Map() }, schemas, []);
}
