import type { Request } from 'express';
import {
  searchedColumns,
  type BodyBinding,
  type CrudRoute,
  type RouteDescription,
  type Table,
} from '../../registry/description/description.js';
import { HttpError, invalidInput } from '../core/http-error.js';
import { runAs } from '../core/run-as.js';
import { currentScope, type RunningApp } from '../core/scope.js';
import { Databases } from '../data/databases.js';
import type { AnyRow, Key } from '../data/repository/query-types.js';
import { accessOf, type Repository } from '../data/repository/repository.js';
import { MergePatch } from '../http/input/merge-patch.js';
import type { Handler } from '../http/pipeline.js';
import { reply, type Reply } from '../http/results/reply.js';
import type { Codecs } from '../values/codecs.js';
import type { Writer } from '../values/scalar-writers.js';
import { checkConditions, entityTag, listsTag } from './entity-tags.js';
import { RowPatcher } from './row-patcher.js';

type Id = Key<AnyRow>;
type Condition = string | undefined;

interface CrudTools {
  running: RunningApp;
  codecs: Codecs;
  /** The path part of `baseUrl`, which a proxy puts before the app's own paths. */
  publicPrefix: string;
}

/** A repository takes a bad value to have come in a body, and a list has none. */
function blameQuery(error: unknown): never {
  if (!(error instanceof HttpError) || error.code !== 'INVALID_INPUT' || !error.errors) throw error;
  throw invalidInput(error.errors.map((each) => ({ ...each, in: 'query' })));
}

/** The generated routes. Their arguments come in the order that the route's bindings give. */
class CrudHandlers implements Record<CrudRoute, unknown> {
  private readonly rows: Repository<AnyRow>;
  private readonly write: Writer;
  private patcher: RowPatcher | undefined;

  constructor(
    private readonly table: Table,
    private readonly route: RouteDescription,
    private readonly tools: CrudTools,
  ) {
    this.rows = tools.running.part(Databases).repository(table.row as new () => AnyRow);
    this.write = tools.codecs.responses.for(table.shape);
  }

  list({ sort, limit, cursor, ...filter }: { sort?: string; limit?: number; cursor?: string }): Promise<unknown> {
    const order = (sort ? sort.split(',') : []).map((term) => {
      const named = (name: string): string | undefined =>
        this.table.shape.fields.find(({ wireName }) => wireName === name)?.property;
      return named(term) ?? `-${named(term.slice(1))}`;
    });
    // On a row that cannot be searched, `search` may be a field like any other.
    const { search, ...others }: { search?: string } = filter;
    const [where, words] = searchedColumns(this.table).length > 0 ? [others, search] : [filter];
    // Inside `and`, a status of "deleted" does not count as asking for deleted rows.
    return this.rows.page({ where: { and: [where] }, search: words, order, limit, cursor }).catch(blameQuery);
  }

  async get(id: Id, ifNoneMatch: Condition, ifMatch: Condition): Promise<Reply | null> {
    const row = await this.rows.get(id);
    if (!row) return null;
    const etag = this.tagOf(row);
    checkConditions(etag, ifMatch);
    return ifNoneMatch !== undefined && listsTag(ifNoneMatch, etag)
      ? reply(304, undefined, { etag })
      : reply(200, row, { etag });
  }

  async create(fields: AnyRow, request: Request): Promise<Reply> {
    const row = await this.rows.insert(this.notRemoving(fields));
    const id = row[this.table.key[0]?.field.property ?? 'id'];
    const base = `${this.tools.publicPrefix || request.baseUrl}${this.route.path.text.replace(/\/$/, '')}`;
    return reply(201, row, {
      etag: this.tagOf(row),
      location: `${base}/${encodeURIComponent(id instanceof Date ? id.toISOString() : String(id))}`,
    });
  }

  async update(id: Id, ifMatch: Condition, ifNoneMatch: Condition, body: AnyRow | MergePatch): Promise<Reply | null> {
    if ((ifMatch ?? ifNoneMatch) !== undefined && !(await this.locked(id, ifMatch, ifNoneMatch))) return null;
    const changes = body instanceof MergePatch ? await this.merged(id, body) : body;
    const row = changes && (await this.rows.update(id, this.notRemoving(changes)));
    return row && reply(200, row, { etag: this.tagOf(row) });
  }

  async remove(id: Id, ifMatch: Condition, ifNoneMatch: Condition): Promise<AnyRow | null> {
    if ((ifMatch ?? ifNoneMatch) !== undefined && !(await this.locked(id, ifMatch, ifNoneMatch))) return null;
    return this.rows.remove(id);
  }

  /** A removed row is as missing here as it is for `get`, since its history holds its values. */
  async history(id: Id, { limit, cursor }: { limit?: number; cursor?: string }): Promise<unknown> {
    const row = await this.rows.get(id, { select: [] });
    return row && this.rows.historyPage(id, { limit, cursor });
  }

  private tagOf(row: AnyRow): string {
    return entityTag(this.write(row));
  }

  /** A row that no longer fits its type cannot be read, and so has no tag, but can still be repaired or removed. */
  private tagIfFit(row: AnyRow): string | undefined {
    try {
      return this.tagOf(row);
    } catch (error) {
      if (this.tools.codecs.unfit.causeOf(error)) return undefined;
      throw error;
    }
  }

  /** The lock makes the second of two writers wait, and then see the first one's version. */
  private async locked(id: Id, ifMatch: Condition, ifNoneMatch: Condition): Promise<AnyRow | null> {
    const row = await this.rows.get(id, { lock: 'update' });
    if (row) checkConditions(this.tagIfFit(row), ifMatch, ifNoneMatch);
    return row;
  }

  private merged(id: Id, patch: MergePatch): Promise<AnyRow | null> {
    const { shape } = this.route.bindings.find(({ kind }) => kind === 'body') as BodyBinding;
    this.patcher ??= new RowPatcher(accessOf(this.rows), shape, this.tools.codecs);
    return this.patcher.changes(id, patch);
  }

  /** Otherwise whoever may update could remove, whatever the roles of `remove` say. */
  private notRemoving(fields: AnyRow): AnyRow {
    if (!this.table.isStandard || fields.status !== 'deleted') return fields;
    throw invalidInput([{ in: 'body', path: 'status', message: 'can only become "deleted" through DELETE' }]);
  }
}

export function crudHandler(
  route: RouteDescription,
  { operation, table }: NonNullable<RouteDescription['crud']>,
  tools: CrudTools,
): Handler {
  const handlers = new CrudHandlers(table, route, tools);
  const handle = (handlers[operation] as Handler).bind(handlers);
  if (route.access.kind === 'secured') return handle;
  // @Public on a @Crud is the explicit leave for anonymous writes.
  return (...args) =>
    currentScope().principal ? handle(...args) : runAs(tools.running, { anonymous: true }, () => handle(...args));
}
