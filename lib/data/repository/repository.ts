import { markBuiltIn } from '../../../registry/description/injectables.js';
import { UsageError } from '../../../registry/errors/usage-error.js';
import type { FieldOf, InsertRow } from '../../../registry/types/row-types.js';
import { countIn } from '../connection/statement.js';
import type { Aggregated, AggregateOptions, Grouping, Summable } from './totals/aggregate-types.js';
import type { EraseHistoryOptions, HistoryEntry, HistoryPageOptions } from './history/history-types.js';
import type { Changes } from './writes/increment.js';
import type { Operations } from './operations.js';
import type { Filter, FindOptions, Key, Loaded, PageOptions, ReadOptions, Relations } from './filters/query-types.js';
import type { Subquery } from './filters/subquery.js';
import type { TableAccess } from './table/table-access.js';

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
  private readonly table: Operations;

  /** @internal */
  constructor(table: Operations) {
    this.table = table;
  }

  /** The column name of each field, in the order of declaration. */
  get columns(): Readonly<Record<FieldOf<T>, string>> {
    return Object.fromEntries(
      this.table.access.columns.map(({ property, column }) => [property, column.name]),
    ) as Record<FieldOf<T>, string>;
  }

  /** Gives the row as it was stored, with its id and defaults. */
  async insert(row: InsertRow<T>): Promise<T> {
    return (await this.table.writes.insert(row)) as T;
  }

  /** Gives null, where `insert` would throw a 409, if a unique value is taken. */
  async insertIfAbsent(row: InsertRow<T>): Promise<T | null> {
    return (await this.table.writes.insert(row, ' ON CONFLICT DO NOTHING')) as T | null;
  }

  /** Stores all the rows or none, however many there are. */
  async insertMany(rows: readonly InsertRow<T>[]): Promise<T[]> {
    return (await this.table.writes.insertMany(rows)) as T[];
  }

  /**
   * Inserts each row or, if one with the same value of `on` exists, changes the fields that it gives. It stores all the
   * rows or none, and gives them in the order given. `on` is a unique field or group, or a key that callers choose.
   *
   * @example
   * await products.upsert([{ sku: 'A-1', price: '9.50' }], { on: 'sku' });
   */
  async upsert(rows: readonly InsertRow<T>[], options: { on: FieldOf<T> | readonly FieldOf<T>[] }): Promise<T[]> {
    return (await this.table.upsert(rows, options)) as T[];
  }

  /** Gives null if there is no such row, if it was removed, or if it is another tenant's. */
  async get<S extends FieldOf<T> = never, const I extends Relations = never>(
    id: Key<T>,
    options: ReadOptions<S, I> = NO_OPTIONS,
  ): Promise<Loaded<T, S, I> | null> {
    const rows = await this.table.reads.get(id, options);
    return ((options.include ? await this.table.included(rows, options) : rows)[0] ?? null) as Loaded<T, S, I> | null;
  }

  /** The rows that match, by default in the order of their key. More than `limits.rows` of them throws. */
  async find<S extends FieldOf<T> = never, const I extends Relations = never>(
    options: FindOptions<T, S, I> = NO_OPTIONS,
  ): Promise<Loaded<T, S, I>[]> {
    return (await this.table.included(await this.table.reads.find(options), options)) as Loaded<T, S, I>[];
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
    const { items, next } = await this.table.reads.page(options);
    return { items: (await this.table.included(items, options)) as Loaded<T, S, I>[], next };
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
    return this.table.stream(options) as AsyncIterableIterator<Loaded<T, S, I>>;
  }

  /** The number of rows that match. */
  count(
    where?: Filter<T>,
    { withDeleted, search }: DeletedOption & { search?: string | null } = NO_OPTIONS,
  ): Promise<number> {
    return this.table.reads.count({ where, withDeleted, search });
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
    return (await this.table.aggregate(options)) as Aggregated<T, By, Sum, Avg, Min, Max>[];
  }

  /**
   * For `in` and `notIn` in another filter: the values of a field in the rows that match.
   *
   * @example
   * orders.find({ where: { customerId: { in: customers.subquery('id', { status: 'archived' }) } } });
   */
  subquery<K extends FieldOf<T>>(field: K, where: Filter<T>): Subquery<T[K]> {
    if (where === undefined) throw new UsageError('INVALID_ARGUMENT', 'The filter is undefined.');
    return this.table.reads.subquery(field, where) as Subquery<T[K]>;
  }

  /** Gives the row as it now is, or null if there is none. */
  async update(id: Key<T>, changes: Changes<T>, { withDeleted }: DeletedOption = NO_OPTIONS): Promise<T | null> {
    const changed = this.table.writes.changed(changes);
    if (changed.length > 0)
      return this.table.writes.rowIn(await this.table.change({ id, withDeleted }, changed)) as T | null;
    const row = await this.get<never, never>(id, { withDeleted });
    if (row) await this.table.writes.requireUpdatable(id);
    return row;
  }

  /** Changes every row that matches, and gives their number. An empty filter, or no changes, throws. */
  async patch(where: Filter<T>, changes: Changes<T>, { withDeleted }: DeletedOption = NO_OPTIONS): Promise<number> {
    const changed = this.table.writes.changed(changes);
    if (changed.length === 0) throw new UsageError('INVALID_ARGUMENT', 'patch has no changes to make.');
    return countIn(await this.table.change({ where, withDeleted }, changed));
  }

  /** Marks the row as removed, or deletes it if it has neither `deletedAt` nor the standard status. Gives the row, or null if there was none. */
  async remove(id: Key<T>): Promise<T | null> {
    return this.table.writes.rowIn(await this.table.writes.remove({ id })) as T | null;
  }

  /** Undoes a removal. Gives the row, or null if no removed row has this key. */
  async restore(id: Key<T>): Promise<T | null> {
    return this.table.writes.rowIn(await this.table.writes.restore(id)) as T | null;
  }

  /** Removes every row that matches, and gives their number. An empty filter throws. */
  async removeWhere(where: Filter<T>): Promise<number> {
    return countIn(await this.table.writes.remove({ where }));
  }

  /**
   * What `@History()` has recorded of a row, oldest first. It is empty for a row that the caller cannot read. More than
   * `limits.rows` entries throws.
   *
   * @example
   * const [{ by, at, changes }] = await invoices.history(id);
   */
  async history(id: Key<T>): Promise<HistoryEntry[]> {
    return this.table.history.all(id);
  }

  /** One page of `history`. Pass its `next` as the `cursor` of the following one; after the last it is null. */
  async historyPage(
    id: Key<T>,
    options: HistoryPageOptions = NO_OPTIONS,
  ): Promise<{ items: HistoryEntry[]; next: string | null }> {
    return this.table.history.page(id, options);
  }

  /**
   * Deletes the history of a row, which need not exist any more, and gives the number of entries. It works only under
   * `allTenants`, and a tenant's row needs its `tenant` named.
   *
   * @example
   * await app.runAs({ id: 'privacy-desk', allTenants: true }, () => customers.eraseHistory(id, { tenant }));
   */
  async eraseHistory(id: Key<T>, options: EraseHistoryOptions = NO_OPTIONS): Promise<number> {
    return this.table.history.erase(id, options);
  }
}
markBuiltIn(Repository, 'repository');

/** For Corbel's own use: what is beneath a repository is no part of its public face. */
export const accessOf = <T extends object>(repository: Repository<T>): TableAccess => repository['table'].access;
