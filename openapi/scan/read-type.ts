import type { Node, TSLiteralType, TSTupleType, TSType, TSTypeOperator } from '@babel/types';
import { literalValue } from './literals.js';
import { readMapped } from './read-mapped.js';
import { readMembers } from './read-members.js';
import { pathOf, type TypeScope } from './type-scope.js';
import { alternativesOf } from './types/alternatives.js';
import { indexed, keysOf } from './types/keys.js';
import { templateOf } from './types/template.js';
import { arrayOf, deferred, literal, NEVER, unionOf, type Keyword, type List, type TsType } from './types/ts-type.js';
import { DoubtfulType, nested, UnsupportedType } from './types/unsupported-type.js';
import { utilityTypes } from './types/utility-types.js';

const keyword = (kind: Keyword) => (): TsType => ({ kind });

function refused(node: Node): never {
  const words = node.type.replace(/^TS/, '').replace(/\B[A-Z]/g, ' $&');
  throw new UnsupportedType(`a ${words.toLowerCase()} has no JSON Schema`, node);
}

function readLiteral(node: TSLiteralType, scope: TypeScope): TsType {
  const { literal: written } = node;
  const value = literalValue(written);
  if (value !== undefined) return literal(value);
  const read = (): TsType => {
    if (written.type !== 'TemplateLiteral') throw new UnsupportedType('a bigint literal is not read');
    const texts = written.quasis.map((text) => text.value.cooked ?? '');
    return templateOf(
      texts,
      written.expressions.map((part) => readType(part, scope)),
    );
  };
  return deferred(read, { node, fallback: { type: 'string' } });
}

function readTuple(node: TSTupleType, scope: TypeScope): TsType {
  const itemOf = (item: Node): TsType =>
    item.type === 'TSOptionalType' || item.type === 'TSRestType'
      ? itemOf(item.typeAnnotation)
      : readType(item.type === 'TSNamedTupleMember' ? item.elementType : item, scope);
  const list: List = { kind: 'list', items: [], required: 0 };
  for (const item of node.elementTypes) {
    if (list.rest) throw new UnsupportedType('a rest element must come last', item);
    const isOptional = item.type === 'TSOptionalType' || (item.type === 'TSNamedTupleMember' && item.optional);
    const [part, ...others]: TsType[] =
      item.type === 'TSRestType'
        ? alternativesOf(itemOf(item))
        : [{ kind: 'list', items: [itemOf(item)], required: isOptional ? 0 : 1 }];
    if (part?.kind !== 'list' || others.length > 0) throw new DoubtfulType('what it spreads is not known here', item);
    if (part.required > 0) list.required = list.items.length + part.required;
    list.items.push(...part.items);
    list.rest = part.rest;
  }
  return list;
}

function readOperator(node: TSTypeOperator, scope: TypeScope): TsType {
  const operand = readType(node.typeAnnotation, scope);
  if (node.operator === 'keyof') return keysOf(operand);
  return node.operator === 'readonly' && operand.kind === 'list' ? { ...operand, isReadonly: true } : operand;
}

/** A name with its arguments, as a type or after `extends`. */
export function readReference(name: Node, written: Node | null | undefined, scope: TypeScope): TsType {
  const params = written?.type === 'TSTypeParameterInstantiation' ? written.params : [];
  const args = params.map((type) => readType(type, scope));
  const path = pathOf(name.type === 'TSImportType' ? name.qualifier : name);
  const declared = (name.type === 'Identifier' && scope.parameters.get(name.name)?.type) || scope.typeNamed(name, args);
  if (declared) return declared;
  const word = (path.at(-1) ?? refused(name)).replace(/^\$/, '');
  const [arity, make] = utilityTypes.get(word) ?? [];
  const [first = { kind: 'any' } as const, second = first] = args;
  const fits = args.length === arity || (args.length === 0 && /^(Readonly)?(Array|Set)$/.test(word));
  return make && fits ? make(first, second, name) : { kind: 'named', name: word, args };
}

type Readers = { [Kind in TSType['type']]: (node: Extract<TSType, { type: Kind }>, scope: TypeScope) => TsType };

/** Every kind of type that the parser has, so that a new one does not compile until it is read or refused. */
const READERS: Readers = {
  TSAnyKeyword: keyword('any'),
  TSUnknownKeyword: keyword('unknown'),
  TSStringKeyword: keyword('string'),
  TSNumberKeyword: keyword('number'),
  TSBooleanKeyword: keyword('boolean'),
  TSBigIntKeyword: keyword('bigint'),
  TSSymbolKeyword: keyword('symbol'),
  TSObjectKeyword: keyword('nonPrimitive'),
  TSNullKeyword: keyword('null'),
  TSUndefinedKeyword: keyword('undefined'),
  TSVoidKeyword: keyword('undefined'),
  TSFunctionType: keyword('function'),
  TSConstructorType: keyword('function'),
  TSNeverKeyword: () => NEVER,
  TSLiteralType: readLiteral,
  TSTupleType: readTuple,
  TSTypeOperator: readOperator,
  TSArrayType: (node, scope) => arrayOf(readType(node.elementType, scope)),
  TSParenthesizedType: (node, scope) => readType(node.typeAnnotation, scope),
  TSUnionType: (node, scope) => unionOf(node.types.map((type) => readType(type, scope))),
  TSIntersectionType: (node, scope) => ({
    kind: 'intersection',
    types: node.types.map((type) => readType(type, scope)),
  }),
  TSTypeLiteral: (node, scope) => readMembers(node.members, scope, readType),
  TSMappedType: (node, scope) => readMapped(node, scope, readType),
  TSIndexedAccessType: (node, scope) => indexed(readType(node.objectType, scope), readType(node.indexType, scope)),
  TSTypeQuery: (node, scope) => (node.typeParameters ? refused(node) : scope.valueNamed(node.exprName)),
  TSTypeReference: (node, scope) => readReference(node.typeName, node.typeParameters, scope),
  TSExpressionWithTypeArguments: (node, scope) => readReference(node.expression, node.typeParameters, scope),
  TSImportType: (node, scope) => readReference(node, node.typeParameters, scope),
  TSConditionalType: refused,
  TSInferType: refused,
  TSThisType: refused,
  TSTypePredicate: refused,
  TSIntrinsicKeyword: refused,
  // These two are read with their tuple.
  TSOptionalType: refused,
  TSRestType: refused,
  // Only Babel 8 makes this one.
  TSTemplateLiteralType: refused,
};

export function readType(node: Node, scope: TypeScope): TsType {
  const read = (READERS as Partial<Record<string, (node: Node, scope: TypeScope) => TsType>>)[node.type] ?? refused;
  return nested(() => read(node, scope), node);
}
