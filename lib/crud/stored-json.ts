import type { Shape } from '../../registry/description/shape.js';
import { isPlainObject } from '../../registry/json/plain-object.js';
import type { ColumnCodec } from '../data/columns/column-codec.js';
import { jsonDecoder } from '../data/columns/conversions.js';
import type { Codecs } from '../values/codecs.js';
import { parseKeepingNumbers, withKeptNumbers } from '../values/parse-json.js';
import { Mismatch } from '../values/scalar-writers.js';
import { behindUnreadable, unreadable } from '../values/unreadable.js';
import { keepUndeclared, keepUntouched } from './merge.js';

/** The object in a JSON column that a patch is merged into. It may hold more than its type declares, or not fit it. */
export class StoredJson {
  private readonly shape: Shape;
  /** Undefined if no value can be made of it. */
  private readonly value: unknown;

  private constructor(
    private readonly text: string,
    private readonly column: ColumnCodec,
    private readonly codecs: Codecs,
  ) {
    this.shape = column.column.field.shape;
    const value = jsonDecoder(this.shape, codecs)(parseKeepingNumbers(text), text);
    this.value = behindUnreadable(value) ? undefined : value;
  }

  /** Undefined unless the text is a JSON object, since a patch replaces anything else. */
  static of(text: string | null | undefined, column: ColumnCodec, codecs: Codecs): StoredJson | undefined {
    try {
      return text && isPlainObject(JSON.parse(text)) ? new StoredJson(text, column, codecs) : undefined;
    } catch (error) {
      if (error instanceof SyntaxError) return undefined;
      throw error;
    }
  }

  /** A fresh copy of what its type declares. Of one that does not fit, it is all of it, for the patch to repair. */
  wire(): unknown {
    try {
      return JSON.parse(this.codecs.storage.for(this.shape)(this.value));
    } catch (error) {
      if (error instanceof Mismatch) return parseKeepingNumbers(this.text);
      throw error;
    }
  }

  /** Puts back into the merged value, as the reader of input made it, what the patch does not change. */
  restore(merged: unknown, patch: unknown): void {
    keepUntouched(merged, this.value, patch, this.shape, this.wire());
  }

  /** What to store, given the restored value. */
  completed(merged: unknown, patch: unknown): unknown {
    const wire: unknown = JSON.parse(this.column.stored(merged) ?? 'null');
    keepUndeclared(wire, parseKeepingNumbers(this.text), patch);
    // A stand-in is stored as its text.
    return unreadable(withKeptNumbers(JSON.stringify(wire)), 'is merged JSON');
  }
}
