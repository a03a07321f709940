import type { Node, TSEnumDeclaration } from '@babel/types';

export function literalValue(node: Node | null | undefined): string | number | boolean | undefined {
  if (node?.type === 'StringLiteral' || node?.type === 'NumericLiteral' || node?.type === 'BooleanLiteral')
    return node.value;
  if (node?.type === 'TemplateLiteral' && node.expressions.length === 0)
    return node.quasis[0]?.value.cooked ?? undefined;
  return node?.type === 'UnaryExpression' && node.operator === '-' && node.argument.type === 'NumericLiteral'
    ? -node.argument.value
    : undefined;
}

/** In the order of the members. One that is computed has none. */
export function enumValues({ members }: TSEnumDeclaration): ReturnType<typeof literalValue>[] {
  let last: ReturnType<typeof literalValue> = -1;
  return members.map(({ initializer }) => {
    last = initializer ? literalValue(initializer) : typeof last === 'number' ? last + 1 : undefined;
    return last;
  });
}

export function nameOf(key: Node | null | undefined): string | undefined {
  return key?.type === 'Identifier' ? key.name : literalValue(key)?.toString();
}
