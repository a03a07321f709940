import type { Node } from '@babel/types';
import type { Binding, RouteDescription } from '../../registry/description/description.js';
import { bare } from '../../registry/description/shape.js';
import { TEXT_DECORATORS } from '../../registry/resolve/bindings.js';
import { declaringLayer, handlerOf } from '../../registry/resolve/handler.js';
import { memberOf } from '../../registry/resolve/members.js';
import { checkMember } from './check-member.js';
import type { Finding, Reading } from './finding.js';
import { corbelDecorators } from './source/decorators.js';
import { methodIn } from './source/sources.js';

type Input = Extract<Binding, { validate: boolean }>;

const withoutDefault = (node: Node): Node => (node.type === 'AssignmentPattern' ? node.left : node);
const isOptional = (node: Node): boolean =>
  node.type === 'AssignmentPattern' || node.type === 'RestElement' || ('optional' in node && node.optional === true);

/** A path parameter is always there, and so is a query or a form whose fields can all be left out. */
function canBeMissing(binding: Input): boolean {
  if (binding.kind === 'text') return binding.source !== 'path';
  if (binding.kind === 'body' && binding.media.every(({ format }) => format !== 'form')) return true;
  const inner = bare(binding.shape);
  return inner.kind === 'object' && inner.fields.some((field) => !field.optional && !field.fallback && !field.readOnly);
}

export function checkParameters(route: RouteDescription, reading: Reading): Finding[] {
  const member = memberOf(route.controller, route.member);
  const owner = declaringLayer(member)?.owner;
  const source = owner && reading.sources.classOf(owner);
  const method = source && methodIn(source, route.member);
  if (!owner || !source || !method) return [];
  const { file } = source;
  const written = method.params.filter((node) => node.type !== 'Identifier' || node.name !== 'this');
  const bindings = route.bindings.slice(route.crud?.ownBindingsFrom ?? 0);

  return handlerOf(member).parameters.flatMap(({ record, name, hasDefault }, index) => {
    const [binding, whole] = [bindings[index], written[index]];
    if (!binding || !('validate' in binding) || !binding.validate || !whole) return [];
    if (record && record.kind !== 'text' && record.kind !== 'body') return [];
    const node = withoutDefault(whole);
    if (node.type !== 'Identifier' && node.type !== 'ObjectPattern') return [];
    const [call] = [whole, node].flatMap((part) =>
      corbelDecorators(part, /^(Param|Query|Header|Cookie|Body|Form|Multipart)$/, file, reading.names),
    );
    const isSame = name === (node.type === 'Identifier' ? node.name : undefined) && hasDefault === (node !== whole);
    if (!isSame || Boolean(call) !== Boolean(record)) return [];
    const isInPath = binding.kind === 'text' && route.path.parameters.some((one) => one.name === binding.name);
    const hasFallback = hasDefault || ('fallback' in binding && binding.fallback !== undefined);
    const finding = checkMember(
      {
        where: `${owner.name}.${route.member}(${name ?? `parameter ${index + 1}`})`,
        file,
        node,
        name: node,
        initialiser: whole.type === 'AssignmentPattern' ? whole.right : undefined,
        decorator: call ?? TEXT_DECORATORS[binding.kind === 'text' ? binding.source : 'query'],
        record,
        shape: binding.shape,
        isInput: true,
        isRequired: !binding.optional && canBeMissing(binding),
        mayBeUndefined: binding.optional && !hasFallback && !(isInPath && binding.source === 'path'),
        carriesNull: binding.kind === 'body' && binding.media.some(({ format }) => format === 'json'),
        keepsType: record?.type !== undefined && source.isNewer,
        mayHaveMark: written.slice(index + 1).every(isOptional),
      },
      reading,
    );
    return finding ?? [];
  });
}
