import type { Report } from '../../registry/errors/report.js';
import { suggest } from '../../registry/errors/suggest.js';
import { messageOf } from '../../registry/errors/usage-error.js';
import { isPlainObject } from '../../registry/json/plain-object.js';
import { OPERATION_KEYS } from '../pieces/operations.js';
import { locate, refuse, type Origin, type Tree } from '../pieces/piece.js';
import { merge } from '../pieces/tree.js';
import { parsePiece } from '../pieces/yaml-piece.js';
import {
  dedent,
  DEFINING_TAGS,
  fencedLines,
  holdsDocument,
  proseOf,
  RAW_TAGS,
  tagsNamed,
  withoutYamlNotes,
  type DocComment,
  type Tag,
} from './doc-comment.js';
import { isResponseTag, operationTags } from './operation-tags.js';

const MAX_TAG_LENGTH = 10_000;
const STARTS_YAML = new RegExp(`^(?:(?:${OPERATION_KEYS.join('|')}|x-[\\w-]+):(?: |$)|["']?@(?:insert|extend)\\b)`);
const LIST_KEYS = ['tags', 'parameters', 'security', 'servers'];
const MAP_KEYS = ['responses', 'requestBody', 'callbacks', 'externalDocs'];

/** Sorts the lines after a tag, or before the first, into prose and raw YAML. The YAML keeps its line numbers. */
export function sortLines(lines: readonly string[]): { prose: string[]; yaml: string[] } {
  const fenced = fencedLines(lines);
  const prose: string[] = [];
  let margin: number | undefined;
  const unnoted = withoutYamlNotes(dedent(lines), (line) => STARTS_YAML.test(line.trimStart()));
  const yaml = lines.map((written, index) => {
    const line = unnoted[index] === '' ? '' : written;
    const [indent, text] = [line.search(/\S/), line.trimStart()];
    const goesOn =
      margin !== undefined && (text === '' || indent > margin || (indent === margin && /^(- |[#\]}])/.test(text)));
    if (!goesOn) margin = !fenced[index] && STARTS_YAML.test(text) ? indent : undefined;
    if (margin === undefined) prose.push(line);
    return margin === undefined ? '' : line.slice(margin);
  });
  return { prose, yaml };
}

/** The first paragraph is the summary, and the rest the description. */
function summarise(prose: string = ''): Tree {
  // A line that ends a sentence ends the summary too; a sentence that is merely wrapped does not.
  const end = prose.search(/\n\n|(?<=[.!?])\n|\n(?=\p{Lu}\p{Ll}+ |[-*] |```)/u);
  const [summary, description] = end < 0 ? [prose, ''] : [prose.slice(0, end), prose.slice(end)];
  return {
    summary:
      summary
        .split('\n')
        .map((line) => line.trim())
        .join(' ') || undefined,
    description: description.trim() || undefined,
  };
}

/** The text of a tag, with the lines that go on from it, and the lines that are left as the operation's own prose. */
function splitProse(
  { name, text }: Tag,
  lines: readonly string[],
  isOurs: boolean,
): { whole: string; own: readonly string[] } {
  if (name === 'description') return { whole: proseOf([text, ...lines]) ?? '', own: [] };
  if (['route', 'remarks', 'desc', ...RAW_TAGS].includes(name))
    return { whole: text, own: name === 'route' ? lines : [text, ...lines] };
  const takesText = !['tag', 'tags', 'security', 'operationId'].includes(name);
  const end = [...lines, ''].findIndex(
    (line) => line === '' || (isOurs && name !== 'deprecated' && (!takesText || /^\S/.test(line))),
  );
  const whole = [text, ...lines.slice(0, end).map((line) => line.trim())].join(' ').trim();
  return { whole, own: isOurs ? lines.slice(end) : [] };
}

function fromTag(tag: Tag, text: string, place: string, report: Report): Tree {
  try {
    if (text.length > MAX_TAG_LENGTH && tag.name !== 'description')
      throw new SyntaxError(`it is longer than ${MAX_TAG_LENGTH} characters`);
    return operationTags.get(tag.name)?.(text) ?? {};
  } catch (error) {
    return (
      refuse(
        report,
        `${place}:${tag.line}`,
        `Cannot read @${tag.name} ${tag.text.slice(0, 80)}: ${messageOf(error)}.`,
        'See the tags in docs/doc-comments.md.',
      ) ?? {}
    );
  }
}

function rawKeys(lines: readonly string[], origin: Origin, report: Report): Tree {
  const text = lines.join('\n');
  const yaml = text.trim() === '' ? undefined : parsePiece(text, origin, report);
  const entries = Object.entries(isPlainObject(yaml) ? yaml : {}).flatMap(([key, value]): [string, unknown][] => {
    if (key === 'tags' && typeof value === 'string') return [[key, [value]]];
    const wanted = LIST_KEYS.includes(key) ? 'list' : MAP_KEYS.includes(key) ? 'map' : undefined;
    if (wanted && typeof value !== 'object')
      return (
        refuse(
          report,
          locate({ ...origin, text }, key),
          `${key} must be a ${wanted}.`,
          'Write it as OpenAPI does or, if this is prose, start it with a capital.',
        ) ?? []
      );
    return value === null ? [] : [[key, value]];
  });
  return Object.fromEntries(entries);
}

/** What a comment says of an operation: its prose, its tags, and the raw YAML keys among them. */
export function operationOf(comment: DocComment, report: Report): { operation: Tree; origin: Origin } {
  const { place, line, text = '' } = comment.origin;
  const isOfRoute = tagsNamed(comment, 'route').length > 0;
  const intro = sortLines(comment.intro);
  const prose = [...intro.prose];
  let operation = rawKeys(intro.yaml, { place, line }, report);
  for (const tag of comment.tags) {
    if (tag.name === 'example' || DEFINING_TAGS.includes(tag.name) || holdsDocument(tag, true)) continue;
    const isOurs = /^returns?$/.test(tag.name) ? isResponseTag(tag.text, isOfRoute) : operationTags.has(tag.name);
    if (
      !isOurs &&
      /^\w+[-_]?[pP]arams?$/.test(tag.name) &&
      !/^(type|t)param$/i.test(tag.name) &&
      (isOfRoute || tag.name.includes('-'))
    ) {
      refuse(report, `${place}:${tag.line}`, `There is no tag @${tag.name}.`, suggest(tag.name, operationTags.keys()));
    }
    const sorted = sortLines(tag.body);
    const { whole, own } = splitProse(tag, sorted.prose, isOurs);
    if (own.some((each) => each !== '')) prose.push(...(prose.at(-1) ? [''] : []), ...own);
    if (isOurs) operation = merge(operation, fromTag(tag, whole, place, report));
    // Numbered from the top of the comment, so that each use of a fragment has a key of its own.
    operation = merge(operation, rawKeys(['\n'.repeat(tag.line - line), ...sorted.yaml], { place, line }, report));
  }
  // Beside a summary of its own, all the prose is the description.
  const described = operation.summary === undefined ? summarise(proseOf(prose)) : { description: proseOf(prose) };
  // A mistake is traced to the first line that has its name, which must not be a mention in the prose.
  const isProse = new Set(prose);
  const traced = text.split('\n').map((each) => (isProse.has(each) ? '' : each));
  return {
    operation: JSON.parse(JSON.stringify(merge(described, operation))) as Tree,
    origin: { place, line, text: traced.join('\n') },
  };
}
