import type { Node } from '@babel/types';
import { annotationOf } from '../../openapi/scan/type-scope.js';
import { bare, isNullable, isScalar, rulesOf } from '../../registry/description/shape.js';
import { fixOf, placeOf, type Finding, type Reading } from './finding.js';
import { argumentsOf, writtenTypeOf, type Member } from './member.js';
import { compactText, optionsText } from './source/decorators.js';
import { correctType } from './type-correction.js';
import { Spelling } from './types/spelling.js';
import type { WrittenType } from './types/written-type.js';

const ANNOTATIONS = ['title', 'description', 'deprecated', 'readOnly', 'writeOnly'];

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
  canHaveType: boolean,
  { sources }: Reading,
): { problem: string; edit: string; isUnion: boolean } | undefined {
  const { node, name, file, shape, mayHaveMark } = member;
  const annotation = annotationOf(node);
  const isOpen = type.kind === 'unread' || type.kind === 'anything' || type.kind === 'inferred';
  if (!annotation || isOpen || !member.isInput || !sources.paths.checksNulls(file.place)) return undefined;
  // Without a written type, a union would take away the one that the compiler records.
  const addsUndefined = member.mayBeUndefined && !type.orUndefined && (mayHaveMark || canHaveType);
  const addsNull = member.carriesNull && isNullable(shape) && !type.orNull && canHaveType;
  if ((!addsUndefined && !addsNull) || name.type !== 'Identifier' || node.type === 'ClassMethod') return undefined;
  const mark = node.optional ? '?' : 'definite' in node && node.definite ? '!' : '';
  const text = compactText(annotation, file);
  const added = `${addsNull ? ' | null' : ''}${addsUndefined && !mayHaveMark ? ' | undefined' : ''}`;
  const widened = `${name.name}${addsUndefined && mayHaveMark ? '?' : mark}: ${text}${added}`;
  const values = [addsUndefined && 'undefined', addsNull && 'null'].filter(Boolean).join(' or ');
  return {
    problem: `may be ${values} by its declaration, but not by its signature`,
    edit: `\`${widened}\` in place of \`${name.name}${mark}: ${text}\``,
    isUnion: added !== '',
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
  const typeText = retyped?.type ?? (given.type && compactText(given.type, file));
  const canHaveType = typeText !== undefined || (type.kind === 'scalar' && !member.keepsType);
  const widened = widenedSignature(member, type, canHaveType, reading);
  if (changes.length === 0 && !widened) return undefined;

  const edits = widened ? [widened.edit] : [];
  const addedType = widened?.isUnion && typeText === undefined ? spelling.type(type) : undefined;
  if (changes.length > 0 || addedType) {
    const callee = typeof decorator === 'string' ? spelling.corbel(decorator) : file.textOf(decorator.callee);
    const added = changes.flatMap(({ option }) => option ?? []);
    const args = [typeText ?? addedType, optionsText(given.options, added, 'name', file)];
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
