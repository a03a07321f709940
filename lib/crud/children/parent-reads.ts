import { UsageError } from '../../../registry/errors/usage-error.js';
import { currentScope } from '../../core/scope.js';
import { transactional } from '../../core/transactional.js';
import type { ColumnCodec } from '../../data/columns/column-codec.js';
import type { AnyRow, Key, PageOptions, Relation, Relations } from '../../data/repository/filters/query-types.js';
import { withRelations } from '../../data/repository/reads/relations.js';
import { accessOf, type Repository } from '../../data/repository/repository.js';
import type { TableAccess } from '../../data/repository/table/table-access.js';
import { unreadable } from '../../values/unreadable.js';
import type { ChildRows } from './child-rows.js';

export type PageQuery = PageOptions<AnyRow, never, never>;

export interface RowPage {
  items: AnyRow[];
  next: string | null;
}

function unlessTooMany(error: unknown): undefined {
  if (error instanceof UsageError && error.code === 'TOO_MANY_ROWS') return undefined;
  throw error;
}

/** All its statements see one moment. A transaction that is open already keeps the isolation that it has. */
const atOneMoment = <T>(read: () => Promise<T>): Promise<T> =>
  currentScope().unit?.active() ? read() : transactional(read, { isolation: 'REPEATABLE READ' });

/** Reads rows with their lists of children. */
export class ParentReads {
  protected readonly access: TableAccess;
  protected readonly key: ColumnCodec;

  constructor(
    protected readonly rows: Repository<AnyRow>,
    protected readonly lists: readonly ChildRows[],
  ) {
    this.access = accessOf(rows);
    this.key = this.access.key[0] as ColumnCodec;
  }

  /** The parent's lock keeps new children out, but not changes to those that it has, so they are locked too. */
  get(id: Key<AnyRow>, { lock }: { lock?: 'update' } = {}): Promise<AnyRow | null> {
    return atOneMoment(async () => {
      const row = await this.rows.get(id, { lock });
      return row && this.withLists(row, lock);
    });
  }

  /** It ends early rather than hold more than `limits.rows` children of one list. */
  page(query: PageQuery): Promise<RowPage> {
    return atOneMoment(async () => {
      const include = this.relations(({ table, order }) => ({ many: table.row, order }));
      const page = await this.rows.page(query);
      const items = await withRelations(this.access, page.items, { include }).catch(unlessTooMany);
      if (items) return { items, next: page.next };
      const limit = await this.countFitting(page.items);
      const { items: rows, next } = await this.rows.page({ ...query, limit: Math.max(limit, 1) });
      if (limit === 0) return { items: await Promise.all(rows.map((row) => this.withLists(row))), next };
      return { items: await withRelations(this.access, rows, { include }), next };
    });
  }

  protected async withLists(row: AnyRow, lock?: 'update'): Promise<AnyRow> {
    for (const children of this.lists) {
      const items = await children.of(row[this.key.property], lock).catch(unlessTooMany);
      row[children.list.property] = items ?? this.tooLong(row, children.list.property);
    }
    return row;
  }

  private relations(relationOf: (list: ChildRows['list']) => Relation): Relations {
    return Object.fromEntries(
      this.lists.map(({ list }) => [list.property, { ...relationOf(list), by: list.reference.field.property }]),
    );
  }

  /** How many of the first rows can be read together. */
  private async countFitting(rows: readonly AnyRow[]): Promise<number> {
    const include = this.relations(({ table }) => ({ count: table.row }));
    const counted = await withRelations(this.access, rows, { include });
    const fitting = Object.keys(include).map((name) => {
      let room = this.access.database.tools.limits.rows;
      return counted.filter((row) => (room -= row[name] as number) >= 0).length;
    });
    return Math.min(...fitting);
  }

  /** A list that cannot be read whole makes its parent one that no longer fits: a page says so, and goes on without it. */
  private tooLong(row: AnyRow, field: string): object {
    const { table, database } = this.access;
    const { codecs, log, limits } = database.tools;
    const reason = `has more than ${limits.rows} items, which is limits.rows`;
    const key = { [this.key.column.name]: this.key.unchecked(row[this.key.property]) ?? null };
    const unfit = { table: `${table.schema}.${table.name}`, key, field, reason };
    const standIn = unreadable('', reason);
    codecs.unfit.note(row, standIn, unfit);
    log.warn({ unfit }, 'a list of children is too long to be read');
    return standIn;
  }
}
