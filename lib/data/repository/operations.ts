import type { ColumnCodec } from '../columns/column-codec.js';
import type { Outcome } from '../connection/statement.js';
import { aggregate } from './totals/aggregate.js';
import { TableHistory } from './history/history.js';
import { isIncrement, updateAdding } from './writes/increment-sql.js';
import type { AnyRead, AnyRow } from './filters/query-types.js';
import { Reads } from './reads/reads.js';
import { withRelations } from './reads/relations.js';
import { RowStream } from './streams/row-stream.js';
import type { TableAccess } from './table/table-access.js';
import { Upsert } from './writes/upsert.js';
import { Writes, type Target } from './writes/writes.js';

/** What a `Repository` does, without its types. Every app imports that class, and only one with a database this. */
export class Operations {
  readonly reads: Reads;
  readonly writes: Writes;

  constructor(readonly access: TableAccess) {
    this.reads = new Reads(access);
    this.writes = new Writes(access);
  }

  get history(): TableHistory {
    return new TableHistory(this.access);
  }

  async upsert(rows: readonly unknown[], options: { on: unknown }): Promise<AnyRow[]> {
    if (this.access.hasUnknownTypes) await this.access.learnTypes();
    return new Upsert(this.access, this.writes, options).of(rows);
  }

  change(target: Target, changed: readonly [ColumnCodec, unknown][]): Promise<Outcome> {
    return changed.some(isIncrement)
      ? updateAdding(this.access, this.writes, target, changed)
      : this.writes.update(target, changed);
  }

  stream(options: AnyRead): AsyncIterableIterator<AnyRow> {
    return new RowStream(this.access, options);
  }

  aggregate(options: object): Promise<unknown[]> {
    return aggregate(this.access, options);
  }

  included(rows: AnyRow[], options: Pick<AnyRead, 'include' | 'select'>): AnyRow[] | Promise<AnyRow[]> {
    return options.include ? withRelations(this.access, rows, options) : rows;
  }
}
