import type { CallExpression, Node } from '@babel/types';
import { nameOf } from '../../openapi/scan/literals.js';
import type { SourceFile } from '../../openapi/scan/source-file.js';
import type { Shape } from '../../registry/description/shape.js';
import type { MemberOptions, TypeRef } from '../../registry/types/type-ref.js';
import type { Reading } from './finding.js';
import { TypeReader } from './types/type-reader.js';
import type { WrittenType } from './types/written-type.js';

/** A field or a parameter: what is written of it, and what Corbel made of that. */
export interface Member {
  readonly where: string;
  readonly file: SourceFile;
  /** The property, or the parameter without its default. */
  readonly node: Node & { optional?: boolean | null; typeAnnotation?: Node | null };
  readonly name: Node;
  readonly initialiser?: Node | null;
  /** Its decorator, or the name of the one that it would have. */
  readonly decorator: CallExpression | string;
  readonly record?: { type?: TypeRef; options: MemberOptions };
  readonly shape: Shape;
  readonly isInput: boolean;
  /** Leaving it out is an error, and the author has not said that it should be. */
  readonly isRequired: boolean;
  /** The program may find it undefined. */
  readonly mayBeUndefined: boolean;
  /** Null can reach it or come from it, and is an error unless it is declared. */
  readonly carriesNull: boolean;
  /** Its type is to be left as it is. */
  readonly keepsType?: boolean;
  /** No required parameter follows it. */
  readonly mayHaveMark: boolean;
}

export function writtenTypeOf({ node, initialiser, file }: Member, { names }: Reading): WrittenType {
  const reader = new TypeReader(names);
  const type = node.typeAnnotation ? reader.read(node.typeAnnotation, file) : reader.ofInitialiser(initialiser, file);
  return node.optional ? { ...type, orUndefined: true } : type;
}

/** The arguments of its decorator, if they are those that were recorded. Source that was edited after the build may differ. */
export function argumentsOf({ decorator, record }: Member): { type?: Node; options?: Node } | undefined {
  const given: Node[] = typeof decorator === 'string' ? [] : decorator.arguments;
  const [type, options, ...extra] = record?.type ? given : [undefined, ...given];
  const count = Object.keys(record?.options ?? {}).length;
  const isPlain = options?.type === 'ObjectExpression' && options.properties.every((p) => p.type !== 'SpreadElement');
  const keys =
    options?.type === 'ObjectExpression'
      ? options.properties.flatMap((p) => ('key' in p && !p.computed && nameOf(p.key)) || [])
      : [];
  const isSame =
    keys.every((key) => key in (record?.options ?? {})) &&
    (isPlain ? options.properties.length === count : Boolean(options) === count > 0);
  const isUsable = isSame && extra.length === 0 && Boolean(type) === Boolean(record?.type);
  return isUsable && given.every((one) => one.type !== 'SpreadElement') ? { type, options } : undefined;
}
