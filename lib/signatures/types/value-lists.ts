import type { Node, TSEnumDeclaration } from '@babel/types';
import { enumValues, literalValue, nameOf } from '../../../openapi/scan/literals.js';

type Value = string | number;
/** Names and values, in order. */
type Entries = [string, Value][];

function complete(entries: readonly [string | undefined, unknown][]): Entries | undefined {
  const isKnown = ([name, value]: [string | undefined, unknown]): boolean =>
    name !== undefined && (typeof value === 'string' || typeof value === 'number');
  return entries.length > 0 && entries.every(isKnown) ? (entries as Entries) : undefined;
}

/** Undefined if a member is computed. Such an enum is often a set of flags, whose sums are values too. */
export function enumEntries(node: TSEnumDeclaration): Entries | undefined {
  return complete(enumValues(node).map((value, index) => [nameOf(node.members[index]?.id), value]));
}

/** Of an enum, or of a list or an object of literals that is `as const`. */
export function constantEntries(node: Node): Entries | undefined {
  if (node.type === 'TSEnumDeclaration') return enumEntries(node);
  if (node.type !== 'VariableDeclarator' || ('typeAnnotation' in node.id && node.id.typeAnnotation)) return undefined;
  const init = node.init?.type === 'TSSatisfiesExpression' ? node.init.expression : node.init;
  if (init?.type !== 'TSAsExpression') return undefined;
  const { typeAnnotation: cast, expression } = init;
  if (cast.type !== 'TSTypeReference' || nameOf(cast.typeName) !== 'const') return undefined;
  if (expression.type === 'ArrayExpression')
    return complete(expression.elements.map((element, index) => [`${index}`, literalValue(element)]));
  if (expression.type !== 'ObjectExpression') return undefined;
  return complete(
    expression.properties.map((property) =>
      property.type === 'ObjectProperty' && !property.computed
        ? [nameOf(property.key), literalValue(property.value)]
        : [undefined, undefined],
    ),
  );
}
