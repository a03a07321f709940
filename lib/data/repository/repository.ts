import { markBuiltIn } from '../../../registry/description/injectables.js';
import { UsageError } from '../../../registry/errors/usage-error.js';
import type { FieldOf, InsertRow } from '../../../registry/types/row-types.js';
import type { ColumnCodec } from '../columns/column-codec.js';
import { countIn, type Outcome } from '../connection/statement.js';
import { aggregate } from './aggregate.js';
import type { Aggregated, AggregateOptions, Grouping, Summable } from './aggregate-types.js';
import { TableHistory } from './history.js';
import type { EraseHistoryOptions, HistoryEntry, HistoryPageOptions } from './history-types.js';
import type { Changes } from './increment.js';
import { isIncrement, updateAdding } from './increment-sql.js';
import type {
  AnyRead,
  AnyRow,
  Filter,
  FindOptions,
  Key,
  Loaded,
  PageOptions,
  ReadOptions,
  Relations,
} from './query-types.js';
import { Reads } from './reads.js';
import { withRelations } from './relations.js';
import { RowStream } from './row-stream.js';
import type { Subquery } from './subquery.js';
import type { TableAccess } from './table-access.js';
import { Upsert } from './upsert.js';
import { Writes, type Target } from './writes.js';

interface DeletedOption {
  withDeleted?: boolean;
}

const NO_OPTIONS = {};

/**
 * Reads and writes the rows of one class, as the current principal, in the current tenant and transaction.
 *
 * @example
 * constructor(@InjectRepo(Order) private readonly orders: Repository<Order>) {}
 * late(today: string) { return this.orders.find({ where: { dueOn: { lt: today } }, order: '-total', limit: 20 }); }
 */
export class Repository<T extends object> {
  /** @internal */
  private readonly access: TableAccess;
  /** @internal */
  private readonly reads: Reads;
  /** @internal */
  private readonly writes: Writes;

  /** @internal */
  constructor(access: TableAccess) {
    this.access = access;
    this.reads = new Reads(access);
    this.writes = new Writes(access);
  }

  /** The column name of each field, in the order of declaration. */
  get columns(): Readonly<Record<FieldOf<T>, string>> {
    return Object.fromEntries(this.access.columns.map(({ property, column }) => [property, column.name])) as Record<
      FieldOf<T>,
      string
    >;
  }

  /** Gives the row as it was stored, with its id and defaults. */
  async insert(row: InsertRow<T>): Promise<T> {
    return (await this.writes.insert(row)) as T;
  }

  /** Gives null, where `insert` would throw a 409, if a unique value is taken. */
  async insertIfAbsent(row: InsertRow<T>): Promise<T | null> {
    return (await this.writes.insert(row, ' ON CONFLICT DO NOTHING')) as T | null;
  }

  /** Stores all the rows or none, however many there are. */
  async insertMany(rows: readonly InsertRow<T>[]): Promise<T[]> {
    return (await this.writes.insertMany(rows)) as T[];
  }

  /**
   * Inserts each row or, if one with the same value of `on` exists, changes the fields that it gives. It stores all the
   * rows or none, and gives them in the order given. `on` is a unique field or group, or a key that callers choose.
   *
   * @example
   * await products.upsert([{ sku: 'A-1', price: '9.50' }], { on: 'sku' });
   */
  async upsert(rows: readonly InsertRow<T>[], options: { on: FieldOf<T> | readonly FieldOf<T>[] }): Promise<T[]> {
    if (this.access.hasUnknownTypes) await this.access.learnTypes();
    return (await new Upsert(this.access, this.writes, options).of(rows)) as T[];
  }

  /** Gives null if there is no such row, if it was removed, or if it is another tenant's. */
  async get<S extends FieldOf<T> = never, const I extends Relations = never>(
    id: Key<T>,
    options: ReadOptions<S, I> = NO_OPTIONS,
  ): Promise<Loaded<T, S, I> | null> {
    const rows = await this.reads.get(id, options);
    return ((options.include ? await this.included(rows, options) : rows)[0] ?? null) as Loaded<T, S, I> | null;
  }

  /** The rows that match, by default in the order of their key. More than `limits.rows` of them throws. */
  async find<S extends FieldOf<T> = never, const I extends Relations = never>(
    options: FindOptions<T, S, I> = NO_OPTIONS,
  ): Promise<Loaded<T, S, I>[]> {
    return (await this.included(await this.reads.find(options), options)) as Loaded<T, S, I>[];
  }

  /** The first row that matches, or null. */
  async findOne<S extends FieldOf<T> = never, const I extends Relations = never>(
    options: Omit<FindOptions<T, S, I>, 'limit'>,
  ): Promise<Loaded<T, S, I> | null> {
    if ('where' in options && options.where === undefined)
      throw new UsageError('INVALID_ARGUMENT', 'The filter is undefined.');
    return (await this.find<S, I>({ ...options, limit: 1 }))[0] ?? null;
  }

  /** One page in a stable order. Pass its `next` as the `cursor` of the following one; after the last it is null. */
  async page<S extends FieldOf<T> = never, const I extends Relations = never>(
    options: PageOptions<T, S, I> = NO_OPTIONS,
  ): Promise<{ items: Loaded<T, S, I>[]; next: string | null }> {
    const { items, next } = await this.reads.page(options);
    return { items: (await this.included(items, options)) as Loaded<T, S, I>[], next };
  }

