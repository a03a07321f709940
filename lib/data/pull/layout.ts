import { stringLiteral } from '../columns/field-types.js';

// TypeScript laid out as Prettier would, with single quotes and this width.

export const WIDTH = 120;

/** Source that is written as it is. */
export class Code {
  constructor(readonly text: string) {}
}

const entriesOf = (value: object): [string, unknown][] =>
  Object.entries(value).filter(([, each]) => each !== undefined);

function keysOf(value: object): string[] {
  const keys = entriesOf(value).map(([key]) => key);
  return keys.map((key) => (/^[A-Za-z_$][\w$]*$/.test(key) ? key : stringLiteral(key)));
}

/** Prettier gives a line to each item of a list of several lists or objects that each have several parts. */
const isTable = (value: unknown): boolean =>
  Array.isArray(value) &&
  value.length > 1 &&
  value.every((item) => typeof item === 'object' && item !== null && Object.keys(item as object).length > 1);

/** A value on one line if that takes at most `room` characters, and otherwise with a line for each of its parts. */
export function literal(value: unknown, indent: string = '', room: number = Infinity): string {
  if (value instanceof Code) return value.text;
  if (typeof value === 'string') return stringLiteral(value);
  if (typeof value !== 'object' || value === null) return String(value);
  const isList = Array.isArray(value);
  const labels = keysOf(value).map((key) => (isList ? '' : `${key}: `));
  const parts = entriesOf(value).map(([, part]) => part);
  const [open, close] = isList ? '[]' : '{}';
  const flat = parts.map((part, at) => labels[at] + literal(part)).join(', ');
  const line = isList || flat === '' ? `${open}${flat}${close}` : `{ ${flat} }`;
  if (flat === '' || (line.length <= room && !line.includes('\n') && !isTable(value))) return line;
  const inner = `${indent}  `;
  const lines = parts.map((part, at) => {
    const start = inner + labels[at];
    return `${start}${literal(part, inner, WIDTH - start.length - 1)},\n`;
  });
  return `${open}\n${lines.join('')}${indent}${close}`;
}

/** A decorator whose last argument is its options, which are left out if there are none. */
export function decorator(name: string, args: readonly string[], options: object, indent: string): string {
  if (entriesOf(options).length === 0) return `@${name}(${args.join(', ')})`;
  const start = `@${name}(${[...args, ''].join(', ')}`;
  return `${start}${literal(options, indent, WIDTH - indent.length - start.length - 1)})`;
}

function wrapped(line: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of line.split(' ')) {
    const joined = `${lines.at(-1)} ${word}`;
    if (lines.length > 0 && joined.length <= width) lines[lines.length - 1] = joined;
    else lines.push(word);
  }
  return lines;
}

/** The text is data, so it can neither end the comment nor be taken for a tag or a placeholder. */
export function docComment(text: string | null, indent: string): string[] {
  const lines = (text ?? '')
    .replaceAll('*/', '*\\/')
    .replace(/(?<![\p{L}\d])@/gu, '\\@')
    .replace(/\{(?=\{)/g, '{ ')
    .trim()
    .split(/\r\n|[\n\r\p{Zl}\p{Zp}]/u)
    .flatMap((line) => wrapped(line.replace(/[\s\p{Cc}\p{Bidi_Control}]+/gu, ' ').trim(), WIDTH - indent.length - 7));
  if (lines.length === 1) return lines[0] ? [`${indent}/** ${lines[0]} */`] : [];
  return ['/**', ...lines.map((line) => ` * ${line}`.trimEnd()), ' */'].map((line) => indent + line);
}
