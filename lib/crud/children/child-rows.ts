import type { ChildList } from '../../../registry/description/description.js';
import { isScalar } from '../../../registry/description/shape.js';
import type { HttpError } from '../../core/http-error.js';
import type { AnyRow } from '../../data/repository/filters/query-types.js';
import { Operations } from '../../data/repository/operations.js';
import { Repository } from '../../data/repository/repository.js';
import type { TableAccess } from '../../data/repository/table/table-access.js';
import { rowsPerUpdate, updateEach, type RowUpdate } from '../../data/repository/writes/update-each.js';
import { isAboutOneRow, itemRefusal, refusalAt, writeOrBlame } from './blame.js';
import { planList, type ItemInsert, type ItemUpdate } from './list-plan.js';
import { orderUpdates } from './update-order.js';

/** Reads and replaces one list of one parent at a time. */
export class ChildRows {
  private readonly rows: Repository<AnyRow>;

  constructor(
    readonly list: ChildList,
    private readonly access: TableAccess,
  ) {
    this.rows = new Repository(new Operations(access));
  }

  of(parentKey: unknown, lock?: 'update'): Promise<AnyRow[]> {
    return this.rows.find({ where: this.linkTo(parentKey), order: this.list.order, lock });
  }

  /** Removals come first and inserts last, so that a unique value can pass from one item to another. Gives whether anything changed. */
  async replace(parentKey: unknown, current: readonly AnyRow[], items: readonly AnyRow[]): Promise<boolean> {
    const { removedKeys, updates, inserts } = planList(this.list, this.access, current, items);
    const link = this.linkTo(parentKey);
    await this.remove(removedKeys, link);
    await this.update(updates, link);
    await this.insert(inserts, link);
    return removedKeys.length + updates.length + inserts.length > 0;
  }

  /** One end of a reference may be a number and the other a `t.bigint`, which is text. */
  private linkTo(parentKey: unknown): AnyRow {
    const { property, shape } = this.list.reference.field;
    if (isScalar(shape, 'int32', 'int64')) return { [property]: Number(parentKey) };
    return { [property]: isScalar(shape, 'bigint') ? String(parentKey) : parentKey };
  }

  private remove(keys: readonly unknown[], link: AnyRow): Promise<void> {
    const { wireName, key } = this.list;
    return writeOrBlame(
      keys,
      (some) => this.rows.removeWhere({ ...link, [key.field.property]: { in: some } }),
      (error, value) => {
        const why = error.code === 'FORBIDDEN' ? 'the caller may not remove' : 'other rows still need';
        return refusalAt(error, wireName, `leaves out the item ${JSON.stringify(value)}, which ${why}`);
      },
    );
  }

  private async update(updates: readonly ItemUpdate[], link: AnyRow): Promise<void> {
    const { access } = this;
    const key = access.column(this.list.key.field.property);
    const write = (some: readonly RowUpdate[]): Promise<void> => updateEach(access, key, some, link);
    const { asides, rounds } = orderUpdates(updates, access);
    for (const some of this.inStatements(asides)) {
      // If the table takes no spare value, the update that needed it fails, and says where.
      await write(some).catch((error: unknown) => {
        if (!isAboutOneRow(error)) throw error;
      });
    }
    for (const some of rounds.flatMap((round) => this.inStatements(round))) await writeOrBlame(some, write, this.blame);
  }

  private insert(inserts: readonly ItemInsert[], link: AnyRow): Promise<void> {
    const write = (some: readonly ItemInsert[]): Promise<unknown> => {
      const rows = some.map(({ fields }) => ({ ...fields, ...link }));
      // The errors of a single insert have no position before their paths.
      return rows.length === 1 ? this.rows.insert(rows[0] as AnyRow) : this.rows.insertMany(rows);
    };
    return writeOrBlame(inserts, write, this.blame);
  }

  private inStatements<Update>(updates: readonly Update[]): Update[][] {
    const size = rowsPerUpdate(this.access);
    return Array.from({ length: Math.ceil(updates.length / size) }, (_, at) =>
      updates.slice(at * size, (at + 1) * size),
    );
  }

  private readonly blame = (error: HttpError, { path }: { path: string }): HttpError =>
    itemRefusal(error, path, this.list.reference.field.wireName);
}
