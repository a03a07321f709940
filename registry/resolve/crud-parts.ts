import type { Binding, CrudRoute, ResponseDescription, Served, TextBinding } from '../description/description.js';
import type { ObjectShape, Shape } from '../description/shape.js';
import { EVENTS_TYPE, JSON_TYPE, MERGE_PATCH_TYPE } from '../syntax/media-types.js';
import { t } from '../types/t.js';
import { changeShape } from './changes.js';
import { listQueryShape, pageQueryShape } from './crud-query.js';
import { insertShape, updateShape } from './crud-shapes.js';
import { fieldShapes } from './fields.js';
import { HISTORY_PAGE } from './history.js';
import { emptyObject } from './object-shapes.js';
import type { Shapes, Site } from './site.js';

const OMITTED = { 'X-Omitted-Rows': 'The number of rows left out because they no longer fit their type, if any were.' };
const ETAG = { ETag: 'The version of the row, for If-Match and If-None-Match.' };

/** What one operation reads and answers. */
export interface Parts {
  bindings: Binding[];
  /** The success comes first. */
  responses: ResponseDescription[];
  errors: number[];
}

function pageOf({ shape }: Served, site: Site, shapes: Shapes): Shape {
  const description = 'The cursor of the next page, or null after the last.';
  const next = { property: 'next', type: t.nullable(t.string), options: { description } };
  const items: Shape = { kind: 'array', items: shape };
  const page: ObjectShape = {
    ...emptyObject({ options: {} }, `RowPage_${shape.name}`),
    fields: [
      { property: 'items', wireName: 'items', shape: items, optional: false, hidden: false, options: {} },
      ...fieldShapes([next], undefined, site, shapes),
    ],
  };
  return shapes.once(shape, ['page'], () => page);
}

/** @param idName What the route's path calls the key. */
export function partsOf(operation: CrudRoute, served: Served, idName: string, shapes: Shapes): Parts {
  const { table } = served;
  const site = { where: table.row.name };
  const input = { optional: false, validate: true };
  const id: Binding = {
    ...input,
    kind: 'text',
    source: 'path',
    name: idName,
    shape: table.key[0]?.field.shape ?? shapes.scalar('int32'),
  };
  const header = (name: string): TextBinding => ({
    ...input,
    kind: 'text',
    source: 'header',
    name,
    shape: shapes.scalar('string'),
    optional: true,
  });
  const body = (shape: Shape, ...mimes: string[]): Binding => ({
    ...input,
    kind: 'body',
    media: [JSON_TYPE, ...mimes].map((mime) => ({ format: 'json', mime })),
    shape,
  });
  const conditions = [header('If-Match'), header('If-None-Match')];
  const row = { status: 200, shape: served.shape, mime: JSON_TYPE, headers: ETAG };
  switch (operation) {
    case 'list':
      return {
        bindings: [{ ...input, kind: 'queryModel', shape: listQueryShape(table, shapes) }],
        responses: [{ status: 200, shape: pageOf(served, site, shapes), mime: JSON_TYPE, headers: OMITTED }],
        errors: [],
      };
    case 'get':
      return {
        bindings: [id, header('If-None-Match'), header('If-Match')],
        responses: [row, { status: 304, headers: ETAG }],
        errors: [412],
      };
    case 'create': {
      const created = { ...row, status: 201, headers: { ...ETAG, Location: 'The path of the new row.' } };
      return {
        bindings: [body(insertShape(served, shapes)), { kind: 'context', source: 'request' }],
        responses: [created],
        errors: [409],
      };
    }
    case 'update':
      return {
        bindings: [id, ...conditions, body(updateShape(served, shapes), MERGE_PATCH_TYPE)],
        responses: [row],
        errors: [409, 412],
      };
    case 'remove':
      return { bindings: [id, ...conditions], responses: [{ status: 204 }], errors: [409, 412] };
    case 'changes':
      return {
        bindings: [header('Last-Event-ID'), { ...header('lastEventId'), source: 'query' }],
        responses: [{ status: 200, shape: changeShape(table, shapes), mime: EVENTS_TYPE }],
        errors: [503],
      };
    case 'history':
      return {
        bindings: [id, { ...input, kind: 'queryModel', shape: pageQueryShape(table, shapes) }],
        responses: [{ status: 200, shape: shapes.resolve(HISTORY_PAGE, site), mime: JSON_TYPE }],
        errors: [],
      };
  }
}
