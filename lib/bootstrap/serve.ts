import type { Server } from 'node:net';
import type { Express } from 'express';
import type { Resources } from '../core/resources.js';
import { starting } from '../core/starting.js';
import { dispatcher, surround } from '../http/dispatcher.js';
import type { ExchangeHost } from '../http/exchange/exchange.js';
import { InFlight } from '../http/exchange/in-flight.js';
import { createExpress, wrapHandle } from '../http/express-internals.js';
import { Listener } from '../http/listener.js';
import { beforePlainRoutes } from '../http/plain-routes.js';
import { Failures } from '../http/results/failures.js';
import { guardPlainJson } from '../http/results/plain-json.js';
import { Router } from '../http/router.js';
import type { AppContext } from './app-context.js';
import type { Blueprint } from './blueprint.js';
import type { Container } from './container.js';
import { builtInEndpoints, controllerEndpoints } from './endpoints.js';
import type { OpenSubjects } from './open-subjects.js';

/** Everything that is open by the time that an app can serve. */
export interface Opened {
  blueprint: Blueprint;
  resources: Resources;
  subjects: OpenSubjects;
  context: AppContext<object, unknown>;
  container: Container;
}

/** A replica that only runs jobs still answers for its health and its metrics. */
const servesRoutes = ({ jobs }: Blueprint['settings']): boolean => jobs.role !== 'worker';

/** In order: CORS, the app's middleware, whatever `@RunApp` adds, and then the controllers. */
async function stack(
  express: Express,
  router: Router,
  { blueprint: { app, settings }, container, context, subjects }: Opened,
): Promise<void> {
  express.locals.corbel = context;
  if (settings.trustProxy !== undefined) express.set('trust proxy', settings.trustProxy);
  if (settings.cors) express.use((await import('../http/cors.js')).corsMiddleware(settings.cors, app.routes));
  for (const middleware of app.options.middleware ?? []) express.use(middleware);
  const runAppMethods = servesRoutes(settings) ? app.runAppMethods : [];
  if (runAppMethods.length > 0)
    for (const step of subjects.plainRouteSteps) express.use(beforePlainRoutes(step, express, router));
  const api = container.get(app.api) as Record<string, (...args: unknown[]) => unknown>;
  for (const method of runAppMethods) {
    await starting(`${app.api.name}.${method}`, 'Mend the @RunApp method.', () => api[method]?.(express, context));
  }
  express.use(dispatcher(router));
}

/** Builds the Express app and starts to answer requests. */
export async function serve(opened: Opened, given: Server | undefined): Promise<{ url: string; express: Express }> {
  const { blueprint, resources, subjects, container, context } = opened;
  const { app, settings, codecs } = blueprint;
  const { limits } = settings;
  const { log } = context;

  const inFlight = new InFlight(limits.handlerTimeoutMs, log);
  resources.add(() => inFlight.stop());
  const endpoints = servesRoutes(settings) ? await controllerEndpoints(blueprint, container, subjects) : [];
  const { routes, arounds, observe } = subjects.serve(() => inFlight.size);
  const router = new Router([...endpoints, ...builtInEndpoints(routes, subjects)]);
  const failures = new Failures({ options: app.options, limits, codecs, log });
  const host: ExchangeHost = {
    app: subjects,
    hasTransactions: subjects.joinsTransactions,
    context,
    fail: (exchange, error) => failures.fail(exchange, error),
    watch: (exchange) => inFlight.add(exchange),
  };

  const tuned = createExpress();
  guardPlainJson(tuned.app, codecs);
  surround(tuned.app, { host, router, inFlight, observe });
  for (const around of arounds.toReversed())
    wrapHandle(
      tuned.app,
      (handle) => (request, response, next) => around(request, response, () => handle(request, response, next)),
    );
  await stack(tuned.app, router, opened);

  resources.signal.throwIfAborted();
  const listener = new Listener(tuned, settings, given);
  resources.add(() => listener.stop(inFlight));
  const routesConnect = app.routes.some(({ method }) => method === 'CONNECT' || method === '*');
  const url = await starting(`${settings.host}:${settings.port}`, 'Stop what uses the address, or set PORT.', () =>
    listener.start(routesConnect),
  );
  return { url, express: tuned.app };
}
