import type { CallExpression, Function as FunctionNode, Node } from '@babel/types';

/** What a handler's source shows of how it can end. Where the source does not show it, anything may happen. */
export interface Conduct {
  mayGiveNull: boolean;
  mayGiveUndefined: boolean;
  /** It awaits something. */
  waits: boolean;
  /** It returns something that is made elsewhere, and so may be a promise, a stream or a `reply`. */
  givesUnknown: boolean;
  /** It calls `reply.file`. */
  sendsFile: boolean;
  /** The statuses of its calls to `reply.redirect`. */
  redirects: number[];
}

export const UNKNOWN_CONDUCT: Conduct = {
  mayGiveNull: true,
  mayGiveUndefined: true,
  waits: true,
  givesUnknown: true,
  sendsFile: false,
  redirects: [],
};

/** A `value` is there at once. An `object` is never null, but may be a stream or a promise's stand-in. */
type Result = 'null' | 'undefined' | 'value' | 'object' | 'unknown';

const VALUES = /^((String|Numeric|Boolean|BigInt|Template)Literal|(Object|Array|Binary|Update)Expression)$/;

export const isFunction = (node: Node): node is FunctionNode => 'params' in node && 'body' in node;

/** Every node below this one. Nested functions are entered only if `isDeep`. */
export function nodesIn(root: Node, isDeep: boolean): Node[] {
  const nodes = [root];
  for (const node of nodes) {
    if (isFunction(node) && !isDeep) continue;
    for (const child of Object.values(node).flat() as (Node | null)[])
      if (typeof child?.type === 'string') nodes.push(child);
  }
  return nodes;
}

/** `reply.file` for that, and for what compilers make of it: `corbel_1.reply.file`, or `(0, corbel_1.reply)` of `reply`. */
function nameOf(node: Node): string {
  if (node.type === 'Identifier') return node.name;
  if (node.type === 'SequenceExpression') return nameOf(node.expressions.at(-1) as Node);
  if (node.type === 'CallExpression') return `${nameOf(node.callee)}()`;
  if (node.type !== 'MemberExpression' || node.computed) return '?';
  return `${nameOf(node.object)}.${nameOf(node.property)}`.replace(/^\w*corbel\w*\./, '');
}

function resultsOf(node: Node | null | undefined): Result[] {
  if (!node) return ['undefined'];
  if (VALUES.test(node.type)) return ['value'];
  switch (node.type) {
    case 'NullLiteral':
      return ['null'];
    case 'Identifier':
      return [node.name === 'undefined' ? 'undefined' : 'unknown'];
    case 'UnaryExpression':
      return [node.operator === 'void' ? 'undefined' : 'value'];
    case 'ConditionalExpression':
      return [node.consequent, node.alternate].flatMap(resultsOf);
    case 'LogicalExpression':
      // What `??` and `||` let through on the left may still be a promise of anything.
      return [
        node.left.type === 'AwaitExpression' && node.operator !== '&&' ? [] : resultsOf(node.left),
        resultsOf(node.right),
      ].flat();
    case 'NewExpression':
      return [nameOf(node.callee) === 'Promise' ? 'unknown' : 'object'];
    case 'CallExpression':
      if (/^(reply\.redirect|String|Number|Boolean|Buffer\.from)$/.test(nameOf(node.callee))) return ['value'];
      return [/^reply\b/.test(nameOf(node.callee)) ? 'object' : 'unknown'];
    default:
      return ['unknown'];
  }
}

/** Whether the statement always returns or throws. */
function ends(node: Node | null | undefined): boolean {
  if (node?.type === 'BlockStatement') return node.body.some(ends);
  if (node?.type === 'IfStatement') return ends(node.consequent) && ends(node.alternate);
  if (node?.type === 'TryStatement') return ends(node.block) && (!node.handler || ends(node.handler.body));
  return node?.type === 'ReturnStatement' || node?.type === 'ThrowStatement';
}

function redirectStatuses({ arguments: [, status] }: CallExpression): number[] {
  if (!status) return [302];
  return status.type === 'NumericLiteral' ? [status.value] : [301, 302, 303, 307, 308];
}

export function conductOf({ body, generator }: FunctionNode): Conduct {
  const own = nodesIn(body, false);
  const returned = own.flatMap((node) => (node.type === 'ReturnStatement' ? resultsOf(node.argument) : []));
  const last = body.type !== 'BlockStatement' ? resultsOf(body) : ends(body) ? [] : ['undefined'];
  const results = new Set(generator ? ['object'] : [...returned, ...last]);
  const calls = nodesIn(body, true).filter((node) => node.type === 'CallExpression');
  const callsOf = (name: string): CallExpression[] => calls.filter(({ callee }) => nameOf(callee) === name);
  return {
    mayGiveNull: results.has('null') || results.has('unknown'),
    mayGiveUndefined: results.has('undefined') || results.has('unknown'),
    waits: own.some((node) => node.type === 'AwaitExpression' || (node.type === 'ForOfStatement' && node.await)),
    givesUnknown: results.has('unknown') || results.has('object'),
    sendsFile: callsOf('reply.file').length > 0,
    redirects: callsOf('reply.redirect').flatMap(redirectStatuses),
  };
}
