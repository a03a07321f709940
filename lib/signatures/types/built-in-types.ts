import { ROW_BRANDS } from '../../../openapi/scan/types/utility-types.js';
import type { Declared, Referent } from '../source/names.js';
import { UNREAD, type WrittenType } from './written-type.js';

/** Corbel's types that stand for their argument. */
const TRANSPARENT = ['Ref', ...ROW_BRANDS];

/** What a type of the language, or of Corbel, says with these arguments. */
export function builtInType(
  referent: Exclude<Referent, Declared>,
  [first = UNREAD, second = UNREAD]: readonly WrittenType[],
): WrittenType {
  if (referent.kind === 'package')
    return referent.module === 'corbel' && TRANSPARENT.includes(referent.name ?? '') ? first : UNREAD;
  switch (referent.name) {
    case 'Date':
      return { kind: 'scalar', scalar: 'dateTime' };
    case 'Buffer':
      return { kind: 'scalar', scalar: 'file' };
    case 'Array':
    case 'ReadonlyArray':
      return { kind: 'array', items: first };
    case 'Record':
      return first.kind === 'scalar' && first.scalar === 'string' ? { kind: 'map', items: second } : UNREAD;
    case 'Promise':
    case 'PromiseLike':
      return { kind: 'promise', items: first };
    case 'AsyncGenerator':
    case 'AsyncIterable':
    case 'AsyncIterableIterator':
      return { kind: 'stream', items: first };
    case 'Readonly':
      return first;
    case 'NonNullable':
      return { ...first, orNull: false, orUndefined: false };
    default:
      return UNREAD;
  }
}
