import type { Access, CrudRoute, RouteDescription, Table } from '../description/description.js';
import type { ServerApiOptions } from '../records/options.js';
import { ownRecord, type AccessRecord, type ClassRecord } from '../records/records.js';
import type { PathTemplate } from '../syntax/route-path.js';
import { lineage, type Class } from '../types/class.js';
import { accessOf } from './access.js';
import { OPERATIONS, servedTable } from './crud-declaration.js';
import { partsOf } from './crud-parts.js';
import { memberOf, type Member } from './members.js';
import { Responses } from './responses.js';
import { pathOf, surroundingsOf } from './routes.js';
import type { Shapes } from './site.js';
import type { Tables } from './tables.js';

const ROUTES: Readonly<Record<CrudRoute, readonly [method: string, path: string]>> = {
  list: ['GET', '/'],
  get: ['GET', '/<id>'],
  create: ['POST', '/'],
  update: ['PATCH', '/<id>'],
  remove: ['DELETE', '/<id>'],
  history: ['GET', '/<id>/history'],
};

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
    if (accessOf(this.member('list'), report).kind === 'open') {
      report.add(
        'ACCESS_UNDECLARED',
        name,
        '@Crud would let anyone read and change these rows.',
        'Add @Secured(…) to the class, or @Public() if that is meant.',
      );
    }
    return servedTable(this.record, name, tables, report);
  }

  private route(operation: CrudRoute, path: PathTemplate, table: Table, borrowed?: Access): RouteDescription {
    const { report } = this.shapes;
    const [method] = ROUTES[operation];
    const member = this.member(operation);
    const parts = partsOf(operation, table, { where: this.controller.name }, this.shapes);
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
}
