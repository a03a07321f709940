import type { Binding, CrudRoute, ResponseDescription, Table } from '../description/description.js';
import type { ObjectShape, Shape } from '../description/shape.js';
import { JSON_TYPE, MERGE_PATCH_TYPE } from '../syntax/media-types.js';
import { t } from '../types/t.js';
import { listQueryShape, pageQueryShape } from './crud-query.js';
import { fieldShapes } from './fields.js';
import { HISTORY_PAGE } from './history.js';
import { emptyObject } from './object-shapes.js';
import type { Shapes, Site } from './site.js';

const OMITTED = { 'X-Omitted-Rows': 'The number of rows left out because they no longer fit their type, if any were.' };
const ETAG = { ETag: 'The version of the row, for If-Match and If-None-Match.' };

/** What one operation reads and answers. */
export interface Parts {
  bindings: Binding[];
  responses: ResponseDescription[];
  errors: number[];
}

function pageOf({ row, shape }: Table, shapes: Shapes): Shape {
  const members = [
    { property: 'items', type: t.array(row), options: {} },
    {
      property: 'next',
      type: t.nullable(t.string),
      options: { description: 'The cursor of the next page, or null after the last.' },
    },
  ];
  const page: ObjectShape = {
    ...emptyObject({ options: {} }, `RowPage_${shape.name}`),
    fields: fieldShapes(members, undefined, { where: row.name }, shapes),
  };
  return shapes.once(row, ['page'], () => page);
}

export function partsOf(operation: CrudRoute, table: Table, site: Site, shapes: Shapes): Parts {
  const input = { optional: false, validate: true };
  const id: Binding = {
    ...input,
    kind: 'text',
    source: 'path',
    name: 'id',
    shape: table.key[0]?.field.shape ?? shapes.scalar('int32'),
  };
  const header = (name: string): Binding => ({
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
  const row = { status: 200, shape: table.shape, mime: JSON_TYPE, headers: ETAG };
  switch (operation) {
    case 'list':
      return {
        bindings: [{ ...input, kind: 'queryModel', shape: listQueryShape(table, shapes) }],
        responses: [{ status: 200, shape: pageOf(table, shapes), mime: JSON_TYPE, headers: OMITTED }],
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
        bindings: [body(shapes.resolve(t.insertRow(table.row), site)), { kind: 'context', source: 'request' }],
        responses: [created],
        errors: [409],
      };
    }
    case 'update':
      return {
        bindings: [id, ...conditions, body(shapes.resolve(t.updateRow(table.row), site), MERGE_PATCH_TYPE)],
        responses: [row],
        errors: [409, 412],
      };
    case 'remove':
      return { bindings: [id, ...conditions], responses: [{ status: 204 }], errors: [409, 412] };
    case 'history':
      return {
        bindings: [id, { ...input, kind: 'queryModel', shape: pageQueryShape(table, shapes) }],
        responses: [{ status: 200, shape: shapes.resolve(HISTORY_PAGE, site), mime: JSON_TYPE }],
        errors: [],
      };
  }
}
