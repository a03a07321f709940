import type { Node, TSIndexSignature } from '@babel/types';
import { casings } from '../../registry/syntax/casings.js';
import { decoratorCalls, decoratorOptions } from './decorator-options.js';
import { literalValue } from './literals.js';
import { annotationOf, pathOf, type ReadType, type TypeScope } from './type-scope.js';
import { alternativesOf } from './types/alternatives.js';
import { jsonKeys } from './types/mapped.js';
import { deferred, literal, memberNamed, objectOf, type ObjectType, type TsType } from './types/ts-type.js';
import { DoubtfulType, ifReadable, UnsupportedType } from './types/unsupported-type.js';

interface Property {
  key: Node;
  optional?: boolean | null;
  type?: Node;
  initial?: Node | null;
  /** An accessor of a class is on its prototype, where JSON does not look. */
  role?: 'method' | 'accessor' | 'classAccessor';
}

/** Undefined for what is no member of an instance. */
function propertyOf(member: Node): Property | undefined {
  switch (member.type) {
    case 'TSPropertySignature':
      return { key: member.key, optional: member.optional, type: annotationOf(member) };
    case 'ClassProperty':
      return { key: member.key, optional: member.optional, type: annotationOf(member), initial: member.value };
    case 'ClassAccessorProperty':
      return { key: member.key, type: annotationOf(member), role: 'classAccessor' };
    case 'TSParameterProperty': {
      const { parameter } = member;
      const [key, initial] = parameter.type === 'AssignmentPattern' ? [parameter.left, parameter.right] : [parameter];
      return { key, optional: 'optional' in key && key.optional, type: annotationOf(key), initial };
    }
    case 'TSMethodSignature':
      return member.kind === 'get' || member.kind === 'set'
        ? { key: member.key, type: annotationOf(member.parameters[0] ?? member), role: 'accessor' }
        : { key: member.key, optional: member.optional, role: 'method' };
    case 'ClassMethod':
    case 'TSDeclareMethod':
      if (member.kind === 'constructor') return undefined;
      return {
        key: member.key,
        optional: member.optional,
        role: member.kind === 'method' ? 'method' : 'classAccessor',
      };
    case 'StaticBlock':
      return undefined;
    default:
      throw new DoubtfulType('a type that can be called is not JSON', member);
  }
}

/** Undefined for a symbol. */
function keyOf(key: Node, isComputed: boolean, scope: TypeScope): string | number | undefined {
  const written = key.type === 'Identifier' && !isComputed ? key.name : literalValue(key);
  if (written !== undefined) return typeof written === 'number' ? written : String(written);
  if (pathOf(key)[0] === 'Symbol') return undefined;
  const [type, ...others] = ifReadable(() => alternativesOf(scope.valueNamed(key))) ?? [];
  if (type?.kind === 'symbol') return undefined;
  if (type?.kind === 'literal' && typeof type.value !== 'boolean' && others.length === 0) return type.value;
  throw new DoubtfulType('a computed key is not a constant in the input', key);
}

function typeOf({ type, initial, role }: Property, member: Node, scope: TypeScope, read: ReadType): TsType {
  if (role === 'method' || /Function/.test(initial?.type ?? '')) return { kind: 'function' };
  if (type) return read(type, scope);
  if (role) throw new UnsupportedType('an accessor has no type written');
  if (!initial) return { kind: 'any' };
  const value = literalValue(initial);
  if (value === undefined) throw new DoubtfulType('a member has no type written, and its value is not a literal');
  const isConstant = member.type === 'ClassProperty' && member.readonly;
  return isConstant ? literal(value) : { kind: typeof value as 'string' | 'number' | 'boolean' };
}

function indexesOf(member: TSIndexSignature, scope: TypeScope, read: ReadType): ObjectType['indexes'] {
  const [keys, type] = [annotationOf(member.parameters[0]), annotationOf(member)];
  const known = keys && ifReadable(() => jsonKeys(read(keys, scope)));
  if (!known || known.some(({ kind }) => kind === 'literal'))
    throw new DoubtfulType('the keys of an index signature are not known here', member);
  const fallback = scope.isLenient ? {} : undefined;
  const value = deferred(() => (type ? read(type, scope) : { kind: 'any' }), { node: member, fallback });
  return known.map((key) => ({ key, value }));
}

const isPrivate = (member: Node): boolean =>
  member.type.startsWith('ClassPrivate') ||
  ('key' in member && member.key.type === 'PrivateName') ||
  ('accessibility' in member && (member.accessibility === 'private' || member.accessibility === 'protected'));
const isField = (member: Node): boolean => decoratorCalls(member, /^Field$/).length > 0;

/** The members of an interface, a class or a type literal. */
export function readMembers(body: readonly Node[], scope: TypeScope, read: ReadType): ObjectType {
  const object = objectOf([]);
  const isModel = body.some(isField);
  const add = (member: Node): void => {
    if (member.type === 'TSIndexSignature') return void object.indexes.push(...indexesOf(member, scope, read));
    if (isPrivate(member)) return void (object.isNominal = true);
    const property = propertyOf(member);
    if (!property) return;
    const isComputed = 'computed' in member && Boolean(member.computed);
    const key = keyOf(property.key, isComputed, scope);
    if (key === undefined) return void (object.isNominal = true);
    const options = decoratorOptions(member);
    // What a model keeps off the wire stays out of the types that are built from it.
    const isHidden =
      Boolean(options.get('hidden')) || (isModel && !isField(member)) || property.role === 'classAccessor';
    const isSilent = isHidden || property.role === 'method' || property.type?.type === 'TSFunctionType';
    const { schema: keywords, rename = options.get('name')?.toString() } = isSilent
      ? { schema: {} }
      : scope.keywordsOf(member, true);
    const fallback = scope.isLenient || isComputed || property.role ? {} : undefined;
    const check = (): void => void scope.keywordsOf(member);
    const twin = memberNamed(object, key);
    if (twin && 'kind' in member && member.kind === 'set') return;
    if (twin) object.members.splice(object.members.indexOf(twin), 1);
    object.members.push({
      key,
      wire: rename ?? (scope.renameAll ? casings[scope.renameAll](String(key)) : String(key)),
      optional: Boolean(property.optional),
      isHidden,
      type: deferred(() => typeOf(property, member, scope, read), { node: member, keywords, check, fallback }),
    });
  };
  const members = body.flatMap((each): Node[] =>
    each.type === 'ClassMethod' && each.kind === 'constructor'
      ? each.params.filter(({ type }) => type === 'TSParameterProperty')
      : [each],
  );
  for (const member of members.filter((each) => !('static' in each && each.static))) {
    try {
      add(member);
    } catch (error) {
      if (!(error instanceof DoubtfulType)) throw error;
      // A method is left out under any name.
      if (!('kind' in member && member.kind === 'method')) object.doubt ??= error;
    }
  }
  return object;
}