  /**
   * The rows that `find` would give, however many, in flat memory and at the reader's own pace. They are read as the
   * caller of this method, even if that is after its request or its `runAs` has ended. They can be read once.
   *
   * @example
   * for await (const order of orders.stream({ where: { dueOn: { lt: today } } })) await remind(order);
   */
  stream<S extends FieldOf<T> = never, const I extends Relations = never>(
    options: Omit<FindOptions<T, S, I>, 'lock'> = NO_OPTIONS,
  ): AsyncIterableIterator<Loaded<T, S, I>> {
    return new RowStream(this.access, options) as AsyncIterableIterator<Loaded<T, S, I>>;
  }

  /** The number of rows that match. */
  count(
    where?: Filter<T>,
    { withDeleted, search }: DeletedOption & { search?: string | null } = NO_OPTIONS,
  ): Promise<number> {
    return this.reads.count({ where, withDeleted, search });
  }

  /**
   * Counts the rows that match, and gives sums, averages, minima and maxima: for each value of `by`, or else in one entry.
   *
   * @example
   * const [{ count, sum }] = await orders.aggregate({ sum: 'total' });
   * const months = await orders.aggregate({ by: ['status', { createdAt: 'month' }], avg: 'total' });
   */
  async aggregate<
    const By extends Grouping<T> = never,
    Sum extends Summable<T> = never,
    Avg extends Summable<T> = never,
    Min extends FieldOf<T> = never,
    Max extends FieldOf<T> = never,
  >(
    options: AggregateOptions<T, By, Sum, Avg, Min, Max> = NO_OPTIONS,
  ): Promise<Aggregated<T, By, NoInfer<Sum>, NoInfer<Avg>, NoInfer<Min>, NoInfer<Max>>[]> {
    return (await aggregate(this.access, options)) as Aggregated<T, By, Sum, Avg, Min, Max>[];
  }

  /**
   * For `in` and `notIn` in another filter: the values of a field in the rows that match.
   *
   * @example
   * orders.find({ where: { customerId: { in: customers.subquery('id', { status: 'archived' }) } } });
   */
  subquery<K extends FieldOf<T>>(field: K, where: Filter<T>): Subquery<T[K]> {
    if (where === undefined) throw new UsageError('INVALID_ARGUMENT', 'The filter is undefined.');
    return this.reads.subquery(field, where) as Subquery<T[K]>;
  }

  /** Gives the row as it now is, or null if there is none. */
  async update(id: Key<T>, changes: Changes<T>, { withDeleted }: DeletedOption = NO_OPTIONS): Promise<T | null> {
    const changed = this.writes.changed(changes);
    if (changed.length > 0) return this.writes.rowIn(await this.change({ id, withDeleted }, changed)) as T | null;
    const row = await this.get<never, never>(id, { withDeleted });
    if (row) await this.writes.requireUpdatable(id);
    return row;
  }

  /** Changes every row that matches, and gives their number. An empty filter, or no changes, throws. */
  async patch(where: Filter<T>, changes: Changes<T>, { withDeleted }: DeletedOption = NO_OPTIONS): Promise<number> {
    const changed = this.writes.changed(changes);
    if (changed.length === 0) throw new UsageError('INVALID_ARGUMENT', 'patch has no changes to make.');
    return countIn(await this.change({ where, withDeleted }, changed));
  }

  /** Marks the row as removed, or deletes it if it has neither `deletedAt` nor the standard status. Gives the row, or null if there was none. */
  async remove(id: Key<T>): Promise<T | null> {
    return this.writes.rowIn(await this.writes.remove({ id })) as T | null;
  }

  /** Undoes a removal. Gives the row, or null if no removed row has this key. */
  async restore(id: Key<T>): Promise<T | null> {
    return this.writes.rowIn(await this.writes.restore(id)) as T | null;
  }

  /** Removes every row that matches, and gives their number. An empty filter throws. */
  async removeWhere(where: Filter<T>): Promise<number> {
    return countIn(await this.writes.remove({ where }));
  }

  /**
   * What `@History()` has recorded of a row, oldest first. It is empty for a row that the caller cannot read. More than
   * `limits.rows` entries throws.
   *
   * @example
   * const [{ by, at, changes }] = await invoices.history(id);
   */
  async history(id: Key<T>): Promise<HistoryEntry[]> {
    return new TableHistory(this.access).all(id);
  }

  /** One page of `history`. Pass its `next` as the `cursor` of the following one; after the last it is null. */
  async historyPage(
    id: Key<T>,
    options: HistoryPageOptions = NO_OPTIONS,
  ): Promise<{ items: HistoryEntry[]; next: string | null }> {
    return new TableHistory(this.access).page(id, options);
  }

  /**
   * Deletes the history of a row, which need not exist any more, and gives the number of entries. It works only under
   * `allTenants`, and a tenant's row needs its `tenant` named.
   *
   * @example
   * await app.runAs({ id: 'privacy-desk', allTenants: true }, () => customers.eraseHistory(id, { tenant }));
   */
  async eraseHistory(id: Key<T>, options: EraseHistoryOptions = NO_OPTIONS): Promise<number> {
    return new TableHistory(this.access).erase(id, options);
  }

  /** @internal */
  private change(target: Target, changed: readonly [ColumnCodec, unknown][]): Promise<Outcome> {
    return changed.some(isIncrement)
      ? updateAdding(this.access, this.writes, target, changed)
      : this.writes.update(target, changed);
  }

  /** @internal */
  private included(rows: AnyRow[], options: Pick<AnyRead, 'include' | 'select'>): AnyRow[] | Promise<AnyRow[]> {
    return options.include ? withRelations(this.access, rows, options) : rows;
  }
}
markBuiltIn(Repository, 'repository');

/** For Corbel's own use: what is beneath a repository is no part of its public face. */
export const accessOf = <T extends object>(repository: Repository<T>): TableAccess => repository['access'];
