import { isWritable } from '../../../../registry/description/shape.js';
import { UsageError } from '../../../../registry/errors/usage-error.js';
import { HttpError } from '../../../core/http-error.js';
import { transactional } from '../../../core/transactional.js';
import type { ColumnCodec } from '../../columns/column-codec.js';
import { conflictTargets, hasColumns, type ConflictTarget } from '../../sql/unique-targets.js';
import { checkOptions } from '../table/known-options.js';
import type { AnyRow } from '../filters/query-types.js';
import { atRow, inRow } from './row-position.js';
import type { TableAccess } from '../table/table-access.js';
import { isOfCaller, UpsertStatements, type Offer } from './upsert-statements.js';
import type { Writes } from './writes.js';

const FAULTS_OF_A_ROW: readonly unknown[] = ['DUPLICATE_VALUE', 'INVALID_REFERENCE', 'INVALID_INPUT', 'FORBIDDEN'];

const isFaultOfRow = (error: unknown): error is HttpError =>
  error instanceof HttpError && FAULTS_OF_A_ROW.includes(error.code);

function targetFor({ table }: TableAccess, on: unknown): ConflictTarget {
  const usable = conflictTargets(table).filter(({ columns }) =>
    columns.every((each) => isOfCaller(each) || isWritable(each.field, 'insert')),
  );
  const names = [on].flat();
  const asked = table.columns.filter(({ field }) => names.includes(field.property));
  const found = asked.length === names.length && usable.find((target) => hasColumns(target, asked));
  if (found) return found;
  const choices = usable.map(({ columns }) => {
    const quoted = columns.map(({ field }) => `'${field.property}'`);
    return quoted.length === 1 ? quoted.join() : `[${quoted.join(', ')}]`;
  });
  throw new UsageError(
    'INVALID_ARGUMENT',
    `"on" must be a unique field or group of ${table.row.name}, or a key that callers choose. ${
      choices.length > 0 ? `Use one of: ${choices.join(', ')}.` : 'It has none, so give a field unique: true.'
    }`,
  );
}

/** One call of `upsert`. */
export class Upsert {
  private readonly statements: UpsertStatements;

  constructor(
    private readonly access: TableAccess,
    private readonly writes: Writes,
    options: { on: unknown },
  ) {
    checkOptions('upsert', options, ['on']);
    this.statements = new UpsertStatements(access, writes, targetFor(access, options.on));
  }

  async of(rows: readonly unknown[]): Promise<AnyRow[]> {
    if (!Array.isArray(rows)) throw new UsageError('INVALID_ARGUMENT', 'upsert takes an array of rows.');
    this.writes.requireAuthor();
    const offers = Array.from(rows, (row, position) => inRow(position, () => this.offerOf(row as AnyRow, position)));
    const stored = new Array<AnyRow>(offers.length);
    if (offers.length === 1) await this.writeOrBlame(offers, stored);
    else if (offers.length > 1) await transactional(() => this.writeMany(offers, stored));
    return stored;
  }

  private offerOf(row: AnyRow, position: number): Offer {
    const { table, column: columnOf } = this.access;
    const texts = this.writes.textsOf(row);
    for (const column of this.statements.matched) {
      // Null equals nothing, so each call would insert such a row again.
      if ((texts.get(column) ?? null) === null)
        throw column.refusal([{ path: [], message: 'must have a value, since rows are matched by it' }]);
    }
    // A removed row conflicts with nothing, so it would be inserted beside the one that was meant.
    const removal = table.removal && columnOf(table.removal.field.property);
    if (removal && texts.get(removal) === 'deleted')
      throw removal.refusal([{ path: [], message: 'cannot be deleted in an upsert' }]);
    const isChanged = (column: ColumnCodec): boolean => row[column.property] !== undefined;
    return { position, texts, changed: this.statements.changeable.filter(isChanged) };
  }

  private async writeMany(offers: readonly Offer[], stored: AnyRow[]): Promise<void> {
    const { table } = this.access;
    const size = this.writes.rowsPerInsert;
    const sorted = await this.statements.sortedIfDistinct(offers);
    // Calls that take their rows in one order cannot deadlock. Those that wait for a sequence take turns anyway, and
    // a row must not be written a statement before the one that it references.
    const keepsOrder =
      table.auto.sequence !== undefined ||
      (offers.length > size && table.columns.some(({ references }) => references === table));
    const ordered = keepsOrder ? offers : sorted;
    for (let start = 0; start < ordered.length; start += size)
      await this.writeOrBlame(ordered.slice(start, start + size), stored);
  }

  /** Postgres does not say which row it refused, so that is found by halves. What they write is rolled back with the rest. */
  private async writeOrBlame(offers: readonly Offer[], stored: AnyRow[]): Promise<void> {
    try {
      await this.write(offers, stored);
    } catch (error) {
      if (!isFaultOfRow(error)) throw error;
      if (offers.length === 1) throw atRow((offers[0] as Offer).position, error);
      const middle = Math.ceil(offers.length / 2);
      for (const half of [offers.slice(0, middle), offers.slice(middle)]) {
        await this.writeOrBlame(half, stored).catch((narrower: unknown) => {
          // Apart from the others, a row may fail for another reason, such as a reference to one of them.
          if (!isFaultOfRow(narrower) || narrower.code === error.code) throw narrower;
        });
      }
      throw error;
    }
  }

  private async write(offers: readonly Offer[], stored: AnyRow[]): Promise<void> {
    try {
      await this.statements.insertOrUpdate(offers, stored);
    } catch (error) {
      if (!(error instanceof HttpError && error.code === 'FORBIDDEN')) throw error;
      // ON CONFLICT wants the right to insert even a row that it only updates.
      const absent = await this.statements.updateExisting(offers, stored);
      if (absent.length === offers.length) throw error;
      if (absent.length > 0) await this.statements.insertOrUpdate(absent, stored);
    }
  }
}
