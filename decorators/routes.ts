import type { Request, RequestHandler } from 'express';
import type { ControllerOptions, GuardContext } from '../registry/records/options.js';
import type { GuardRecord } from '../registry/records/records.js';
import { onClass, onClassOrMethod, onMethod, type ClassOrMethodDecorator } from './recording.js';

/**
 * Marks a class whose methods answer requests under `/<prefix>/v<version>/<name>`.
 *
 * @example
 * @Controller({ prefix: 'api', version: 1, name: 'orders' })
 * export class OrderController {}
 */
export function Controller(options: ControllerOptions = {}): ClassDecorator {
  return onClass('Controller', (record) => {
    if (record.controller)
      record.misuses.push({
        message: '@Controller is there twice.',
        fix: 'Keep one. To serve a second path, add a subclass.',
      });
    const isPath = typeof options === 'string';
    if (isPath)
      record.misuses.push({
        message: '@Controller takes options, not a path.',
        fix: `Write @Controller({ name: '${options as string}' }).`,
      });
    record.controller = isPath ? { name: options } : options;
  });
}

/**
 * Routes any method that Node parses.
 *
 * @example
 * @Route('PURGE', '/<key>') purge(key: string) {}
 */
export function Route(method: string, path: string = '/'): MethodDecorator {
  return onMethod('Route', (record) => record.routes.unshift({ method, path }));
}

type RouteDecorator = (path?: string) => MethodDecorator;

const routeFor =
  (method: string): RouteDecorator =>
  (path) =>
    Route(method, path);

/** Routes GET, and HEAD with it. @example @Get('/<id>') one(id: number) {} */
export const Get: RouteDecorator = routeFor('GET');
/** Routes POST. @example @Post('/') create(@Body() order: NewOrder) {} */
export const Post: RouteDecorator = routeFor('POST');
/** Routes PUT. @example @Put('/<id>') replace(id: number, @Body() order: NewOrder) {} */
export const Put: RouteDecorator = routeFor('PUT');
/** Routes PATCH. @example @Patch('/<id>') change(id: number, @Body() changes: OrderChanges) {} */
export const Patch: RouteDecorator = routeFor('PATCH');
/** Routes DELETE. @example @Delete('/<id>') remove(id: number) {} */
export const Delete: RouteDecorator = routeFor('DELETE');
/** Routes HEAD, in place of the automatic answer. @example @Head('/<id>') exists(id: number) {} */
export const Head: RouteDecorator = routeFor('HEAD');
/** Routes OPTIONS, in place of the automatic answer. @example @Options('/') describe() {} */
export const Options: RouteDecorator = routeFor('OPTIONS');
/** Routes TRACE. @example @Trace('/') trace() {} */
export const Trace: RouteDecorator = routeFor('TRACE');
/** Routes CONNECT to a path. The connection closes after the answer. @example @Connect('/probe') probe() {} */
export const Connect: RouteDecorator = routeFor('CONNECT');
/** Routes every method that no other handler on the path takes. @example @Any('/*rest') proxy(rest: string) {} */
export const Any: RouteDecorator = routeFor('*');

/**
 * Runs Express middleware before a class's or a method's routes, ahead of authentication.
 *
 * @example
 * @Use(compression()) @Get('/report') report() {}
 */
export function Use(...middleware: (RequestHandler | readonly RequestHandler[])[]): ClassOrMethodDecorator {
  return onClassOrMethod('Use', (record) => record.middleware.unshift(...middleware.flat()));
}

/**
 * Runs a check after authentication and before the body is read. It passes by returning `true` or nothing, refuses by
 * returning `false` or throwing, answers by returning a `reply`, and attaches a class instance for `@Ext` by returning it.
 *
 * @example
 * @Guard((request, { data }) => data.has(request.get('x-key')), { data: (self: KeyController) => self.keys })
 */
export function Guard<Data = undefined, Owner = never, Tenant = number>(
  check: (request: Request, context: GuardContext<Awaited<Data>, Tenant>) => unknown,
  options: { data?: (controller: Owner) => Data } = {},
): ClassOrMethodDecorator {
  return onClassOrMethod('Guard', (record) => record.guards.unshift({ check, options } as GuardRecord));
}
