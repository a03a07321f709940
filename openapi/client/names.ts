import { casings } from '../../registry/syntax/casings.js';
import type { PlacedOperation } from '../pieces/operations.js';
import { listAt } from '../pieces/tree.js';

const withoutLeadingDigit = (name: string): string => name.replace(/^(?=\d)/, '_');

/** Hands out each name once. */
export class Names {
  private readonly taken: Set<string>;

  constructor(reserved: Iterable<string>) {
    this.taken = new Set(reserved);
  }

  /** The first of the candidates that is free, or else the last with a number. */
  claim(...candidates: [string, ...string[]]): string {
    let name = candidates.find((candidate) => !this.taken.has(candidate));
    for (let count = 2; name === undefined || this.taken.has(name); count++) name = `${candidates.at(-1)}${count}`;
    this.taken.add(name);
    return name;
  }
}

/** It starts with a capital, as no keyword does. */
export function typeName(written: string): string {
  const name = written.replace(/[^\p{ID_Continue}$]+(.?)/gu, (_, next: string) => next.toUpperCase());
  const capitalised = name.replace(/^./u, (first) => first.toUpperCase());
  return /^[\p{Lu}\p{Lo}]/u.test(capitalised) ? capitalised : `Type${capitalised}`;
}

/** A reserved word will do for a member, but `then` would make its object pass for a promise. */
function memberName(written: string, fallback: string): string {
  const name = withoutLeadingDigit(casings.camelCase(written).replace(/[^\p{ID_Continue}]/gu, '')) || fallback;
  return name === 'then' ? 'then_' : name;
}

/** Such as `get orders by id`. */
const routeWords = ({ method, path }: PlacedOperation): string =>
  `${method.toLowerCase()} ${path.replaceAll('{', ' by ')}`;

/** `OrderController_list` is `order.list`. An id of another form goes under its tag, or the start of its path. */
function wantedName(placed: PlacedOperation): { group: string; member: string } {
  const { operation, path } = placed;
  const id = typeof operation.operationId === 'string' ? operation.operationId : routeWords(placed);
  const [, owner, member = id] = /^(.+?)Controller_(.+)$/.exec(id) ?? /^(\p{Lu}[^_]*)_(.+)$/u.exec(id) ?? [];
  const [tag] = listAt(operation, 'tags');
  const group = owner ?? (typeof tag === 'string' ? tag : (path.split('/')[1] ?? ''));
  return { group: memberName(group, 'root'), member: memberName(member, 'call') };
}

export interface NamedOperation extends PlacedOperation {
  group: string;
  member: string;
}

export const byText = (a: string, b: string): number => Number(a > b) - Number(a < b);

/**
 * Sorted by name. Operations that want the same name all get their route added to it, so that a new one breaks the
 * callers of the old one and cannot take them over.
 */
export function nameOperations(operations: readonly PlacedOperation[]): NamedOperation[] {
  const wanted = operations.map((placed) => ({ ...placed, ...wantedName(placed) }));
  const fullName = ({ group, member }: NamedOperation): string => `${group}.${member}`;
  const counts = new Map<string, number>();
  for (const name of wanted.map(fullName)) counts.set(name, (counts.get(name) ?? 0) + 1);
  return wanted
    .map((named) =>
      counts.get(fullName(named)) === 1
        ? named
        : { ...named, member: memberName(`${named.member} ${routeWords(named)}`, 'call') },
    )
    .sort((a, b) => byText(fullName(a), fullName(b)) || byText(a.path + a.method, b.path + b.method));
}
