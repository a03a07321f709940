import type {
  Access,
  Binding,
  CrudRoute,
  ResponseDescription,
  RouteDescription,
  Table,
} from '../description/description.js';
import type { ObjectShape, Shape } from '../description/shape.js';
import type { CrudOperation, ServerApiOptions } from '../records/options.js';
import { ownRecord, type AccessRecord, type ClassRecord } from '../records/records.js';
import { JSON_TYPE, MERGE_PATCH_TYPE } from '../syntax/media-types.js';
import type { PathTemplate } from '../syntax/route-path.js';
import { lineage, type Class } from '../types/class.js';
import { t } from '../types/t.js';
import { accessOf } from './access.js';
import { listQueryShape, pageQueryShape } from './crud-query.js';
import { fieldShapes } from './fields.js';
import { HISTORY_PAGE, requireHistory } from './history.js';
import { memberOf, type Member } from './members.js';
import { emptyObject } from './object-shapes.js';
import { Responses } from './responses.js';
import { pathOf, surroundingsOf } from './routes.js';
import type { Shapes } from './site.js';
import type { Tables } from './tables.js';
import { force } from './type-refs.js';

const ROUTES: Readonly<Record<CrudRoute, readonly [method: string, path: string]>> = {
  list: ['GET', '/'],
  get: ['GET', '/<id>'],
  create: ['POST', '/'],
  update: ['PATCH', '/<id>'],
  remove: ['DELETE', '/<id>'],
  history: ['GET', '/<id>/history'],
};
const OPERATIONS: readonly CrudOperation[] = ['list', 'get', 'create', 'update', 'remove'];
const OMITTED = { 'X-Omitted-Rows': 'The number of rows left out because they no longer fit their type, if any were.' };
const ETAG = { ETag: 'The version of the row, for If-Match and If-None-Match.' };

interface Parts {
  bindings: Binding[];
  responses: ResponseDescription[];
  errors: number[];
}

/** The routes that `@Crud` adds to one controller. With no `@Crud`, there are none. */
export class CrudRoutes {
  private readonly record: ClassRecord['crud'];

  constructor(
    private readonly controller: Class,
    private readonly app: ServerApiOptions,
    private readonly shapes: Shapes,
  ) {
    this.record = lineage(controller)
      .map((owner) => ownRecord(owner)?.crud)
      .findLast(Boolean);
  }

  /** The roles given to an operation also bind a method that takes its place. */
  accessFor(method: string, path: PathTemplate): AccessRecord[] {
    const { roles: given, history } = this.record?.options ?? {};
    const roles = { ...given, history: history ? given?.get : undefined };
    const operation = [...OPERATIONS, 'history' as const].find(
      (each) => roles[each] !== undefined && ROUTES[each][0] === method && this.pathOf(each)?.key === path.key,
    );
    return operation ? [{ kind: 'secured', expression: roles[operation] }] : [];
  }

  routesBeside(written: readonly RouteDescription[], tables: Tables): RouteDescription[] {
    const table = this.checkedTable(tables);
    if (!table) return [];
    const { operations = OPERATIONS, history } = this.record?.options ?? {};
    const chosen: CrudRoute[] = OPERATIONS.filter((operation) => operations.includes(operation));
    if (history) chosen.push('history');
    return chosen.flatMap((operation) => {
      const path = this.pathOf(operation);
      if (!path || this.replacement(operation, written)) return [];
      // A method that takes the place of `get` may ask for other roles, and a history shows what `get` does.
      const access = operation === 'history' ? this.replacement('get', written)?.access : undefined;
      return this.route(operation, path, table, access?.kind === 'secured' ? access : undefined);
    });
  }

  private replacement(operation: CrudRoute, written: readonly RouteDescription[]): RouteDescription | undefined {
    const key = this.pathOf(operation)?.key;
    return written.find(({ method, path }) => method === ROUTES[operation][0] && path.key === key);
  }

  /** A method that happens to have an operation's name has no bearing on the operation. */
  private member(operation: CrudRoute): Member {
    return { ...memberOf(this.controller, operation), methodLayers: [] };
  }

  private pathOf(operation: CrudRoute): PathTemplate | undefined {
    return pathOf(this.member(operation), ROUTES[operation][1], this.shapes.report);
  }

  private checkedTable(tables: Tables): Table | undefined {
    if (!this.record) return undefined;
    const { report } = this.shapes;
    const { name } = this.controller;
    const { options } = this.record;
    report.checkOptions(name, '@Crud', options, ['operations', 'roles', 'history']);
    report.checkOptions(name, '@Crud roles', options.roles, OPERATIONS);
    for (const operation of options.operations ?? []) report.checkChoice(name, 'An operation', operation, OPERATIONS);
    if (accessOf(this.member('list'), report).kind === 'open') {
      report.add(
        'ACCESS_UNDECLARED',
        name,
        '@Crud would let anyone read and change these rows.',
        'Add @Secured(…) to the class, or @Public() if that is meant.',
      );
    }
    const row = force(this.record.row);
    const table = typeof row === 'function' ? tables.add(row as Class) : undefined;
    if (table && options.history) requireHistory(table, name, report);
    if (table?.key.length === 1 && !table.key[0]?.field.hidden) return table;
    return void report.add(
      'INVALID_TABLE',
      name,
      '@Crud needs a row class with a visible key of one column.',
      'Pass a class that has @Schema, @SchemaRoot or @Repo.',
    );
  }

  private route(operation: CrudRoute, path: PathTemplate, table: Table, borrowed?: Access): RouteDescription {
    const { report } = this.shapes;
    const [method] = ROUTES[operation];
    const member = this.member(operation);
    const parts = this.partsOf(operation, table);
    if (path.parameters.some(({ name }) => name !== 'id')) {
      report.add(
        'PARAMETER_MISMATCH',
        this.controller.name,
        "@Crud would ignore the parameters in the controller's path.",
        'Write these routes as methods.',
      );
    }
    const access = borrowed ?? accessOf(member, report, this.accessFor(method, path));
    const route = {
      ...surroundingsOf(member, report),
      method,
      path,
      access,
      bindings: parts.bindings,
      crud: { operation, table },
    };
    const responses = new Responses(route, this.app, this.shapes);
    responses.declareOn(member);
    for (const response of parts.responses) responses.infer(response);
    for (const status of [403, ...parts.errors]) responses.inferError(status);
    return { ...route, ...responses.finish(member) };
  }

  private partsOf(operation: CrudRoute, table: Table): Parts {
    const { shapes } = this;
    const site = { where: this.controller.name };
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
          responses: [{ status: 200, shape: this.pageOf(table), mime: JSON_TYPE, headers: OMITTED }],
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

  private pageOf({ row, shape }: Table): Shape {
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
      fields: fieldShapes(members, undefined, { where: row.name }, this.shapes),
    };
    return this.shapes.once(row, ['page'], () => page);
  }
}
