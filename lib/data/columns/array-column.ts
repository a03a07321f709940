import { bare, isNullable, type Shape } from '../../../registry/description/shape.js';
import type { Issue } from '../../values/issue.js';
import { behindUnreadable, unreadable } from '../../values/unreadable.js';
import { parseArray } from './parse-array.js';
import { holdsJson, type StoredType } from './stored-columns.js';
import { arrayText, type ArrayItems } from './value-text.js';

/** What an array needs of the codec of its items. */
interface ItemCodec {
  parse(text: string): unknown;
  compared(value: unknown): string;
  fromWire(wire: unknown): string;
  refusal(issues: readonly Issue[]): Error;
}

interface Items {
  readonly shape: Shape;
  readonly dimensions: number;
}

/** A list of lists is an array of two dimensions, unless one item of the column can hold a list. */
export function itemsOf(list: Shape, stored: StoredType): Items {
  let [shape, dimensions] = [list, 0];
  for (let inner = bare(shape); inner.kind === 'array'; inner = bare(shape)) {
    [shape, dimensions] = [inner.items, dimensions + 1];
    if (holdsJson(stored) || stored.item) break;
  }
  return { shape, dimensions };
}

/** Carries a `t.array` to and from a Postgres array. */
export class ArrayColumn {
  constructor(
    private readonly items: Items,
    private readonly stored: StoredType,
    private readonly item: ItemCodec,
  ) {}

  /** If one item has no exact form, the whole list is a stand-in. */
  readonly parse = (text: string): unknown => {
    let fault: string | undefined;
    const read = (items: ArrayItems, depth: number): unknown[] =>
      items.map((item) => {
        const isList = typeof item === 'object' && item !== null;
        if (isList !== depth < this.items.dimensions) return (fault = 'has another number of dimensions');
        const value = isList ? read(item, depth + 1) : item === null ? null : this.item.parse(item);
        const reason = behindUnreadable(value)?.misfit.reason;
        if (reason) fault = `has an item that ${reason}`;
        return value;
      });
    const items = parseArray(text, this.stored.delimiter);
    if (!items) return unreadable(text, 'is not an array that starts at 1');
    const value = read(items, 1);
    return fault ? unreadable(text, fault) : value;
  };

  fromWire(wire: unknown): string {
    return this.text(wire, this.items.dimensions, (item) => this.item.fromWire(item), this.stored.delimiter);
  }

  compared(value: unknown): string {
    return this.text(value, this.items.dimensions, (item) => this.item.compared(item));
  }

  /** What `contains` looks for: one item or several, in any dimension. */
  fragment(value: unknown): string {
    return this.text([value].flat(this.items.dimensions), 1, (item) => this.item.compared(item));
  }

  /** An operand always has commas, since the types with another delimiter, such as `box`, are compared as text. */
  private text(whole: unknown, dimensions: number, textOf: (item: unknown) => string, delimiter?: string): string {
    // Null is also a value of JSON.
    const takesNull = holdsJson(this.stored) && !isNullable(this.items.shape);
    const written = (list: unknown, path: number[]): ArrayItems => {
      if (!Array.isArray(list)) throw this.item.refusal([{ path, message: 'must be an array' }]);
      if (path.length > 0 && list.length === 0)
        throw this.item.refusal([{ path, message: 'must not be empty, since its column is an array of Postgres' }]);
      return Array.from(list, (item: unknown, at) =>
        path.length + 1 < dimensions ? written(item, [...path, at]) : item === null && !takesNull ? null : textOf(item),
      );
    };
    return arrayText(written(whole, []), delimiter);
  }
}
