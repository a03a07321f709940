import type { Request } from 'express';
import type { CrudDescription, RouteDescription } from '../../registry/description/description.js';
import type { AnyRow } from '../data/repository/filters/query-types.js';
import { reply, type Reply } from '../http/results/reply.js';
import type { Codecs } from '../values/codecs.js';
import type { Writer } from '../values/scalar-writers.js';
import { entityTag, listsTag, unmetCondition, type Condition } from './entity-tags.js';

/** The responses that carry one row, with their tags. */
export class RowAnswers {
  private readonly write: Writer;
  private readonly key: string;

  /** @param publicPrefix The path part of `baseUrl`, which a proxy puts before the app's own paths. */
  constructor(
    { shape, table }: CrudDescription,
    private readonly route: RouteDescription,
    private readonly codecs: Codecs,
    private readonly publicPrefix: string,
  ) {
    this.write = codecs.responses.for(shape);
    this.key = table.key[0]?.field.property ?? 'id';
  }

  keyOf(row: AnyRow): unknown {
    return row[this.key];
  }

  read(row: AnyRow, ifMatch: Condition, ifNoneMatch: Condition): Reply {
    const etag = this.tagOf(row);
    const unmet = unmetCondition(etag, ifMatch);
    if (unmet) throw unmet;
    return ifNoneMatch !== undefined && listsTag(ifNoneMatch, etag)
      ? reply(304, undefined, { etag })
      : reply(200, row, { etag });
  }

  created(row: AnyRow, request: Request): Reply {
    const id = this.keyOf(row);
    const base = `${this.publicPrefix || request.baseUrl}${this.route.path.text.replace(/\/$/, '')}`;
    return reply(201, row, {
      etag: this.tagOf(row),
      location: `${base}/${encodeURIComponent(id instanceof Date ? id.toISOString() : String(id))}`,
    });
  }

  updated(row: AnyRow): Reply {
    return reply(200, row, { etag: this.tagOf(row) });
  }

  /** A row that no longer fits its type cannot be read, and so has no tag, but can still be repaired or removed. */
  tagIfFit(row: AnyRow): string | undefined {
    try {
      return this.tagOf(row);
    } catch (error) {
      if (this.codecs.unfit.causeOf(error)) return undefined;
      throw error;
    }
  }

  private tagOf(row: AnyRow): string {
    return entityTag(this.write(row));
  }
}
