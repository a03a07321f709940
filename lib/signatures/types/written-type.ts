import type { Node } from '@babel/types';
import type { SourceFile } from '../../../openapi/scan/source-file.js';
import type { Declared } from '../source/names.js';

/** A class, an enum or a constant, and the place where a type names it. */
export interface Mention {
  readonly target: Declared;
  readonly file: SourceFile;
  readonly name: Node;
}

export type Form =
  | { kind: 'scalar'; scalar: 'string' | 'double' | 'boolean' | 'dateTime' | 'file' }
  /** `list` is the enum or constant that has just these values. */
  | { kind: 'values'; values: readonly (string | number)[]; list?: Mention }
  | { kind: 'array' | 'map'; items: WrittenType }
  | { kind: 'object'; members: ReadonlyMap<string, WrittenType> }
  | { kind: 'model'; model: Mention; args: readonly WrittenType[] }
  /** `Infer<typeof constant>`. */
  | { kind: 'inferred'; constant: Mention }
  | { kind: 'promise' | 'stream'; items: WrittenType }
  /** Only null, undefined or void. */
  | { kind: 'nothing' }
  /** `any` or `unknown`. */
  | { kind: 'anything' }
  /** It was not understood, so nothing is said of it. */
  | { kind: 'unread' };

/** What a TypeScript type says, as far as a declaration could say it too. */
export type WrittenType = Form & { readonly orNull?: boolean; readonly orUndefined?: boolean };

export const UNREAD: WrittenType = { kind: 'unread' };

const scalarOf = (type: WrittenType): string | undefined => {
  if (type.kind !== 'values') return type.kind === 'scalar' ? type.scalar : undefined;
  const kinds = new Set(type.values.map((value) => (typeof value === 'string' ? 'string' : 'double')));
  return kinds.size === 1 ? [...kinds][0] : undefined;
};

function commonForm(parts: readonly WrittenType[]): Form {
  const [first, ...others] = parts;
  if (!first || others.length === 0) return first ?? { kind: 'nothing' };
  if (parts.every((part) => part.kind === 'values'))
    return { kind: 'values', values: [...new Set(parts.flatMap(({ values }) => values))] };
  // `'a' | string` is any string.
  const widest = parts.find((part) => part.kind === 'scalar');
  return widest && parts.every((part) => scalarOf(part) === widest.scalar) ? widest : UNREAD;
}

/** The members of the object types in it, at any depth. Those of models are left out. */
export function memberNamesIn(type: WrittenType): string[] {
  if (type.kind === 'object') return [...type.members].flatMap(([name, member]) => [name, ...memberNamesIn(member)]);
  return ('items' in type ? [type.items] : type.kind === 'model' ? type.args : []).flatMap(memberNamesIn);
}

export function unionOf(parts: readonly WrittenType[]): WrittenType {
  return {
    ...commonForm(parts.filter(({ kind }) => kind !== 'nothing')),
    orNull: parts.some(({ orNull }) => orNull),
    orUndefined: parts.some(({ orUndefined }) => orUndefined),
  };
}
