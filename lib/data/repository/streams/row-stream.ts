import { UsageError } from '../../../../registry/errors/usage-error.js';
import { CLIENT_LEFT, HttpError } from '../../../core/http-error.js';
import { currentScope, enterScope, withinScope, type Scope } from '../../../core/scope.js';
import type { AnyRead, AnyRow } from '../filters/query-types.js';
import { Reads, type StreamQuery } from '../reads/reads.js';
import { withRelations } from '../reads/relations.js';
import { searchFor, searchText } from '../reads/search.js';
import type { TableAccess } from '../table/table-access.js';
import { Batches } from './stream-batches.js';
import { PART_ROWS } from './spool.js';

/** The rows of a query, read as whoever asked for them, whenever and wherever they are taken. */
export class RowStream implements AsyncIterableIterator<AnyRow> {
  /** A copy, since a request's own scope may get another principal. */
  private readonly caller: Scope = withinScope({}, currentScope);
  /** A request that only reads wants no rows once its client has left, unless it asked for them after that. */
  private readonly followsClient = this.caller.origin?.isSafe === true && !this.caller.origin.isAbandoned;
  private readonly rows: AsyncGenerator<AnyRow, undefined>;
  private isStopped = false;
  private parentsAtOnce = PART_ROWS;

  constructor(
    private readonly access: TableAccess,
    private readonly options: AnyRead,
  ) {
    // Checked now, so that a mistake fails the handler and its transaction, and not a response that has begun.
    access.tenant();
    if (options.search !== undefined) searchText(access, options.search);
    this.rows = this.oneByOne(this.groups(access.hasUnknownTypes ? undefined : new Reads(access).streamed(options)));
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<AnyRow>> {
    return this.rows.next();
  }

  /** A generator alone would not hear of this until it had its next row, which may be a whole cursor away. */
  return(): Promise<IteratorResult<AnyRow>> {
    this.isStopped = true;
    return this.rows.return(undefined);
  }

  private async *oneByOne(groups: AsyncGenerator<AnyRow[], void>): AsyncGenerator<AnyRow, undefined> {
    try {
      for (;;) {
        const group = await enterScope(this.scopeForReading(), () => groups.next());
        if (group.done) return;
        for (const row of group.value) yield row;
      }
    } catch (error) {
      if (!this.isStopped) throw error;
    } finally {
      await groups.return();
    }
  }

  /** The reader's transaction goes first: a statement outside it would miss its writes, and may wait for it for ever. */
  private scopeForReading(): Scope {
    const { app, unit } = currentScope();
    return unit && app === this.caller.app ? { ...this.caller, unit } : this.caller;
  }

  private readonly checkWanted = (): void => {
    if (this.isStopped || (this.followsClient && this.caller.origin?.isAbandoned))
      throw new HttpError(CLIENT_LEFT, 'The client has left.');
  };

  private async *groups(checked: StreamQuery | undefined): AsyncGenerator<AnyRow[], void> {
    const { access, options } = this;
    if (access.hasUnknownTypes) await access.learnTypes();
    const search = options.search === undefined ? undefined : await searchFor(access, options.search);
    const query = checked && !search ? checked : new Reads(access).streamed(options, search);
    for await (const part of new Batches(access, query, this.checkWanted).parts()) {
      const rows = part.map((texts) => access.rowOf(texts, query.columns, query.fetched));
      if (options.include) yield* this.included(rows);
      else yield rows;
    }
  }

  /** The related rows of one read are limited, so where they are too many, fewer parents are taken at a time. */
  private async *included(rows: AnyRow[]): AsyncGenerator<AnyRow[]> {
    let start = 0;
    for (let isDone = false; !isDone;) {
      this.checkWanted();
      const parents = rows.slice(start, start + this.parentsAtOnce);
      try {
        yield await withRelations(this.access, parents, this.options);
        start += parents.length;
        isDone = start === rows.length;
      } catch (error) {
        if (!(error instanceof UsageError && error.code === 'TOO_MANY_ROWS') || parents.length < 2) throw error;
        this.parentsAtOnce = Math.floor(parents.length / 2);
      }
    }
  }
}
