import type { Access, CrudRoute, RouteDescription, Served } from '../description/description.js';
import type { ServerApiOptions } from '../records/options.js';
import { ownRecord, type AccessRecord, type ClassRecord } from '../records/records.js';
import type { PathTemplate } from '../syntax/route-path.js';
import { lineage, type Class } from '../types/class.js';
import { accessOf } from './access.js';
import { OPERATIONS, servedBy } from './crud-declaration.js';
import { inferOperationResponses, type Called, type CrudOfController } from './crud-override.js';
import { partsOf } from './crud-parts.js';
import { warnOfUnfilledFields } from './crud-shapes.js';
import { idempotencyOf } from './idempotency.js';
import { memberOf, type Member } from './members.js';
import { Responses, type DraftRoute } from './responses.js';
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
  changes: ['GET', '/changes'],
};

/** The routes that an option of the same name adds. Each shows what an operation does, and so is open to the same callers. */
const EXTRAS = { history: 'get', changes: 'list' } as const;
const isExtra = (route: CrudRoute | undefined): route is keyof typeof EXTRAS => route !== undefined && route in EXTRAS;

/** The routes that `@Crud` adds to one controller. With no `@Crud`, there are none. */
export class CrudRoutes implements CrudOfController {
  private readonly record: ClassRecord['crud'];
  private readonly served: Served | undefined;

  constructor(
    private readonly controller: Class,
    private readonly app: ServerApiOptions,
    private readonly shapes: Shapes,
    tables: Tables,
  ) {
    this.record = lineage(controller)
      .map((owner) => ownRecord(owner)?.crud)
      .findLast(Boolean);
    this.served = this.checked(tables);
  }

  /** The roles given to an operation also bind a method that takes its place. */
  accessFor(method: string, path: PathTemplate): AccessRecord[] {
    const rolesOf = (each: CrudRoute): string | undefined =>
      this.record?.options.roles?.[isExtra(each) ? EXTRAS[each] : each];
    const operation = [...OPERATIONS, ...this.extras].find(
      (each) => rolesOf(each) !== undefined && ROUTES[each][0] === method && this.pathOf(each)?.key === path.key,
    );
    return operation ? [{ kind: 'secured', expression: rolesOf(operation) }] : [];
  }

  operationAt(method: string, path: PathTemplate, label: string): Called | undefined {
    const refuse = (message: string, fix: string): undefined =>
      void this.shapes.report.add('MISPLACED_DECORATOR', label, `It takes @Generated(), but ${message}.`, fix);
    if (!this.record)
      return refuse('the controller has no @Crud', 'Add @Crud(…) to the class, or remove the parameter.');
    const operation = this.chosen.find((each) => ROUTES[each][0] === method && this.pathOf(each)?.key === path.key);
    if (!operation) {
      const routes = this.chosen.map((each) => ROUTES[each].join(' ')).join(', ');
      const fix = `Give the method one of these routes, or add its operation to the options of @Crud: ${routes}.`;
      return refuse(`@Crud generates nothing at ${method} ${path.text}`, fix);
    }
    const called = this.served && this.operation(operation, path, this.served);
    return called && { ...called, crud: { ...called.crud, ownBindingsFrom: called.bindings.length } };
  }

  /** The controller's routes: those that are written, and the operations whose place none of them takes. */
  completed(written: readonly DraftRoute[]): DraftRoute[] {
    const { served } = this;
    if (!served) return [...written];
    // A method that takes the place of an operation may ask for other roles, and they then bind its extra route too.
    const lentTo = (route: CrudRoute | undefined): Access | undefined => {
      const access = isExtra(route) ? this.replacement(EXTRAS[route], written)?.access : undefined;
      return access?.kind === 'secured' ? access : undefined;
    };
    const withLent = (route: DraftRoute): DraftRoute => {
      const access = lentTo(route.crud?.operation);
      const { methodLayers } = memberOf(this.controller, route.member);
      return access && methodLayers.every(({ record }) => record.access.length === 0) ? { ...route, access } : route;
    };
    const generated = this.chosen.flatMap((operation) => {
      const path = this.pathOf(operation);
      if (!path || this.replacement(operation, written)) return [];
      return this.route(operation, path, served, lentTo(operation));
    });
    return [...written.map(withLent), ...generated];
  }

  private get extras(): CrudRoute[] {
    return (['history', 'changes'] as const).filter((route) => this.record?.options[route]);
  }

  private get chosen(): CrudRoute[] {
    const { operations = OPERATIONS } = this.record?.options ?? {};
    return [...OPERATIONS.filter((operation) => operations.includes(operation)), ...this.extras];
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

  private checked(tables: Tables): Served | undefined {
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
    return servedBy(this.record, name, tables, this.shapes);
  }

  private operation(operation: CrudRoute, { parameters }: PathTemplate, served: Served): Called {
    if (this.pathOf(operation)?.parameters.some(({ name }) => name !== 'id')) {
      this.shapes.report.add(
        'PARAMETER_MISMATCH',
        this.controller.name,
        "@Crud would ignore the parameters in the controller's path.",
        'Write these routes as methods.',
      );
    }
    return {
      ...partsOf(operation, served, parameters.at(-1)?.name ?? 'id', this.shapes),
      crud: { ...served, operation },
    };
  }

  private route(operation: CrudRoute, path: PathTemplate, served: Served, borrowed?: Access): DraftRoute {
    const { report } = this.shapes;
    const [method] = ROUTES[operation];
    const member = this.member(operation);
    const parts = this.operation(operation, path, served);
    if (operation === 'create') warnOfUnfilledFields(served, member.label, report);
    const access = borrowed ?? accessOf(member, report, this.accessFor(method, path));
    const route = {
      ...surroundingsOf(member, report),
      method,
      path,
      access,
      idempotency: idempotencyOf(member, method, report),
      bindings: parts.bindings,
      crud: parts.crud,
    };
    const responses = new Responses(route, this.app, this.shapes);
    responses.declareOn(member);
    inferOperationResponses(responses, parts);
    return { ...route, ...responses.finish(member) };
  }
}
