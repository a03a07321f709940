import { absenceOf, rulesOf, type FieldShape } from '../description/shape.js';
import type { FieldOptions } from '../records/options.js';
import { ownRecord, type WriteRule } from '../records/records.js';
import { casings, type Casing } from '../syntax/casings.js';
import { lineage, type Class } from '../types/class.js';
import type { TypeRef } from '../types/type-ref.js';
import { initialisersOf, type Initialiser } from './initialisers.js';
import type { Shapes, Site } from './site.js';
import { hoistOptions, typeOfLiteral, whyNotReflected } from './type-refs.js';

export interface DeclaredField {
  property: string;
  type?: TypeRef;
  options: FieldOptions;
  write?: WriteRule;
  owner?: Class;
  /** The type is the compiler's, not one written in a `@Field`. */
  isReflected?: boolean;
  initial?: Initialiser;
}

/** A getter without a setter can be sent, but not filled from input. */
function isGetterOnly(model: Class, property: string): boolean {
  const descriptor = lineage(model)
    .map((owner) => Object.getOwnPropertyDescriptor(owner.prototype, property))
    .findLast((found) => found !== undefined);
  return descriptor?.get !== undefined && descriptor.set === undefined;
}

/** A subclass that restates a field's type must not, by that alone, reveal the field or open its table to all tenants. */
function protectionsOf({ hidden, writeOnly, auto }: FieldOptions = {}): FieldOptions {
  return { hidden: hidden ?? writeOnly, ...(auto && { auto }) };
}

/** The fields of a class. A subclass's `@Field` with a type replaces the parent's; one without tightens it. */
export function declaredFields(model: Class, shapes: Shapes): DeclaredField[] {
  const fields = new Map<string, DeclaredField>();
  for (const owner of lineage(model)) {
    for (const [property, { declared, write }] of ownRecord(owner)?.fields ?? []) {
      const parent = fields.get(property);
      if (!declared && !parent) {
        shapes.report.add(
          'MISPLACED_DECORATOR',
          `${owner.name}.${property}`,
          'It has a write rule but is not a field.',
          'Add @Field.',
        );
        continue;
      }
      const kept = declared?.type ? protectionsOf(parent?.options) : parent?.options;
      const reflected = Reflect.getOwnMetadata('design:type', owner.prototype as object, property) as
        TypeRef | undefined;
      const inherited = parent?.isReflected && !whyNotReflected(reflected) ? undefined : parent?.type;
      const type = declared?.type ?? inherited ?? reflected;
      fields.set(property, {
        property,
        type,
        isReflected: !declared?.type && (parent?.isReflected ?? true),
        options: { ...kept, ...declared?.options },
        write: write ?? parent?.write,
        owner,
      });
    }
  }
  const initialisers = initialisersOf(model, fields.keys());
  return [...fields.values()].map((field) => ({
    ...field,
    options: isGetterOnly(model, field.property) ? { ...field.options, readOnly: true } : field.options,
    initial: initialisers.get(field.property),
  }));
}

function usableType(
  { type, isReflected, initial }: DeclaredField,
  where: string,
  shapes: Shapes,
): TypeRef | false | undefined {
  const reason = isReflected && whyNotReflected(type);
  if (!reason) return type;
  const literal = typeOfLiteral(initial?.sample);
  if (literal) return literal;
  const example = type === Array ? 't.array(t.string)' : 't.string';
  shapes.report.add(
    'TYPE_MISSING',
    where,
    `The field's type is unknown: ${reason}.`,
    `Write the type, as in @Field(${example}) or @Field(() => Model).`,
  );
  return false;
}

function fieldShape(declared: DeclaredField, renameAll: Casing | undefined, site: Site, shapes: Shapes): FieldShape {
  const { property, initial, write, owner } = declared;
  const where = `${owner?.name ?? site.where}.${property}`;
  const usable = usableType(declared, where, shapes);
  const { type, options } = hoistOptions(usable || undefined, declared.options);
  const {
    optional = false,
    auto,
    nullable = auto === 'deletedAt' && !optional,
    hidden = false,
    name,
    unique,
    index,
    search,
    references,
    onDelete,
    column,
    primary,
    ...rules
  } = options;
  const inner = usable === false ? shapes.scalar('json') : shapes.resolve(type, { ...site, where });
  if (rules.default === undefined && initial?.isConstant) rules.default = initial.sample;
  const shape = shapes.refine(inner, rules, nullable, where);
  const absence = absenceOf(shape);
  const initialised = initial && options.default === undefined ? { initialise: initial.make } : undefined;
  const { readOnly, writeOnly } = rulesOf(shape);
  const wireName = name ?? (renameAll ? casings[renameAll](property) : property);
  return {
    property,
    wireName,
    shape,
    optional: optional || absence.optional,
    hidden: hidden || writeOnly === true,
    readOnly: readOnly === true,
    fallback: initialised ?? absence.fallback,
    write: write ?? (auto && 'locked'),
    options,
    owner,
  };
}

export function fieldShapes(
  declared: readonly DeclaredField[],
  renameAll: Casing | undefined,
  site: Site,
  shapes: Shapes,
): FieldShape[] {
  const casing = shapes.report.checkChoice(site.where, 'renameAll', renameAll, Object.keys(casings))
    ? renameAll
    : undefined;
  const fields = declared.map((field) => fieldShape(field, casing, site, shapes));
  const properties = new Map<string, string>();
  for (const { wireName, property } of fields) {
    const where = `${site.where}.${property}`;
    const earlier = properties.get(wireName);
    if (earlier)
      shapes.report.add(
        'DUPLICATE_NAME',
        where,
        `It and ${earlier} are both "${wireName}" on the wire.`,
        'Give one another name.',
      );
    if (wireName === '__proto__' || property === '__proto__')
      shapes.report.add('INVALID_OPTION', where, 'A field cannot be called __proto__.', 'Rename it.');
    properties.set(wireName, property);
  }
  return fields;
}
