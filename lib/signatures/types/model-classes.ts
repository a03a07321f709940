import type { ClassDeclaration } from '@babel/types';
import { nameOf } from '../../../openapi/scan/literals.js';
import type { SourceFile } from '../../../openapi/scan/source-file.js';
import { corbelDecorators } from '../source/decorators.js';
import type { Names } from '../source/names.js';

/** How many arguments `t.of` must give a model, which is 0 for a plain one. Undefined if it may be no model. */
export function typeParameterCount(
  node: ClassDeclaration,
  file: SourceFile,
  names: Names,
  heirs: readonly ClassDeclaration[] = [],
): number | undefined {
  const [model] = corbelDecorators(node, /^Model$/, file, names);
  const [options] = model?.arguments ?? [];
  const generic = (options?.type === 'ObjectExpression' ? options.properties : [])
    .filter((property) => property.type === 'ObjectProperty')
    .find(({ key }) => nameOf(key) === 'generic')?.value;
  if (generic?.type === 'ArrayExpression') return generic.elements.length;
  if (generic) return generic.type === 'StringLiteral' ? 1 : undefined;

  const isOwnModel = model ?? node.body.body.some((each) => corbelDecorators(each, /^Field$/, file, names).length > 0);
  if (!node.superClass) return isOwnModel ? 0 : undefined;
  if (/^(Root|Tenant)Row$/.test(names.ofCorbel(node.superClass, file) ?? '')) return 0;
  const parent = names.resolve(node.superClass, 'value', file);
  const inherited =
    parent?.kind === 'declared' && parent.node.type === 'ClassDeclaration' && !heirs.includes(parent.node)
      ? typeParameterCount(parent.node, parent.file, names, [...heirs, node])
      : undefined;
  // The heir of a generic model may have been left with its parent's parameters.
  return inherited === 0 || (inherited === undefined && isOwnModel) ? 0 : undefined;
}
