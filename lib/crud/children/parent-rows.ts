import { invalidInput } from '../../core/http-error.js';
import type { AnyRow, Key } from '../../data/repository/filters/query-types.js';
import { touch } from '../../data/repository/writes/update-each.js';
import { ParentReads } from './parent-reads.js';
import { changesTo } from './row-changes.js';

/** Reads and writes rows with their lists of children. Writes need a transaction around them. */
export class ParentRows extends ParentReads {
  async insert(input: AnyRow): Promise<AnyRow> {
    const row = await this.rows.insert(this.ownFields(input));
    return this.asNow(row, await this.replaceLists(row, input, true));
  }

  /** The lock comes before the lists are read, so that of two writers the second replaces what the first one left. */
  async update(id: Key<AnyRow>, input: AnyRow): Promise<AnyRow | null> {
    const stored = await this.rows.get(id, { lock: 'update' });
    if (!stored) return null;
    const { changes, errors } = changesTo(this.access, stored, this.ownFields(input));
    if (errors.length > 0) throw invalidInput(errors);
    // Even with no changes, this needs the right to update.
    const row = await this.rows.update(id, changes);
    if (!row) return null;
    const haveListsChanged = await this.replaceLists(row, input, false);
    if (haveListsChanged && Object.keys(changes).length === 0) await touch(this.access, id);
    return this.asNow(row, haveListsChanged);
  }

  private ownFields(input: AnyRow): AnyRow {
    const isList = (name: string): boolean => this.lists.some(({ list }) => list.property === name);
    return Object.fromEntries(Object.entries(input).filter(([name]) => !isList(name)));
  }

  private async replaceLists(row: AnyRow, input: AnyRow, isNew: boolean): Promise<boolean> {
    const key = row[this.key.property];
    let haveChanged = false;
    for (const children of this.lists) {
      const items = input[children.list.property] as AnyRow[] | undefined;
      if (items === undefined) continue;
      const current = isNew ? [] : await children.of(key, 'update');
      if (await children.replace(key, current, items)) haveChanged = true;
    }
    return haveChanged;
  }

  /** A trigger of a child may have changed the parent. One who may insert a row and not read it gets it as inserted. */
  private async asNow(row: AnyRow, haveListsChanged: boolean): Promise<AnyRow> {
    const fresh = haveListsChanged ? await this.rows.get(row[this.key.property] as Key<AnyRow>) : null;
    return this.withLists(fresh ?? row);
  }
}
