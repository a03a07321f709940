import type { Report } from '../../registry/errors/report.js';
import { suggest } from '../../registry/errors/suggest.js';
import { isPlainObject } from '../../registry/json/plain-object.js';
import { casings, type Casing } from '../../registry/syntax/casings.js';
import { ruleTargets } from '../../registry/types/rules.js';
import { literalOf } from '../pieces/fragment-call.js';
import { locate, refuse, type Tree } from '../pieces/piece.js';
import { listAt, merge } from '../pieces/tree.js';
import { parsePiece } from '../pieces/yaml-piece.js';
import {
  dedent,
  DEFINING_TAGS,
  holdsDocument,
  proseOf,
  RAW_TAGS,
  withoutYamlNotes,
  type DocComment,
  type Tag,
} from './doc-comment.js';
import { unquoted } from './tag-words.js';

const TEXT_KEYWORDS = ['pattern', 'format', 'title', 'description', 'rename', 'rename-all'];
const NUMBER_KEYWORD = /^(?:m(?:in|ax)[a-zA-Z]+|multipleOf)$/;
const SPELLINGS = new Map([
  ['renameAll', 'rename-all'],
  ['rename_all', 'rename-all'],
  ['readonly', 'readOnly'],
]);
const TAG_KEYWORDS = [...Object.keys(ruleTargets), 'rename', 'rename-all'];
const KEYWORDS = [
  ...TAG_KEYWORDS,
  ...'type nullable items prefixItems properties required additionalProperties patternProperties propertyNames'.split(
    ' ',
  ),
  ...'dependentRequired dependentSchemas unevaluatedItems unevaluatedProperties if then else'.split(' '),
  ...'contentSchema discriminator externalDocs xml'.split(' '),
];
const STARTS_YAML = /^(?:["']?[$a-z][\w-]*["']?:(?: |$)|["']?@|\{)/;
const PAIR = /([\w-]+)(\s*[:=]\s*|\s+)("(?:[^"\\]|\\.)*"|'[^']*'|[^\s,]+),?\s*/gy;

/** What a comment says of a type or a member. */
export interface Keywords {
  schema: Tree;
  rename?: string;
  renameAll?: Casing;
}

const spelled = (name: string): string => SPELLINGS.get(name) ?? name;
const valueOf = (name: string, text: string): unknown =>
  TEXT_KEYWORDS.includes(name) ? unquoted(text) : literalOf(text);

/** The YAML of a tag: what follows it on its line and below. */
export function yamlOf(tag: Tag, { origin }: DocComment, report: Report, head: string = tag.text): unknown {
  return parsePiece(
    [head, ...(head === '' ? dedent(tag.body) : tag.body)].join('\n'),
    { place: origin.place, line: tag.line },
    report,
  );
}

/** A line that is nothing but keywords with their values, as in `rename "id" minimum=1`, unless it is YAML already. */
function pairsIn(line: string): Tree | undefined {
  const pairs = [...line.matchAll(PAIR)];
  const isWhole = pairs.length > 0 && pairs.map(([text]) => text).join('') === line;
  if (!isWhole || (pairs.length === 1 && pairs[0]?.[2]?.includes(': '))) return undefined;
  const entries = pairs.map(([, name = '', , text = '']) => [spelled(name), valueOf(spelled(name), text)] as const);
  return entries.every(([name]) => KEYWORDS.includes(name)) ? Object.fromEntries(entries) : undefined;
}

function openApiKeywords(tag: Tag, comment: DocComment, report: Report): Tree {
  const keywords: Tree = {};
  const prose: string[] = [];
  let isYaml = false;
  const lines = withoutYamlNotes(
    [tag.text, ...dedent(tag.body)],
    (line) => STARTS_YAML.test(line) || Boolean(pairsIn(line)),
  );
  const [head = '', ...body] = lines.map((line) => {
    const pairs = pairsIn(line);
    Object.assign(keywords, pairs);
    isYaml ||= !pairs && STARTS_YAML.test(line);
    // Plain text between the tag and its YAML is the description.
    if (!pairs && !isYaml) prose.push(line);
    return pairs || !isYaml ? '' : line;
  });
  const yaml = yamlOf({ ...tag, body }, comment, report, head);
  const written = Object.entries(isPlainObject(yaml) ? yaml : {}).map(
    ([name, value]) => [spelled(name), value] as const,
  );
  return { description: proseOf(prose), ...Object.fromEntries(written), ...keywords };
}

/** On lines of its own an example is usually code, so there only JSON counts. */
function examplesOf({ text, body }: Tag): unknown[] {
  const whole = [text, ...body.filter((line) => !line.startsWith('```'))].join('\n').trim();
  const value = literalOf(whole);
  return whole !== '' && value !== whole
    ? [value]
    : text === '' || text.startsWith('<caption>')
      ? []
      : [literalOf(text)];
}

