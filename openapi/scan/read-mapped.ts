import type { Node, TSMappedType } from '@babel/types';
import { pathOf, withParameter, type ReadType, type TypeScope } from './type-scope.js';
import { asObject } from './types/keys.js';
import { jsonKeys, mapEach, mapKeys, ownKeys, type Mapping } from './types/mapped.js';
import type { TsType } from './types/ts-type.js';
import { nested, UnsupportedType } from './types/unsupported-type.js';

const operandOf = (node: Node | null | undefined): Node | undefined =>
  node?.type === 'TSTypeOperator' && node.operator === 'keyof' ? node.typeAnnotation : undefined;
const plainName = (node: Node | undefined): string =>
  node?.type === 'TSTypeReference' && !node.typeParameters ? pathOf(node.typeName).join('.') : '';

/** `{ [K in Keys]: Value }`. As for the compiler, the way in which `Keys` is written decides whether each `?` is kept. */
export function readMapped(node: TSMappedType, scope: TypeScope, read: ReadType): TsType {
  const { name, constraint } = node.typeParameter;
  const isGeneric = scope.parameters.size > 0;
  const isAlias = constraint?.type === 'TSTypeReference' && constraint.typeParameters?.params.length === 1;
  if (!constraint || (isGeneric && (isAlias || constraint.type === 'TSParenthesizedType')))
    throw new UnsupportedType('whether its keys keep their ? cannot be told', node);
  const operand = operandOf(constraint);
  const parameter = scope.parameters.get(plainName(operand));
  const withKey =
    (part: Node | null | undefined) =>
    (key: TsType, source: TsType): TsType => {
      const outer = parameter ? withParameter(scope, plainName(operand), source) : scope;
      return part ? nested(() => read(part, withParameter(outer, name, key)), part) : { kind: 'any' };
    };
  const mapping: Mapping = {
    value: withKey(node.typeAnnotation),
    rename: node.nameType ? withKey(node.nameType) : undefined,
    optional: node.optional ? node.optional !== '-' : undefined,
  };
  if (parameter) return mapEach(parameter.type, mapping);
  if (operand) {
    const source = asObject(read(operand, scope));
    return mapKeys(ownKeys(source), mapping, source);
  }
  // `K extends keyof T`, as in `Pick`.
  const picked = operandOf(scope.parameters.get(plainName(constraint))?.constraint);
  return mapKeys(jsonKeys(read(constraint, scope)), mapping, picked && asObject(read(picked, scope)));
}
