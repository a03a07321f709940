import { parseExpression } from '@babel/parser';
import type { Function as FunctionNode, Node } from '@babel/types';
import { conductOf, isFunction, nodesIn, UNKNOWN_CONDUCT, type Conduct } from './conduct.js';

export interface SignatureParameter {
  /** Absent for a destructured parameter. */
  name?: string;
  hasDefault: boolean;
  /** The default, when it is a literal. */
  literal?: string | number | boolean;
}

/** What a handler's source says about it. */
export interface Signature {
  parameters: SignatureParameter[];
  /** False only when it is certain that the handler returns nothing. */
  mayReturnValue: boolean;
  isAsyncGenerator: boolean;
  conduct: Conduct;
  /** It has no spaces where a compiler would leave them. */
  isCompact: boolean;
}

function parseFunction(source: string): FunctionNode | undefined {
  // A method is only valid inside an object. Recovery lets `super` and private names through.
  for (const wrapped of [`({${source}})`, `(${source})`]) {
    try {
      const parsed = parseExpression(wrapped, { errorRecovery: true, attachComment: false }) as Node;
      const node = parsed.type === 'ObjectExpression' ? parsed.properties[0] : parsed;
      if (node && isFunction(node)) return node;
    } catch {
      continue;
    }
  }
  return undefined;
}

function literalOf(node: Node): SignatureParameter['literal'] {
  if (node.type === 'StringLiteral' || node.type === 'NumericLiteral' || node.type === 'BooleanLiteral')
    return node.value;
  if (node.type !== 'UnaryExpression' || node.argument.type !== 'NumericLiteral') return undefined;
  return { '-': -node.argument.value, '!': !node.argument.value }[node.operator as string];
}

function parameterOf(node: Node): SignatureParameter {
  if (node.type === 'AssignmentPattern')
    return { ...parameterOf(node.left), hasDefault: true, literal: literalOf(node.right) };
  return { name: node.type === 'Identifier' ? node.name : undefined, hasDefault: false };
}

const returnsValue = (body: Node): boolean =>
  nodesIn(body, false).some((node) => node.type === 'ReturnStatement' && node.argument);

export function signatureOf(handler: unknown): Signature {
  const source = typeof handler === 'function' ? Function.prototype.toString.call(handler) : '';
  const node = parseFunction(source);
  if (!node)
    return {
      parameters: [],
      mayReturnValue: true,
      isAsyncGenerator: false,
      conduct: UNKNOWN_CONDUCT,
      isCompact: false,
    };
  return {
    parameters: node.params.filter((parameter) => parameter.type !== 'RestElement').map(parameterOf),
    mayReturnValue: Boolean(node.generator) || node.body.type !== 'BlockStatement' || returnsValue(node.body),
    isAsyncGenerator: Boolean(node.async && node.generator),
    conduct: conductOf(node),
    isCompact: source.startsWith('){', (node.body.start ?? 0) - 3),
  };
}
