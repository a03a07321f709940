import { METHODS } from 'node:http';
import { usesContext, type RouteDescription } from '../description/description.js';
import { countsCallers } from '../description/rate-limit.js';
import type { Report } from '../errors/report.js';
import { suggest } from '../errors/suggest.js';
import { messageOf } from '../errors/usage-error.js';
import type { ServerApiOptions } from '../records/options.js';
import { ownRecord, type ParameterRecord, type GuardRecord } from '../records/records.js';
import { parsePath, type PathTemplate } from '../syntax/route-path.js';
import type { Class } from '../types/class.js';
import { accessOf } from './access.js';
import { bindingsOf } from './bindings.js';
import { callsOperation, checkSuccessKept, inferOperationResponses, type CrudOfController } from './crud-override.js';
import { handlerOf } from './handler.js';
import { idempotencyOf } from './idempotency.js';
import { accumulated, nearest, type Member } from './members.js';
import { rateLimitsOf } from './rate-limits.js';
import { Responses, type DraftRoute } from './responses.js';
import type { Shapes } from './site.js';
import { lacksMetadataWarning } from './untyped-responses.js';

function basePathOf(controller: Class): string {
  const {
    prefix,
    version,
    name = controller.name.toLowerCase().replace(/controller$/, ''),
  } = ownRecord(controller)?.controller ?? {};
  return [prefix, version === undefined ? '' : `v${String(version).replace(/^v/, '')}`, name].join('/');
}

export function pathOf(member: Member, path: string, report: Report): PathTemplate | undefined {
  if (typeof path !== 'string') {
    report.add('INVALID_ROUTE', member.label, 'The path is not a string.', 'For several paths, repeat the decorator.');
    return undefined;
  }
  try {
    return parsePath(`${basePathOf(member.controller)}/${path}`);
  } catch (error) {
    const fix = 'Write parameters as <id>, :id or {id: int32 "About it"}, and a wildcard as *rest.';
    report.add('INVALID_ROUTE', member.label, `Cannot read the path "${path}": ${messageOf(error)}.`, fix);
    return undefined;
  }
}

