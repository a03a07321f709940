import type { Node, TSTypeParameter } from '@babel/types';
import { isDecorated } from './class-notes.js';
import { holdsDocument, RAW_TAGS, type Tag } from './doc-comment.js';
import type { SourceFile } from './source-file.js';

const KINDS = ['TSInterfaceDeclaration', 'ClassDeclaration', 'TSEnumDeclaration', 'TSTypeAliasDeclaration'] as const;
export type DeclarationNode = Extract<Node, { type: (typeof KINDS)[number] }>;

export interface Part {
  readonly node: DeclarationNode;
  readonly file: SourceFile;
}

/** A type. Its `node` is the part that is marked, or else the first. */
export interface Declaration extends Part {
  readonly name: string;
  /** TypeScript merges the interfaces, the enums, or the class and the interfaces, that have one name in one place. */
  readonly parts: readonly Part[];
}

export const isDeclaration = (node: Node): node is DeclarationNode => KINDS.some((kind) => kind === node.type);

/** Whether a tag exports the declaration below it. Without YAML, `@openapi-type Name` does too. */
export const isMark = (tag: Tag): boolean =>
  tag.name === 'openapi-type'
    ? /^[\w.-]+$/.test(tag.text) && tag.body.join('') === ''
    : RAW_TAGS.includes(tag.name) && !holdsDocument(tag);

export const isPublic = ({ node, file }: Part): boolean =>
  Boolean(file.commentOn(node)?.tags.some(isMark)) || (node.type === 'ClassDeclaration' && isDecorated(node));

export function typeParametersOf({ node }: { node: Node }): TSTypeParameter[] {
  const { typeParameters } = node as { typeParameters?: Node | null };
  return typeParameters?.type === 'TSTypeParameterDeclaration' ? typeParameters.params : [];
}

export const parametersOf = (part: { node: Node }): string[] => typeParametersOf(part).map(({ name }) => name);
