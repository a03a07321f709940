import type { CallExpression, Node } from '@babel/types';
import { nameOf } from '../../openapi/scan/literals.js';
import type { SourceFile } from '../../openapi/scan/source-file.js';
import { bare, isNullable, isScalar, rulesOf, type Shape } from '../../registry/description/shape.js';
import type { MemberOptions, TypeRef } from '../../registry/types/type-ref.js';
import { fixOf, placeOf, type Finding, type Reading } from './finding.js';
import { compactText, optionsText } from './source/decorators.js';
import { correctType } from './type-correction.js';
import { Spelling } from './types/spelling.js';
import { TypeReader } from './types/type-reader.js';
import type { WrittenType } from './types/written-type.js';

const ANNOTATIONS = ['title', 'description', 'deprecated', 'readOnly', 'writeOnly'];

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

function writtenTypeOf({ node, initialiser, file }: Member, { names }: Reading): WrittenType {
  const reader = new TypeReader(names);
  const type = node.typeAnnotation ? reader.read(node.typeAnnotation, file) : reader.ofInitialiser(initialiser, file);
  return node.optional ? { ...type, orUndefined: true } : type;
}

/** Source that was edited after the build may no longer say what is running. */
function argumentsOf({ decorator, record }: Member): { type?: Node; options?: Node } | undefined {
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

interface Change {
  problem: string;
  type?: string;
  option?: string;
  lacksType?: boolean;
}

function typeChange(
  member: Member,
  type: WrittenType,
  written: Node | undefined,
  spelling: Spelling,
  { names }: Reading,
): Change | undefined {
  const { shape, file, isInput, carriesNull } = member;
  if (member.keepsType) return undefined;
  const isUntyped = !written && isScalar(shape, 'json');
  if (isUntyped || (!written && type.kind === 'inferred' && isScalar(shape, 'string', 'double'))) {
    const text = spelling.type(type);
    return text
      ? { problem: 'has a type that the compiler does not record', type: text, lacksType: isUntyped }
      : undefined;
  }
  const found = correctType(type, shape, written, { file, names, spelling, isInput, carriesNull });
  const hasRules = Object.keys(rulesOf(shape)).some((rule) => !ANNOTATIONS.includes(rule));
  if (!found || (written && found.text === compactText(written, file))) return undefined;
  if (found.changesSort && hasRules) return undefined;
  return { problem: `is ${found.said} by its signature, but is declared as ${found.declared}`, type: found.text };
}

/** The signature, widened to the undefined or null that the declaration lets in. */
function widenedSignature(
  member: Member,
  type: WrittenType,
  hasType: boolean,
  { sources }: Reading,
): { problem: string; edit: string } | undefined {
  const { node, name, file, shape, mayHaveMark } = member;
  const annotation = node.typeAnnotation?.type === 'TSTypeAnnotation' ? node.typeAnnotation.typeAnnotation : undefined;
  const isOpen = type.kind === 'unread' || type.kind === 'anything' || type.kind === 'inferred';
  if (!annotation || isOpen || !member.isInput || !sources.paths.checksNulls(file.place)) return undefined;
  // Without a written type, a union would take away the one that the compiler records.
  const addsUndefined = member.mayBeUndefined && !type.orUndefined && (mayHaveMark || hasType);
  const addsNull = member.carriesNull && isNullable(shape) && !type.orNull && hasType;
  if ((!addsUndefined && !addsNull) || name.type !== 'Identifier') return undefined;
  const mark = node.optional ? '?' : 'definite' in node && node.definite ? '!' : '';
  const text = compactText(annotation, file);
  const added = `${addsNull ? ' | null' : ''}${addsUndefined && !mayHaveMark ? ' | undefined' : ''}`;
  const widened = `${name.name}${addsUndefined && mayHaveMark ? '?' : mark}: ${text}${added}`;
  const values = [addsUndefined && 'undefined', addsNull && 'null'].filter(Boolean).join(' or ');
  return {
    problem: `may be ${values} by its declaration, but not by its signature`,
    edit: `\`${widened}\` in place of \`${name.name}${mark}: ${text}\``,
  };
}

/** One finding for all that is amiss with a member, so that one edit mends it. */
export function checkMember(member: Member, reading: Reading): Finding | undefined {
  const { file, decorator, shape, record, where } = member;
  const given = argumentsOf(member);
  if (!given) return undefined;
  const anchor = typeof decorator === 'string' ? member.name : decorator;
  const spelling = new Spelling(file, anchor, reading.names, reading.sources);
  const type = writtenTypeOf(member, reading);
  const retyped = typeChange(member, type, given.type, spelling, reading);
  const isUntyped = !given.type && isScalar(shape, 'json');
  if (isUntyped && !retyped) return undefined;

  const takesNull = isNullable(shape) || bare(shape).kind === 'standard' || (isScalar(shape, 'json') && !isUntyped);
  const changes: Change[] = retyped ? [retyped] : [];
  if (type.orUndefined && member.isRequired && record?.options.optional === undefined)
    changes.push({ problem: 'is optional by its signature, but is required', option: 'optional: true' });
  if (type.orNull && member.carriesNull && !takesNull && record?.options.nullable === undefined)
    changes.push({ problem: 'may be null by its signature, but null is refused', option: 'nullable: true' });
  const widened = widenedSignature(member, type, Boolean(given.type ?? retyped), reading);
  if (changes.length === 0 && !widened) return undefined;

  const edits = widened ? [widened.edit] : [];
  if (changes.length > 0) {
    const callee = typeof decorator === 'string' ? spelling.corbel(decorator) : file.textOf(decorator.callee);
    const added = changes.flatMap(({ option }) => option ?? []);
    const args = [
      retyped?.type ?? (given.type && compactText(given.type, file)),
      optionsText(given.options, added, 'name', file),
    ];
    const place = typeof decorator === 'string' ? `before \`${nameText(member)}\`` : `in place of its @${callee}`;
    edits.unshift(`\`@${callee}(${args.filter(Boolean).join(', ')})\` ${place}`);
  }
  const problems = [...changes, ...(widened ? [widened] : [])].map(({ problem }) => problem);
  return {
    place: placeOf(anchor, file),
    where,
    problem: problems.join('. It '),
    fix: fixOf(edits, spelling.imports),
    lacksType: retyped?.lacksType,
  };
}

const nameText = ({ name }: Member): string => (name.type === 'Identifier' ? name.name : '{');
