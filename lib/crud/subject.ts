import type { CrudDescription, RouteDescription } from '../../registry/description/description.js';
import { runAs } from '../core/run-as.js';
import { currentScope } from '../core/scope.js';
import { Databases } from '../data/databases.js';
import type { AnyRow } from '../data/repository/filters/query-types.js';
import type { Handler } from '../http/pipeline.js';
import type { Opening, Subject } from '../subject/subject.js';
import type { Call } from './call.js';
import type { LiveChanges } from './changes/live-changes.js';
import { CrudHandlers } from './crud-handlers.js';
import { throughMethod } from './overriding-method.js';
import { RowAnswers } from './row-answers.js';

/** A browser sends the header when it reconnects by itself, and that is newer than what the URL says. */
const subscribing =
  (route: RouteDescription, live: LiveChanges): Handler =>
  (inHeader, inQuery): Call => ({
    run: () => live.subscribe(route, (inHeader || inQuery) as string | undefined),
    answer: (events) => events,
  });

/** Gives what makes a `Call` of a request's arguments. */
function preparing(route: RouteDescription, crud: CrudDescription, opening: Opening, live?: LiveChanges): Handler {
  const { running, codecs, settings } = opening;
  const { operation, table } = crud;
  if (operation === 'changes') return subscribing(route, live as LiveChanges);
  const publicPrefix = settings.baseUrl ? new URL(settings.baseUrl).pathname.replace(/\/$/, '') : '';
  const rows = running.part(Databases).repository(table.row as new () => AnyRow);
  const handlers = new CrudHandlers(crud, route, rows, new RowAnswers(crud, route, codecs, publicPrefix));
  return (handlers[operation] as Handler).bind(handlers);
}

function handlerOf(route: RouteDescription, prepare: Handler, { running }: Opening): Handler {
  const ownBindingsFrom = route.crud?.ownBindingsFrom;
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
  async open(opening) {
    const hasChanges = opening.app.routes.some(({ crud }) => crud?.operation === 'changes');
    const live = hasChanges ? new (await import('./changes/live-changes.js')).LiveChanges(opening) : undefined;
    return { handler: (route) => route.crud && handlerOf(route, preparing(route, route.crud, opening, live), opening) };
  },
};
