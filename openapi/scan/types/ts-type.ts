import type { Node } from '@babel/types';
import type { Tree } from '../../pieces/piece.js';
import { nested, UnsupportedType } from './unsupported-type.js';

export type Keyword =
  | 'any'
  | 'unknown'
  | 'null'
  | 'undefined'
  | 'string'
  | 'number'
  | 'boolean'
  | 'bigint'
  | 'symbol'
  | 'function'
  | 'nonPrimitive';

export interface Literal {
  kind: 'literal';
  value: string | number | boolean;
  /** What the document shows, if an enum member is renamed. */
  wire?: string;
  /** The enum that it is a member of. */
  owner?: object;
}

/** An array, which has only a `rest`, or a tuple. */
export interface List {
  kind: 'list';
  items: TsType[];
  required: number;
  rest?: TsType;
  isReadonly?: boolean;
}

export interface Member {
  key: string | number;
  /** Its name in the document. */
  wire: string;
  optional: boolean;
  type: TsType;
  /** It counts for `keyof`, but is never sent. */
  isHidden?: boolean;
}

export interface ObjectType {
  kind: 'object';
  members: Member[];
  indexes: { key: TsType; value: TsType }[];
  /** It has private members or symbols as keys, which set it apart from a type that looks the same. */
  isNominal?: boolean;
  /** Why it may have more members than these. */
  doubt?: UnsupportedType;
}

/** A type that the document refers to by name. Without `read`, nothing more is known of it here. */
export interface Named {
  kind: 'named';
  name: string;
  args: TsType[];
  read?: () => TsType;
  isParameter?: boolean;
  /** One of its parameters stands in an intersection, which is a brand for some arguments. */
  mayBrand?: boolean;
  /** One of its parameters gives the keys of an object. */
  takesKeys?: boolean;
  /** Why the name would stand for another type in the document. */
  clash?: UnsupportedType;
}

/** A type that is read when it is needed, so that it may refer to itself, and may be left out unread. */
export interface Deferred {
  kind: 'deferred';
  read: () => TsType;
  node?: Node;
  /** What its comment adds. */
  keywords?: Tree;
  /** Reports the mistakes in its comment. */
  check?: () => void;
  /** If set, a failure to read it is only a warning, and this is its schema. */
  fallback?: Tree;
}

/** A TypeScript type, as far as its JSON Schema and the operators on types depend on it. */
export type TsType = (
  | { [Kind in Keyword]: { kind: Kind } }[Keyword]
  | { kind: 'pattern'; pattern: string }
  | { kind: 'set'; item: TsType }
  | { kind: 'map'; key: TsType; value: TsType }
  | { kind: 'union'; types: TsType[] }
  | { kind: 'intersection'; types: TsType[] }
  | Literal
  | List
  | ObjectType
  | Named
  | Deferred
) & {
  isBranded?: boolean;
  /** It is written as `string & {}`, so that a union keeps its literals beside it. */
  isApart?: boolean;
};

export const NEVER: TsType = { kind: 'union', types: [] };
export const UNDEFINED: TsType = { kind: 'undefined' };

export const literal = (value: Literal['value']): Literal => ({ kind: 'literal', value });
export const arrayOf = (rest: TsType): List => ({ kind: 'list', items: [], required: 0, rest });
export const objectOf = (members: Member[]): ObjectType => ({ kind: 'object', members, indexes: [] });
export const unionOf = (types: TsType[]): TsType =>
  types.length === 1 && types[0] ? types[0] : { kind: 'union', types };
export const intersectionOf = (types: TsType[]): TsType =>
  types.length === 1 && types[0] ? types[0] : { kind: 'intersection', types };

export const memberNamed = ({ members }: ObjectType, key: unknown): Member | undefined =>
  members.find((member) => String(member.key) === String(key));

/** Reads at most once. A failure that has no line yet gets that of `node`. */
export function once(read: () => TsType, node?: Node): () => TsType {
  let type: TsType | undefined;
  return () => (type ??= nested(read, node));
}

export const deferred = (read: () => TsType, more: Omit<Deferred, 'kind' | 'read'> = {}): Deferred => ({
  kind: 'deferred',
  read: once(read, more.node),
  ...more,
});

/** An object whose keys cannot be told is still an object. */
export function orAnyObject(read: () => TsType, node: Node): TsType {
  try {
    return nested(read, node);
  } catch (error) {
    if (!(error instanceof UnsupportedType)) throw error;
    return { ...objectOf([]), doubt: error };
  }
}
