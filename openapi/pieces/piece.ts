import type { Report } from '../../registry/errors/report.js';
import { escapePattern } from '../../registry/syntax/escape-pattern.js';

export type Tree = Record<string, unknown>;

/** Where something was written. With its text, a mistake in it can be traced to a line. */
export interface Origin {
  /** A file, or a class and member. */
  readonly place: string;
  readonly line?: number;
  readonly text?: string;
}

/** A part of the document, before fragments and type names are resolved. */
export interface Piece {
  readonly origin: Origin;
  readonly content: Tree;
}

/** A type by name, as in `$Page<User>`. It stands where a schema will. */
export interface TypeUse {
  readonly name: string;
  readonly args?: readonly unknown[];
  /** If the document lacks it, that is only a warning. */
  readonly mayBeUnknown?: boolean;
}

export interface FragmentDefinition {
  /** Each is a name, or `name=default`. */
  readonly params: readonly string[];
  readonly body: unknown;
}

export interface GenericDefinition {
  readonly params: readonly string[];
  /** For the parameters that may be left out. */
  readonly defaults?: Readonly<Record<string, unknown>>;
  readonly schema: Tree;
}

// The keys under which all this is kept in a piece. Fragment output has them too, so that it can be included elsewhere.
export const TYPE = 'x-type';
/** Marks a schema that allows more than its type does: `{ where, message }`. It becomes a warning. */
export const DOUBT = 'x-doubt';
export const INSERT = 'x-insert';
export const EXTEND = 'x-extend';
export const FRAGMENTS = 'x-fragments';
export const GENERICS = 'x-generics';
export const SCHEMAS = '#/components/schemas/';

/** The file and line at which the last word appears, each being sought from the one before. Without any, where the origin starts. */
export function locate({ place, line, text = '' }: Origin, ...words: (string | undefined)[]): string {
  if (line === undefined) return place;
  const lines = text.split('\n');
  const index = words.reduce((from: number, word) => {
    if (word === undefined) return from;
    const pattern = new RegExp(`(?<!\\w)${escapePattern(word)}(?!\\w)`);
    const matches = lines.flatMap((each, at) => (pattern.test(each) ? at : []));
    return matches.find((at) => at >= from) ?? matches[0] ?? from;
  }, 0);
  return `${place}:${line + index}`;
}

export function refuse(report: Report, where: string, message: string, fix: string): undefined {
  report.add('INVALID_DOCUMENT', where, message, fix);
  return undefined;
}