function tagKeywords(tag: Tag, comment: DocComment, report: Report): Tree {
  const [name, text] = [spelled(tag.name), tag.text];
  if (RAW_TAGS.includes(name)) return openApiKeywords(tag, comment, report);
  if (name === 'openapi-type') return { rename: text };
  if (name === 'deprecated') return { deprecated: true };
  if (name === 'description') return { description: proseOf([unquoted(text), ...tag.body]) };
  // Bare, these two are JSDoc's own.
  if (
    !TAG_KEYWORDS.includes(name) ||
    name === 'example' ||
    name === 'const' ||
    (name === 'enum' && !text.startsWith('['))
  )
    return {};
  return text === '' ? (/Only$|^unique/.test(name) ? { [name]: true } : {}) : { [name]: valueOf(name, text) };
}

function checkKeywords(keywords: Tree, { origin }: DocComment, report: Report): void {
  for (const [name, value] of Object.entries(keywords)) {
    const isNumber = NUMBER_KEYWORD.test(name);
    if (!KEYWORDS.includes(name) && !/^(x-|\$)/.test(name))
      refuse(report, locate(origin, name), `A schema has no keyword "${name}".`, suggest(name, KEYWORDS));
    else if (isNumber && typeof value !== 'number')
      refuse(report, locate(origin, name), `${name} must be a number.`, 'Write only the number after it.');
  }
}

/** A comment that stands for a route or a part of the document says nothing of the code that happens to follow it. */
function standsAlone({ tags }: DocComment): boolean {
  const isOwn = (tag: Tag): boolean =>
    tag.name === 'route' || holdsDocument(tag) || (DEFINING_TAGS.includes(tag.name) && tag.body.join('') !== '');
  return tags.some(isOwn) && !tags.some((tag) => RAW_TAGS.includes(tag.name) && !isOwn(tag));
}

export function keywordsOf(comment: DocComment | undefined, report: Report): Keywords {
  if (!comment || standsAlone(comment)) return { schema: {} };
  const examples = comment.tags.flatMap((tag) => (tag.name === 'example' ? examplesOf(tag) : []));
  const said = comment.tags.filter((tag) => !holdsDocument(tag)).map((tag) => tagKeywords(tag, comment, report));
  const entries = [{ description: proseOf(comment.intro) }, examples.length > 0 ? { examples } : {}, ...said].flatMap(
    (each) => Object.entries(each),
  );
  const {
    rename,
    'rename-all': casing,
    ...schema
  } = Object.fromEntries(entries.filter(([, value]) => value !== undefined)) as Tree &
    Partial<Record<'rename' | 'rename-all', string | number>>;
  checkKeywords(schema, comment, report);
  const renameAll = Object.keys(casings).find((known) => known === casing) as Casing | undefined;
  if (casing !== undefined && !renameAll)
    refuse(
      report,
      locate(comment.origin, String(casing)),
      `rename-all cannot be "${String(casing)}".`,
      suggest(String(casing), Object.keys(casings)),
    );
  return { schema, rename: rename === undefined ? undefined : String(rename), renameAll };
}

/** Examples as values of the schema's type: `@example 12345` of a string is text, and a line of code is no number. */
export function withFittingExamples(keywords: Tree, { type }: Tree): Tree {
  if (type === undefined || !keywords.examples) return keywords;
  const isText = [type].flat().includes('string');
  const examples = listAt(keywords, 'examples').flatMap((value) =>
    typeof value === 'object'
      ? [value]
      : isText
        ? [typeof value === 'string' ? value : JSON.stringify(value)]
        : typeof value === 'string'
          ? []
          : [value],
  );
  return { ...keywords, examples: examples.length > 0 ? examples : undefined };
}

export const givesType = (keywords: Tree): boolean => ['type', '$ref', 'oneOf', 'anyOf'].some((key) => key in keywords);

/** Keywords that give another type replace the one that was read from the code, which may still allow null. */
export function withKeywords(schema: Tree, written: Tree): Tree {
  const types = [schema.type].flat();
  const isWhole = types.includes('number') && /^int(32|64)$/.test(String(written.format));
  const { type, ...rest } = { ...(isWhole && { type: 'integer' }), ...written } as Tree;
  const keywords = type === undefined || types.includes(type) ? rest : { type, ...rest };
  if (givesType(keywords))
    return withFittingExamples({ ...keywords, ...(types.includes('null') && { nullable: true }) }, keywords);
  return {
    ...schema,
    ...withFittingExamples(keywords, schema),
    properties: merge(schema.properties, keywords.properties),
  };
}
