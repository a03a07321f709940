import { ruleTargets } from '../../registry/types/rules.js';
import type { Origin } from '../pieces/piece.js';
import { textLines } from '../pieces/yaml-piece.js';

export interface Tag {
  /** Without the `@`. */
  readonly name: string;
  /** The rest of the tag's own line. */
  readonly text: string;
  /** The lines after it, up to the next tag, with their indentation. */
  readonly body: string[];
  readonly line: number;
}

export interface DocComment {
  readonly origin: Origin & { line: number };
  /** The lines before the first tag. */
  readonly intro: string[];
  readonly tags: Tag[];
}

/** swagger-jsdoc accepts both. */
export const RAW_TAGS = ['openapi', 'swagger'];
export const DEFINING_TAGS = ['openapi-type', 'openapi-fragment'];
/** These two may stand inside YAML, and so do not end it. */
const INSIDE_YAML = ['insert', 'extend'];
/** At the margin any word is a tag. Indented or within a line only these are, since `@admin` may well be text. */
const KNOWN_TAGS = new Set([
  ...[...RAW_TAGS, ...DEFINING_TAGS, ...INSIDE_YAML, ...Object.keys(ruleTargets)],
  ...'route tag tags body return returns security summary operationId rename rename-all'.split(' '),
  ...'path-param query-param header-param cookie-param param see since throws internal readonly'.split(' '),
]);
const TAG = /^(\s*)@([A-Za-z][\w-]*)(?:<[\w, ]*>)?:?(?:\s+(.*))?$/s;
const DOCUMENT_KEY = /^["']?(?:\/|(?:openapi|swagger|info|paths|webhooks|components|definitions)["']?:)/;
const SHARED_KEY = /^["']?(?:servers|security|tags|externalDocs)["']?:/;

export function dedent(lines: readonly string[]): string[] {
  const margin = lines.reduce(
    (least, line) => (line.trim() === '' ? least : Math.min(least, line.search(/\S/))),
    Infinity,
  );
  return lines.map((line) => line.slice(margin));
}

/** Which lines belong to a Markdown code fence. */
export function fencedLines(lines: readonly string[]): boolean[] {
  const fences = lines.flatMap((line, index) => (/^\s*```[^`]*$/.test(line) ? index : []));
  const fenced = lines.map(() => false);
  for (let at = 1; at < fences.length; at += 2) fenced.fill(true, fences[at - 1], (fences[at] ?? 0) + 1);
  return fenced;
}

/** Blanks the `# note` lines that lead up to YAML. Before anything else, such a line is a Markdown heading. */
export function withoutYamlNotes(lines: readonly string[], startsYaml: (line: string) => boolean): string[] {
  const fenced = fencedLines(lines);
  let isBeforeYaml = false;
  const blanked = lines.toReversed().map((line, index) => {
    const isFenced = fenced[lines.length - 1 - index];
    if (!isFenced && line.startsWith('#')) return isBeforeYaml ? '' : line;
    if (line.trim() !== '') isBeforeYaml = !isFenced && startsYaml(line);
    return line;
  });
  return blanked.reverse();
}

function linesOf(text: string): string[] {
  const [head = '', ...rest] = text
    .slice(1)
    .replace(/(?<=\s)\*+$/, '')
    .split(/\r\n?|\n/);
  const written = rest.filter((line) => line.trim() !== '');
  const starred = written.filter((line) => /^\s*\*/.test(line));
  // A line that has lost its star keeps its place relative to the others.
  const margin = new RegExp(`^(?:\\s*\\*\\s?|\\s{0,${(starred[0]?.indexOf('*') ?? 0) + 2}})`);
  const hasStars = starred.length > 0 && (starred[0] === written[0] || starred.length * 2 > written.length);
  return [head.trim(), ...(hasStars ? rest.map((line) => line.replace(margin, '')) : dedent(rest))].map((line) =>
    line.trimEnd(),
  );
}

/** One line may hold several tags. An @ in quotes starts none, and nor does a mention of @route. */
function splitAtTags(line: string): string[] {
  const found = [...line.matchAll(/"[^"]*"|(?<=\s)@(?!route (?!\S+ \/))([\w-]+)(?=\s|$)/g)];
  const starts = [0, ...found.flatMap(({ 1: name = '', index }) => (KNOWN_TAGS.has(name) ? index : []))];
  const parts = starts.map((start, index) => line.slice(start, starts[index + 1]).trimEnd());
  return parts[0] === '' && parts.length > 1 ? [line.slice(0, starts[1]) + parts[1], ...parts.slice(2)] : parts;
}

/** `text` is what stands between `/*` and its end. */
export function parseDocComment(text: string, place: string, firstLine: number): DocComment {
  const lines = linesOf(text);
  const [fenced, inYamlText] = [fencedLines(lines), textLines(lines)];
  const comment: DocComment = { origin: { place, line: firstLine, text: lines.join('\n') }, intro: [], tags: [] };
  for (const [index, whole] of lines.entries()) {
    const isText = fenced[index] || inYamlText[index];
    const mayHoldSeveral = !isText && (lines.length === 1 || KNOWN_TAGS.has(TAG.exec(whole)?.[2] ?? ''));
    for (const line of mayHoldSeveral ? splitAtTags(whole) : [whole]) {
      const [, indent = '', name, tagText = ''] = TAG.exec(line) ?? [];
      const isTag =
        name !== undefined && !isText && !INSIDE_YAML.includes(name) && (indent.length < 2 || KNOWN_TAGS.has(name));
      if (isTag) comment.tags.push({ name, text: tagText, body: [], line: firstLine + index });
      else (comment.tags.at(-1)?.body ?? comment.intro).push(line);
    }
  }
  return comment;
}

export const tagsNamed = ({ tags }: DocComment, ...names: string[]): Tag[] =>
  tags.filter(({ name }) => names.includes(name));

/** Whether an `@openapi` tag holds a part of the document. Beside an operation, keys that both may have are the operation's. */
export function holdsDocument({ name, text, body }: Tag, isBesideOperation: boolean = false): boolean {
  const isKey = (line: string): boolean => DOCUMENT_KEY.test(line) || (!isBesideOperation && SHARED_KEY.test(line));
  return RAW_TAGS.includes(name) && [text, ...dedent(body)].some(isKey);
}

export function proseOf(lines: readonly string[]): string | undefined {
  return (
    lines
      .join('\n')
      .replace(/\{@link(?:code|plain)? ([^}]{1,200})\}/g, '$1')
      .trim() || undefined
  );
}
