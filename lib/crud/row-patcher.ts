import { bare, isWritable, type FieldShape, type Shape } from '../../registry/description/shape.js';
import { isPlainObject } from '../../registry/json/plain-object.js';
import { invalidInput } from '../core/http-error.js';
import { NO_VALUE, type ColumnCodec } from '../data/columns/column-codec.js';
import type { AnyRow } from '../data/repository/filters/query-types.js';
import { Reads } from '../data/repository/reads/reads.js';
import type { TableAccess } from '../data/repository/table/table-access.js';
import type { MergePatch } from '../http/input/merge-patch.js';
import { Invalid, type Codecs, type Reader } from '../values/codecs.js';
import { fieldErrors } from '../values/issue.js';
import { roundingIssues } from '../values/rounded-numbers.js';
import { merge } from './merge.js';
import { StoredJson } from './stored-json.js';

export interface Merged {
  /** The fields that the patch names, each merged with the row's and validated whole. */
  readonly changes: AnyRow;
  /** Adds to `changes`, or to a changed copy of them, what a program's values cannot say: SQL NULL, and undeclared members. */
  readonly toStore: (changes: AnyRow) => AnyRow;
}

/** Works out what a merge patch changes in a row. */
export class RowPatcher {
  private readonly fields: ReadonlyMap<string, FieldShape>;
  private readonly readMerged: Reader;

  /** @param update The shape of a plain update. */
  constructor(
    private readonly access: TableAccess,
    private readonly update: Shape,
    private readonly codecs: Codecs,
  ) {
    const inner = bare(update);
    this.fields = new Map((inner.kind === 'object' ? inner.fields : []).map((field) => [field.wireName, field]));
    this.readMerged = codecs.reader(update);
  }

  /** Null if there is no such row. */
  async merged(id: unknown, { members }: MergePatch): Promise<Merged | null> {
    const named = Object.entries(members).map(([name, patch]) => {
      const field = this.fields.get(name);
      const isColumn = field && this.access.has(field.property) && isWritable(field, 'update');
      const column = isColumn && !field.readOnly ? this.access.column(field.property) : undefined;
      return { name, patch, field, column, isCleared: patch === null && column?.column.nullable === true };
    });
    const stored = await this.lockedJson(
      id,
      named.flatMap(({ column, patch }) => (column?.isJson && isPlainObject(patch) ? [column] : [])),
    );
    if (!stored) return null;
    // Whether the JSON could be read exactly is only known of the patch itself, and not of what is copied from it.
    const rounded = roundingIssues(members, this.update);
    if (rounded) throw invalidInput(fieldErrors('body', rounded));
    const merged = named
      .filter(({ isCleared }) => !isCleared)
      .map(({ name, patch, field, column }) => [name, merge(stored.get(column)?.wire(), patch, field?.shape)]);
    const changes = (await this.readMerged(Object.fromEntries(merged))) as AnyRow | Invalid;
    if (changes instanceof Invalid) throw invalidInput(fieldErrors('body', changes.issues));
    for (const { patch, column, isCleared } of named) {
      if (column && isCleared) changes[column.property] = null;
      else if (column) stored.get(column)?.restore(changes[column.property], patch);
    }
    const original = { ...changes };
    const toStore = (given: AnyRow): AnyRow => {
      const fields = { ...given };
      for (const { patch, column, isCleared } of named) {
        if (!column || given[column.property] !== original[column.property]) continue;
        const old = stored.get(column);
        if (isCleared) fields[column.property] = NO_VALUE;
        else if (old) fields[column.property] = old.completed(given[column.property], patch);
      }
      return fields;
    };
    return { changes, toStore };
  }

  private async lockedJson(
    id: unknown,
    columns: readonly ColumnCodec[],
  ): Promise<Map<ColumnCodec | undefined, StoredJson | undefined> | undefined> {
    const texts = await new Reads(this.access).lockedTexts(id, columns);
    return texts && new Map(columns.map((column, at) => [column, StoredJson.of(texts[at], column, this.codecs)]));
  }
}
