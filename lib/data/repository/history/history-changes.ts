import type { Column } from '../../../../registry/description/description.js';
import { hasHiddenField, holdsHidden } from '../../../../registry/description/hidden-fields.js';
import { shapesIn, type Shape } from '../../../../registry/description/shape.js';
import type { ScalarName } from '../../../../registry/types/scalars.js';
import type { Codecs } from '../../../values/codecs.js';
import { parseKeepingNumbers, withKeptNumbers } from '../../../values/parse-json.js';
import { Mismatch } from '../../../values/scalar-writers.js';
import { behindUnreadable } from '../../../values/unreadable.js';
import type { ColumnCodec } from '../../columns/column-codec.js';
import { conversionOf, type Conversion } from '../../columns/conversions.js';
import { columnMark, storedTypeOf, type StoredChange } from '../../sql/history-sql.js';
import type { HistoryEntry } from './history-types.js';
import type { TableAccess } from '../table/table-access.js';

interface Reading {
  readonly shape: Shape;
  readonly read: Conversion['read'];
}

/** JSON without any member, at any depth, that has the name of one which the shape hides. */
function withoutHiddenNames(text: string, shape: Shape | undefined): string {
  const models = [...shapesIn(shape ? [shape] : [])].filter(hasHiddenField);
  const names = models.flatMap(({ fields }) => fields.filter(({ hidden }) => hidden).map(({ wireName }) => wireName));
  const shown = (name: string, value: unknown): unknown => (names.includes(name) ? undefined : value);
  try {
    return withKeptNumbers(JSON.stringify(parseKeepingNumbers(text), shown));
  } catch (error) {
    // A column of text may hold anything.
    if (error instanceof SyntaxError) return names.length > 0 ? 'null' : JSON.stringify(text);
    throw error;
  }
}

/** Turns the changes that an entry stores into wire form, whatever has become of their fields since. */
export class HistoryChanges {
  private readonly codecs: Codecs;
  private readonly marksOfHiding: readonly number[];
  private readonly scalars = new Map<ScalarName, Reading>();

  constructor(private readonly access: TableAccess) {
    this.codecs = access.database.tools.codecs;
    this.marksOfHiding = access.table.columns.filter(({ field }) => holdsHidden(field)).map(columnMark);
  }

  /** It takes an entry's `changes` and `column_marks`, as JSON. */
  of(changesJson: string, marksJson: string): HistoryEntry['changes'] {
    const stored = JSON.parse(changesJson) as Record<string, StoredChange>;
    const marks = JSON.parse(marksJson) as number[];
    const { columns } = this.access;
    // A hidden column that is newer than the entry may be one that has gone, under a new name.
    const mayShowGone = this.marksOfHiding.every((mark) => marks.includes(mark));
    const changes = Object.entries(stored).flatMap(([name, change]) => {
      const codec =
        columns.find(({ column }) => column.name === name) ??
        (mayShowGone ? columns.find(({ column }) => column.field.wireName === change.name) : undefined);
      if (codec ? this.isWithheld(codec.column, change) : !mayShowGone) return [];
      const [from, to] = [this.wireText(change.from, change, codec), this.wireText(change.to, change, codec)];
      const wireName = codec?.column.field.wireName ?? change.name;
      return from === to ? [] : [[wireName, { from: this.parsed(from), to: this.parsed(to) }] as const];
    });
    return Object.fromEntries(changes);
  }

  /** JSON that no response could hold stays text, since it would otherwise cost a page its whole entry. */
  private parsed(json: string): unknown {
    const value = this.scalar('json').read(json);
    const standIn = behindUnreadable(value);
    return standIn && standIn.sendable === undefined ? json : value;
  }

  /** Hidden members cannot be picked out of what was not JSON. */
  private isWithheld({ field }: Column, { type }: StoredChange): boolean {
    return field.hidden || (type !== 'json' && holdsHidden(field));
  }

  /** As the field sends it, or else as its type of the time did, or else as Postgres wrote it. */
  private wireText(text: string | null, { type }: StoredChange, codec: ColumnCodec | undefined): string {
    if (text === null) return 'null';
    const shape = codec?.column.field.shape;
    const isSameType = codec && shape && storedTypeOf(codec.column) === type;
    const current = isSameType ? this.written(text, { shape, read: codec.parse }) : undefined;
    if (current !== undefined) return current;
    if (type === 'json') return withoutHiddenNames(text, shape);
    return this.written(text, this.scalar(type)) ?? JSON.stringify(text);
  }

  private written(text: string, { shape, read }: Reading): string | undefined {
    const value = read(text);
    const standIn = behindUnreadable(value);
    if (standIn && standIn.sendable === undefined) return undefined;
    try {
      return withKeptNumbers(this.codecs.responses.for(shape)(standIn ? standIn.sendable : value));
    } catch (error) {
      if (error instanceof Mismatch) return undefined;
      throw error;
    }
  }

  private scalar(scalar: ScalarName): Reading {
    let reading = this.scalars.get(scalar);
    if (!reading) {
      const shape: Shape = { kind: 'scalar', scalar };
      const { read } = conversionOf(scalar === 'json' ? 'jsonb' : 'text', shape, this.codecs);
      this.scalars.set(scalar, (reading = { shape, read }));
    }
    return reading;
  }
}
