// Text from the document reaches the generated code only through these, so that it stays text.
import type { Tree } from '../pieces/piece.js';

/** What ends a line, or makes an editor show the code in another order than the compiler reads it. */
const UNSEEN = /[\p{Cc}\p{Cs}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
const LINE_WIDTH = 100;

const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

export const quoted = (text: string): string => `'${text.replace(/['\\]/g, '\\$&').replace(UNSEEN, escaped)}'`;

/** The key of a member of a type. */
export const keyOf = (name: string): string => (/^[A-Za-z_$][\w$]*$/.test(name) ? name : quoted(name));

export const indented = (text: string): string => text.replace(/^(?=.)/gm, '  ');

/** Members, one a line, between braces. */
export const block = (members: readonly string[]): string => `{\n${indented(members.join('\n'))}\n}`;

/** Items between brackets, on one line if they are short. */
export function listed(open: string, items: readonly string[], close: string, width: number = LINE_WIDTH): string {
  const line = items.join(', ');
  return line.length <= width && !line.includes('\n')
    ? open + line + close
    : `${open.trim()}\n${indented(items.join(',\n'))}\n${close.trim()}`;
}

/** A JSON value as a type. */
export function literalOf(value: unknown): string {
  if (typeof value === 'string') return quoted(value);
  if (Array.isArray(value)) return `[${value.map(literalOf).join(', ')}]`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  const members = Object.entries(value).map(([name, member]) => `${keyOf(name)}: ${literalOf(member)}`);
  return `{ ${members.join('; ')} }`;
}

/** The compiler obeys tags such as `@ts-expect-error`, and finds the one for internals anywhere in a comment. */
const inert = (line: string): string =>
  line
    .replace(UNSEEN, (character) => (character === '\t' ? ' ' : escaped(character)))
    .replaceAll('*/', '*\\/')
    .replace(/@(?=internal)/g, '&#64;')
    .replace(/(?<!\w)@/g, '\\@');

/** A doc comment with its line break, or nothing. Paragraphs that are not text are left out. */
export function docComment(paragraphs: readonly unknown[], { deprecated }: Tree = {}): string {
  const texts = paragraphs.flatMap((text) => (typeof text === 'string' && text.trim() !== '' ? text.trim() : []));
  const lines =
    texts.length === 0
      ? []
      : texts
          .join('\n\n')
          .split(/\r\n|\r|\n/)
          .map(inert);
  if (deprecated === true) lines.push('@deprecated');
  if (lines.length <= 1) return lines.map((line) => `/** ${line} */\n`).join('');
  return `/**\n${lines.map((line) => ` * ${line}`.trimEnd()).join('\n')}\n */\n`;
}