export function checkMiddleware(middleware: readonly unknown[], where: string, report: Report): void {
  for (const entry of middleware) {
    const isClass = typeof entry === 'function' && /^class[\s{]/.test(Function.prototype.toString.call(entry));
    if (typeof entry === 'function' && !isClass) continue;
    report.add(
      'INVALID_OPTION',
      where,
      `A middleware or guard is ${isClass ? 'a class' : typeof entry}, not a function.`,
      isClass ? "Write a function. A guard's data option gives it the controller's services." : 'Check its import.',
    );
  }
}

const isSameGuard = (a: GuardRecord, b: GuardRecord): boolean =>
  a.check === b.check && a.options.data === b.options.data;

/** What a route takes from its class and method, whoever supplies the handler. */
export function surroundingsOf(
  member: Member,
  report: Report,
): Pick<RouteDescription, 'controller' | 'member' | 'label' | 'middleware' | 'guards' | 'rateLimits' | 'document'> {
  const { controller, name, label } = member;
  const middleware = accumulated(member, (record) => record.middleware);
  const guards = accumulated(member, (record) => record.guards, isSameGuard);
  checkMiddleware(
    [...middleware, ...guards.flatMap(({ check, options }) => [check, options.data ?? check])],
    label,
    report,
  );
  if (middleware.some((entry) => typeof entry === 'function' && entry.length > 3)) {
    report.add(
      'INVALID_OPTION',
      label,
      '@Use has an error handler, which would never run.',
      'Use formatError to change errors.',
    );
  }
  for (const { options } of guards) report.checkOptions(label, '@Guard', options, ['data']);
  return {
    controller,
    member: name,
    label,
    middleware,
    guards,
    rateLimits: rateLimitsOf(member, basePathOf(controller), report),
    document: accumulated(member, (record) => record.document),
  };
}

function checkMethod(method: string, where: string, report: Report): void {
  if (method !== '*' && !METHODS.includes(method)) {
    report.add('INVALID_ROUTE', where, `Node cannot deliver the method ${method}.`, suggest(method, METHODS));
  }
}

/** Reports decorators that only mean something on a handler, or on the app. */
export function checkUnrouted(member: Member, report: Report): void {
  const records = member.methodLayers.map(({ record }) => record);
  const provides = records.some(({ hooks }) => hooks.some(({ kind }) => kind === 'Provides'));
  const bindsInput = (parameter: ParameterRecord): boolean =>
    !(provides && parameter.kind === 'context' && parameter.source === 'app');
  const isHandlerLike = records.some(
    ({ routes, access, guards, rateLimits, middleware, returns, overrides, parameters, validate, idempotent }) =>
      [routes, access, guards, rateLimits, middleware, returns, overrides].flat().length > 0 ||
      [...parameters.values()].some(bindsInput) ||
      idempotent !== undefined ||
      validate,
  );
  if (isHandlerLike) {
    report.add(
      'MISPLACED_DECORATOR',
      member.label,
      'The method has route decorators, but is not a route, so they do nothing.',
      'Add @Get, @Post or a sibling, in a @Controller.',
    );
  }
  if (records.some(({ runApp }) => runApp) && !ownRecord(member.controller)?.app)
    report.add('MISPLACED_DECORATOR', member.label, '@RunApp has no effect here.', 'Move it to the @ServerApi class.');
}

function checkReachable(
  { member, label, bindings, guards }: Pick<RouteDescription, 'member' | 'label' | 'bindings' | 'guards'>,
  report: Report,
): void {
  if (member === 'onStart' || member === 'onStop')
    report.add('INVALID_ROUTE', label, `${member} is a lifecycle method, and so cannot be a handler.`, 'Rename it.');
  if (guards.length === 0 && bindings.some((binding) => binding.kind === 'extension' && !binding.optional))
    report.add(
      'PARAMETER_MISMATCH',
      label,
      'It takes @Ext, but has no guard to attach a value.',
      'Add a @Guard that returns one.',
    );
}

export function routesOf(member: Member, app: ServerApiOptions, shapes: Shapes, crud: CrudOfController): DraftRoute[] {
  const { report } = shapes;
  const declared = nearest(member, (record) => record.routes).flatMap(({ method, path }) => {
    const template = pathOf(member, path, report);
    return template ? [{ method: String(method).toUpperCase(), path: template }] : [];
  });
  const handler = handlerOf(member);
  const common = surroundingsOf(member, report);
  const pathNames = new Set(declared.flatMap(({ path }) => path.parameters.map(({ name }) => name)));
  for (const { record } of member.methodLayers)
    report.checkOptions(member.label, '@Validate', record.validate, ['exclude']);

  const calls = callsOperation(handler, member.label, report);

  return declared.flatMap(({ method, path }) => {
    checkMethod(method, member.label, report);
    const called = calls ? crud.operationAt(method, path, member.label) : undefined;
    if (calls && !called) return [];
    const own = bindingsOf(handler, { label: member.label, method, path, pathNames, called }, shapes);
    const bindings = [...(called?.bindings ?? []), ...own];
    const rule = accessOf(member, report, crud.accessFor(method, path));
    const needsCaller = usesContext({ bindings }, 'user') || countsCallers(common.rateLimits);
    const access = rule.kind === 'open' && needsCaller ? { kind: 'optional' as const } : rule;
    const idempotency = idempotencyOf(member, method, report);
    const route = { ...common, method, path, bindings, access, idempotency, crud: called?.crud };
    checkReachable(route, report);
    const responses = new Responses(route, app, shapes);
    responses.declareOn(member, handler);
    if (called) inferOperationResponses(responses, called);
    else responses.inferSuccess(handler);
    const settled = responses.finish(member, handler);
    if (called) checkSuccessKept({ ...route, ...settled }, called, report);
    if (!handler.hasMetadata && settled.success.untyped) report.warnings.push(lacksMetadataWarning(member));
    return { ...route, ...settled };
  });
}

export function checkDuplicateRoutes(routes: readonly RouteDescription[], report: Report): void {
  const taken = new Map<string, RouteDescription>();
  for (const route of routes) {
    const key = `${route.method} ${route.path.key}`;
    const earlier = taken.get(key);
    if (earlier) {
      report.add(
        'DUPLICATE_ROUTE',
        route.label,
        `${route.method} ${route.path.text} is already answered by ${earlier.label}.`,
        'Change the path or the method of one.',
      );
    }
    taken.set(key, earlier ?? route);
  }
}
