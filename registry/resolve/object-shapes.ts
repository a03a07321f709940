import { isWritable, type FieldShape, type ObjectShape, type Shape } from '../description/shape.js';
import type { ModelOptions } from '../records/options.js';
import { ownRecord } from '../records/records.js';
import { casings } from '../syntax/casings.js';
import { lineage, type Class } from '../types/class.js';
import { Type, type TypeNode } from '../types/type-ref.js';
import { declaredFields, fieldShapes } from './fields.js';
import { reportMisuses } from './misuses.js';
import { argumentName } from './schema-names.js';
import type { Shapes, Site } from './site.js';
import { force, LOAD_ORDER_FIX } from './type-refs.js';

const OBJECT_OPTIONS = ['name', 'description', 'renameAll', 'unknown'];
const MAX_GENERIC_DEPTH = 8;

/** The fields of a model, and what to do with others, before they become a shape. */
export interface Members {
  options: ModelOptions;
  model?: Class;
  fields(): FieldShape[];
}

export function isModel(value: unknown): value is Class {
  const declares = (owner: Class): boolean => Boolean(ownRecord(owner)?.model ?? ownRecord(owner)?.fields.size);
  return typeof value === 'function' && lineage(value as Class).some(declares);
}

export function modelOptions(model: Class): ModelOptions {
  const { name, description, generic, ...inherited } = lineage(model).reduce<ModelOptions>(
    (all, owner) => ({ ...all, ...ownRecord(owner)?.model }),
    {},
  );
  return { ...inherited, generic, name: model.name, ...ownRecord(model)?.model };
}

function classMembers(model: Class, args: readonly Shape[], site: Site, shapes: Shapes): Members {
  const options = modelOptions(model);
  // A subclass may have replaced every field that uses its parent's parameters. Any that is left is reported there.
  const mayBeConcrete = args.length === 0 && ownRecord(model)?.model?.generic === undefined;
  const names = mayBeConcrete ? [] : [options.generic ?? []].flat();
  if (names.length !== args.length) {
    const fix =
      names.length === 0
        ? `Declare them, as in @Model({ generic: ['T'] }).`
        : `Write t.of(${model.name}, ${names.join(', ')}).`;
    shapes.report.add(
      'INVALID_TYPE',
      site.where,
      `${model.name} takes ${names.length} type argument(s), but has ${args.length}.`,
      fix,
    );
  }
  const inside: Site = {
    where: model.name,
    args: new Map(names.map((name, index) => [name, args[index] ?? shapes.scalar('json')])),
    depth: args.length > 0 ? (site.depth ?? 0) + 1 : 0,
  };
  const fields = (): FieldShape[] => {
    reportMisuses(model, shapes.report);
    shapes.report.checkOptions(model.name, '@Model', options, [...OBJECT_OPTIONS, 'mime', 'generic']);
    shapes.report.checkChoice(model.name, 'unknown', options.unknown, ['reject', 'strip']);
    return fieldShapes(declaredFields(model, shapes), options.renameAll, inside, shapes);
  };
  return { options, model, fields };
}

function inlineMembers({ members, options }: TypeNode & { kind: 'object' }, site: Site, shapes: Shapes): Members {
  const inside = { ...site, where: options.name ?? site.where };
  const fields = (): FieldShape[] => {
    shapes.report.checkOptions(inside.where, 't.object', options, OBJECT_OPTIONS);
    shapes.report.checkChoice(inside.where, 'unknown', options.unknown, ['reject', 'strip']);
    const declared = Object.entries(members).map(([property, type]) => ({ property, type, options: {} }));
    return fieldShapes(declared, options.renameAll, inside, shapes);
  };
  return { options, fields };
}

/** The members of a class, a `t.object` or a `t.of`. Undefined for any other type. */
export function membersOf(ref: unknown, site: Site, shapes: Shapes): Members | undefined {
  const type = force(ref);
  if (isModel(type)) return classMembers(type, [], site, shapes);
  if (!(type instanceof Type)) return undefined;
  const { node } = type;
  if (node.kind === 'object') return inlineMembers(node, site, shapes);
  if (node.kind !== 'generic') return undefined;
  const model = requireModel(node.model, site, shapes);
  return (
    model &&
    classMembers(
      model,
      node.args.map((arg) => shapes.resolve(arg, site)),
      site,
      shapes,
    )
  );
}

export function emptyObject(
  { options, model }: Pick<Members, 'options' | 'model'>,
  name: string | undefined,
): ObjectShape {
  const { description, unknown = 'reject', mime } = options;
  return { kind: 'object', name, description, fields: [], unknown, mime, model, instantiate: model !== undefined };
}

export function modelShape(model: Class, args: readonly Shape[], site: Site, shapes: Shapes): ObjectShape {
  const members = classMembers(model, args, site, shapes);
  const { name = model.name } = members.options;
  const generic = args.length > 0 ? { name, args } : undefined;
  const create = (): ObjectShape => ({ ...emptyObject(members, [name, ...args.map(argumentName)].join('_')), generic });
  return shapes.once(model, args, create, (shape) => (shape.fields = members.fields()));
}

export function inlineObjectShape(node: TypeNode & { kind: 'object' }, site: Site, shapes: Shapes): Shape {
  const members = inlineMembers(node, site, shapes);
  const create = (): ObjectShape => emptyObject(members, node.options.name);
  return shapes.once(node, [...(site.args?.values() ?? [])], create, (shape) => (shape.fields = members.fields()));
}

function requireModel(ref: unknown, site: Site, shapes: Shapes): Class | undefined {
  const model = force(ref);
  if (isModel(model)) return model;
  shapes.report.add('INVALID_TYPE', site.where, 'The first argument is not a model class.', LOAD_ORDER_FIX);
  return undefined;
}

export function genericShape(node: TypeNode & { kind: 'generic' }, site: Site, shapes: Shapes): Shape | undefined {
  const model = requireModel(node.model, site, shapes);
  if (model && (site.depth ?? 0) >= MAX_GENERIC_DEPTH) {
    shapes.report.add(
      'INVALID_TYPE',
      site.where,
      `${model.name} expands more than ${MAX_GENERIC_DEPTH} levels deep.`,
      'Let it refer to itself only with its own parameters.',
    );
    return undefined;
  }
  return (
    model &&
    modelShape(
      model,
      node.args.map((arg) => shapes.resolve(arg, site)),
      site,
      shapes,
    )
  );
}

/** An update has no defaults: a field that is left out stays as it is. */
export function forUpdate(field: FieldShape): FieldShape {
  if (field.shape.kind !== 'refined' || field.shape.name) return { ...field, optional: true, fallback: undefined };
  const { default: dropped, ...rules } = field.shape.rules;
  return { ...field, shape: { ...field.shape, rules }, optional: true, fallback: undefined };
}

export function rowWriteShape(node: TypeNode & { kind: 'row' }, site: Site, shapes: Shapes): Shape | undefined {
  const row = requireModel(node.row, site, shapes);
  if (!row) return undefined;
  const members = classMembers(row, [], site, shapes);
  const name = `${members.options.name}${casings.PascalCase(node.write)}`;
  const create = (): ObjectShape => ({
    ...emptyObject(members, name),
    instantiate: false,
    isInsert: node.write === 'insert',
  });
  return shapes.once(row, [node.write], create, (shape) => {
    const writable = members.fields().filter((field) => isWritable(field, node.write));
    shape.fields = writable.map((field) =>
      node.write === 'update'
        ? forUpdate(field)
        : { ...field, optional: field.optional || field.options.nullable === true },
    );
  });
}
