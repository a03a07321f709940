import type { Request } from 'express';
import {
  searchedColumns,
  type BodyBinding,
  type CrudDescription,
  type CrudRoute,
  type RouteDescription,
  type Table,
} from '../../registry/description/description.js';
import { HttpError, invalidInput, notFound } from '../core/http-error.js';
import type { AnyRow, Key } from '../data/repository/filters/query-types.js';
import { accessOf, type Repository } from '../data/repository/repository.js';
import { MergePatch } from '../http/input/merge-patch.js';
import { reply } from '../http/results/reply.js';
import type { Call } from './call.js';
import { ChildRows } from './children/child-rows.js';
import { ParentRows } from './children/parent-rows.js';
import { removalErrors } from './children/row-changes.js';
import { unmetCondition, type Condition } from './entity-tags.js';
import type { RowAnswers } from './row-answers.js';
import { RowPatcher, type Merged } from './row-patcher.js';

type Id = Key<AnyRow>;

/** A repository takes a bad value to have come in a body, and a list has none. */
function blameQuery(error: unknown): never {
  if (!(error instanceof HttpError) || error.code !== 'INVALID_INPUT' || !error.errors) throw error;
  throw invalidInput(error.errors.map((each) => ({ ...each, in: 'query' })));
}

function found<T>(row: T | null): T {
  if (row === null) throw notFound();
  return row;
}

const asPage = (page: AnyRow): unknown => reply(200, page);

/** The generated operations. Their arguments come in the order that the route's bindings give. */
export class CrudHandlers implements Record<Exclude<CrudRoute, 'changes'>, unknown> {
  private readonly table: Table;
  /** The rows as they are sent: with their lists, if they have any. */
  private readonly served: Pick<ParentRows, 'get' | 'page' | 'insert' | 'update'>;
  private readonly hasMethod: boolean;
  private readonly isSearched: boolean;
  private patcher: RowPatcher | undefined;

  constructor(
    { table, children, ownBindingsFrom }: CrudDescription,
    private readonly route: RouteDescription,
    private readonly rows: Repository<AnyRow>,
    private readonly answers: RowAnswers,
  ) {
    const lists = children.map((list) => new ChildRows(list, accessOf(rows).sibling(list.table.row)));
    this.table = table;
    this.served = lists.length > 0 ? new ParentRows(rows, lists) : rows;
    this.isSearched = searchedColumns(table).length > 0;
    this.hasMethod = ownBindingsFrom !== undefined;
  }

  list(input: AnyRow): Call {
    return { input, run: (query) => this.page(query), answer: asPage };
  }

  get(id: Id, ifNoneMatch: Condition, ifMatch: Condition): Call {
    return {
      id,
      run: async () => found(await this.served.get(id)),
      answer: (row) => this.answers.read(row, ifMatch, ifNoneMatch),
    };
  }

  create(input: AnyRow, request: Request): Call {
    return {
      input,
      run: (fields) => this.served.insert(this.notRemoving(fields)),
      answer: (row) => this.answers.created(row, request),
      refresh: (row) => this.asNow(row),
    };
  }

  async update(id: Id, ifMatch: Condition, ifNoneMatch: Condition, body: AnyRow | MergePatch): Promise<Call> {
    const { stored, unmet } = await this.locked(id, ifMatch, ifNoneMatch);
    const merged = body instanceof MergePatch ? await this.merged(id, body) : undefined;
    return {
      id,
      stored,
      unmet,
      input: merged?.changes ?? (body as AnyRow),
      run: async (changes) =>
        found(await this.served.update(id, this.notRemoving(merged?.toStore(changes) ?? changes))),
      answer: (row) => this.answers.updated(row),
      refresh: (row) => this.asNow(row),
    };
  }

  async remove(id: Id, ifMatch: Condition, ifNoneMatch: Condition): Promise<Call> {
    const { stored, unmet } = await this.locked(id, ifMatch, ifNoneMatch);
    return { id, stored, unmet, run: async () => found(await this.rows.remove(id)), answer: () => reply(204) };
  }

  /** A removed row is as missing here as it is for `get`, since its history holds its values. */
  history(id: Id, input: AnyRow): Call {
    const run = async ({ limit, cursor }: { limit?: number; cursor?: string }): Promise<object> => {
      found(await this.rows.get(id, { select: [] }));
      return this.rows.historyPage(id, { limit, cursor });
    };
    return { id, input, run, answer: asPage };
  }

  private page({
    sort,
    limit,
    cursor,
    ...filter
  }: {
    sort?: string;
    limit?: number;
    cursor?: string;
  }): Promise<object> {
    const order = (sort ? sort.split(',') : []).map((term) => {
      const named = (name: string): string | undefined =>
        this.table.shape.fields.find(({ wireName }) => wireName === name)?.property;
      return named(term) ?? `-${named(term.slice(1))}`;
    });
    // On a row that cannot be searched, `search` may be a field like any other.
    const { search, ...others }: { search?: string } = filter;
    const [where, words] = this.isSearched ? [others, search] : [filter];
    // Inside `and`, a status of "deleted" does not count as asking for deleted rows.
    return this.served.page({ where: { and: [where] }, search: words, order, limit, cursor }).catch(blameQuery);
  }

  /** The lock makes the second of two writers wait, and then see the first one's version. A method's checks rest on it too. */
  private async locked(id: Id, ifMatch: Condition, ifNoneMatch: Condition): Promise<Pick<Call, 'stored' | 'unmet'>> {
    const stored = this.hasMethod ? found(await this.rows.get(id, { lock: 'update' })) : undefined;
    if ((ifMatch ?? ifNoneMatch) === undefined) return { stored };
    const served = (this.served === this.rows && stored) || found(await this.served.get(id, { lock: 'update' }));
    const tag = this.answers.tagIfFit(served);
    const unmet = unmetCondition(tag, ifMatch, ifNoneMatch);
    if (unmet && !this.hasMethod) throw unmet;
    return { stored, unmet };
  }

  private async merged(id: Id, patch: MergePatch): Promise<Merged> {
    const { shape } = this.route.bindings.find(({ kind }) => kind === 'body') as BodyBinding;
    const access = accessOf(this.rows);
    this.patcher ??= new RowPatcher(access, shape, access.database.tools.codecs);
    return found(await this.patcher.merged(id, patch));
  }

  private async asNow(row: AnyRow): Promise<AnyRow> {
    return (await this.served.get(this.answers.keyOf(row) as Id)) ?? row;
  }

  private notRemoving(fields: AnyRow): AnyRow {
    const errors = removalErrors(this.table, fields, 'through DELETE');
    if (errors.length > 0) throw invalidInput(errors);
    return fields;
  }
}
