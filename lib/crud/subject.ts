import type { CrudDescription, RouteDescription } from '../../registry/description/description.js';
import { runAs } from '../core/run-as.js';
import { currentScope } from '../core/scope.js';
import { Databases } from '../data/databases.js';
import type { AnyRow } from '../data/repository/filters/query-types.js';
import type { Handler } from '../http/pipeline.js';
import type { Opening, Subject } from '../subject/subject.js';
import type { Call } from './call.js';
import { CrudHandlers } from './crud-handlers.js';
import { throughMethod } from './overriding-method.js';
import { RowAnswers } from './row-answers.js';

function handlerOf(route: RouteDescription, crud: CrudDescription, { running, codecs, settings }: Opening): Handler {
  const { operation, table, ownBindingsFrom } = crud;
  const publicPrefix = settings.baseUrl ? new URL(settings.baseUrl).pathname.replace(/\/$/, '') : '';
  const rows = running.part(Databases).repository(table.row as new () => AnyRow);
  const handlers = new CrudHandlers(crud, route, rows, new RowAnswers(crud, route, codecs, publicPrefix));
  const prepare = (handlers[operation] as Handler).bind(handlers);
  const handle = async (controller: object, args: unknown[]): Promise<unknown> => {
    const call = (await prepare(...args)) as Call;
    if (ownBindingsFrom !== undefined) return throughMethod(route, controller, args.slice(ownBindingsFrom), call);
    return call.answer((await call.run(call.input ?? {})) as AnyRow);
  };
  return function (this: object, ...args) {
    if (route.access.kind === 'secured' || currentScope().principal) return handle(this, args);
    // @Public on a @Crud is the explicit leave for anonymous writes.
    return runAs(running, { anonymous: true }, () => handle(this, args));
  };
}

export const subject: Subject = {
  open: (opening) => ({ handler: (route) => route.crud && handlerOf(route, route.crud, opening) }),
};
