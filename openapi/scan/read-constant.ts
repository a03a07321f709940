import type { Node, VariableDeclarator } from '@babel/types';
import { literalValue, nameOf } from './literals.js';
import { readType } from './read-type.js';
import { annotationOf, pathOf, type TypeScope } from './type-scope.js';
import { alternativesOf } from './types/alternatives.js';
import { deferred, literal, objectOf, type Member, type TsType } from './types/ts-type.js';
import { UnsupportedType } from './types/unsupported-type.js';

function unread(node: Node): never {
  throw new UnsupportedType('typeof is read only for an enum, and for literals that are `as const`', node);
}

/** What is `as const`. */
function frozen(node: Node, scope: TypeScope): TsType {
  const value = literalValue(node);
  if (value !== undefined) return literal(value);
  if (node.type === 'NullLiteral') return { kind: 'null' };
  if (node.type === 'ArrayExpression') {
    const items = node.elements.flatMap((item) => {
      if (item?.type !== 'SpreadElement') return frozen(item ?? unread(node), scope);
      const [list, ...others] = alternativesOf(frozen(item.argument, scope));
      const isFixed = list?.kind === 'list' && !list.rest && list.required === list.items.length;
      return isFixed && others.length === 0 ? list.items : unread(item);
    });
    return { kind: 'list', items, required: items.length, isReadonly: true };
  }
  if (node.type !== 'ObjectExpression') return pathOf(node).length > 0 ? scope.valueNamed(node) : valueOf(node, scope);
  return objectOf(
    node.properties.map((property): Member => {
      if (property.type !== 'ObjectProperty' || property.computed) return unread(property);
      const wire = nameOf(property.key) ?? unread(property);
      const key = property.key.type === 'NumericLiteral' ? property.key.value : wire;
      return { key, wire, optional: false, type: deferred(() => frozen(property.value, scope)) };
    }),
  );
}

function valueOf(node: Node, scope: TypeScope): TsType {
  if (node.type === 'TSSatisfiesExpression') return valueOf(node.expression, scope);
  if (node.type === 'CallExpression' && pathOf(node.callee)[0] === 'Symbol') return { kind: 'symbol' };
  if (node.type === 'TSAsExpression' || node.type === 'TSTypeAssertion') {
    const { typeAnnotation: type, expression } = node;
    const isConst = type.type === 'TSTypeReference' && pathOf(type.typeName).join() === 'const';
    return isConst ? frozen(expression, scope) : readType(type, scope);
  }
  return literal(literalValue(node) ?? unread(node));
}

/** The type of a `const`. */
export function readConstant(node: VariableDeclarator, scope: TypeScope): TsType {
  const annotation = annotationOf(node.id);
  return annotation ? readType(annotation, scope) : valueOf(node.init ?? unread(node), scope);
}
