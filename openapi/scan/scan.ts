import type { Node } from '@babel/types';
import type { Report } from '../../registry/errors/report.js';
import { messageOf } from '../../registry/errors/usage-error.js';
import { isPlainObject } from '../../registry/json/plain-object.js';
import { parseCall } from '../pieces/fragment-call.js';
import { readSource } from '../pieces/includes.js';
import { FRAGMENTS, GENERICS, refuse, type Piece, type Tree } from '../pieces/piece.js';
import { classNotes, isDecorated } from './class-notes.js';
import type { Comments } from './comments.js';
import { isDeclaration, isMark } from './declaration.js';
import { Declarations } from './declarations.js';
import {
  DEFINING_TAGS,
  holdsDocument,
  proseOf,
  RAW_TAGS,
  tagsNamed,
  type DocComment,
  type Tag,
} from './doc-comment.js';
import { exportDeclaration } from './export-declaration.js';
import { nameOf } from './literals.js';
import { yamlOf } from './member-keywords.js';
import { parseSource } from './parse-source.js';
import { Routes } from './routes.js';
import type { SourceFile } from './source-file.js';

function parseFile(path: string, report: Report): SourceFile | undefined {
  const source = readSource(path, report);
  // A file without comments may still have or re-export a part of a marked type, or the namesake of a decorated class.
  const telling = /tsx?$/.test(path) ? /\/\*\*|\b(?:class|interface|enum|type|export)\b/ : /\/\*\*|\bclass /;
  if (!source || !telling.test(source.text)) return undefined;
  try {
    return parseSource(source.place, source.text);
  } catch (error) {
    if (!source.text.includes('/**')) return undefined;
    const line = (error as { loc?: { line: number } }).loc?.line ?? 1;
    return refuse(
      report,
      `${source.place}:${line}`,
      `The file cannot be parsed: ${messageOf(error)}`,
      'Mend it, or leave it out of input.',
    );
  }
}

function functionName(node: Node | undefined): string | undefined {
  if (node?.type === 'FunctionDeclaration') return node.id?.name;
  if (node?.type === 'ClassMethod' || node?.type === 'ObjectMethod') return nameOf(node.key);
  return node?.type === 'VariableDeclarator' && /Function/.test(node.init?.type ?? '') ? nameOf(node.id) : undefined;
}

/** `@openapi-type Name` and `@openapi-fragment Name(params)`, each with its YAML below. */
function definitionPiece(tag: Tag, comment: DocComment, report: Report): Piece | undefined {
  const { origin } = comment;
  const isType = tag.name === 'openapi-type';
  const [, signature = '', inline = ''] =
    /^([\w.-]*\s*(?:\(.*?\)(?=[\s:]|$)|<[^>]*>)?):?\s*(.*)$/s.exec(tag.text) ?? [];
  const call = parseCall(isType ? signature.replace(/<(.*)>/, '($1)') : signature);
  const body = yamlOf(tag, comment, report, inline);
  if (body === undefined) return undefined;
  if (!call || body === null || (isType && !isPlainObject(body))) {
    return refuse(
      report,
      `${origin.place}:${tag.line}`,
      `Cannot read @${tag.name} ${tag.text}.`,
      `Write ${isType ? 'a name' : 'Name(params)'} after the tag, and its YAML on the lines below.`,
    );
  }
  const { name, list: params } = call;
  const schema = { description: proseOf(comment.intro), ...(body as Tree) };
  const components = !isType
    ? { [FRAGMENTS]: { [name]: { params, body } } }
    : params.length > 0
      ? { [GENERICS]: { [name]: { params, schema } } }
      : { schemas: { [name]: schema } };
  return { origin, content: { components } };
}

function rawPiece(tag: Tag, comment: DocComment, report: Report): Piece | undefined {
  const content = yamlOf(tag, comment, report);
  if (content === undefined) return undefined;
  // swagger-jsdoc lets a single tag stand without its list.
  if (isPlainObject(content))
    return {
      origin: comment.origin,
      content: isPlainObject(content.tags) && 'name' in content.tags ? { ...content, tags: [content.tags] } : content,
    };
  return refuse(
    report,
    `${comment.origin.place}:${tag.line}`,
    `@${tag.name} has no YAML, and is not on a type.`,
    'Put it on an interface, class, enum or type alias, or add YAML below it.',
  );
}

function scanFile(file: SourceFile, declarations: Declarations, routes: Routes, found: Comments, report: Report): void {
  const isMember = (node: Node): boolean => /^(Class|TS).*Property|EnumMember/.test(node.type);
  const owners = new Map(
    file.nodes
      .filter((node) => isDeclaration(node) || isMember(node) || functionName(node) !== undefined)
      .map((node) => [file.commentOn(node), node]),
  );
  for (const comment of file.comments.values()) {
    const owner = owners.get(comment);
    const routeTags = tagsNamed(comment, 'route');
    for (const tag of routeTags) routes.add(tag, comment, routeTags.length === 1 ? functionName(owner) : undefined);

    // The same tag starts a piece of the document, adds to an operation, marks a declaration, or has a member's keywords.
    const isOperation = routeTags.length > 0 || (owner?.type === 'ClassMethod' && Boolean(owner.decorators?.length));
    const declaration = owner && !isOperation && comment.tags.some(isMark) ? declarations.of(owner) : undefined;
    const isTaken = isOperation || declaration !== undefined || (owner !== undefined && isMember(owner));
    const pieces = [
      ...tagsNamed(comment, ...DEFINING_TAGS).map((tag) =>
        declaration && isMark(tag) ? undefined : definitionPiece(tag, comment, report),
      ),
      ...tagsNamed(comment, ...RAW_TAGS).map((tag) =>
        !isTaken || holdsDocument(tag, isOperation) ? rawPiece(tag, comment, report) : undefined,
      ),
    ];
    if (declaration?.node.type === 'ClassDeclaration' && isDecorated(declaration.node))
      found.marked.push({
        name: declarations.nameOf(declaration),
        piece: exportDeclaration(declaration, declarations, report),
      });
    else if (declaration) pieces.push(exportDeclaration(declaration, declarations, report));
    found.pieces.push(...pieces.flatMap((piece) => piece ?? []));
  }
  for (const node of file.nodes) {
    if (node.type === 'ClassDeclaration' && isDecorated(node)) found.classes.push(classNotes(node, file, report));
  }
}

export function scan(paths: readonly string[], report: Report): Comments {
  const files = paths.flatMap((path) => parseFile(path, report) ?? []);
  const declarations = new Declarations(files, report);
  const routes = new Routes(report);
  const found: Comments = { pieces: [], classes: [], marked: [] };
  for (const file of files) scanFile(file, declarations, routes, found, report);
  return JSON.parse(JSON.stringify({ ...found, pieces: [...routes.pieces(), ...found.pieces] })) as Comments;
}
