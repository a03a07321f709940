import { parsePath } from '../../registry/syntax/route-path.js';
import { starting } from '../core/starting.js';
import { Pipeline, type Handler } from '../http/pipeline.js';
import type { Endpoint } from '../http/router.js';
import type { Serving } from '../subject/subject.js';
import type { Blueprint } from './blueprint.js';
import type { Container } from './container.js';
import type { OpenSubjects } from './open-subjects.js';

export async function controllerEndpoints(
  { app, codecs, settings }: Blueprint,
  container: Container,
  subjects: OpenSubjects,
): Promise<Endpoint[]> {
  const endpoints: Endpoint[] = [];
  for (const route of app.routes) {
    const pipeline = new Pipeline(route, { codecs, limits: settings.limits });
    const controller = container.get(route.controller) as Record<string, Handler>;
    const written = controller[route.member] as Handler;
    const handler = subjects.handler(route) ?? written;
    const steps = await starting(route.label, "Mend its guard's data function.", () =>
      pipeline.steps(controller, handler, subjects.steps(route)),
    );
    endpoints.push({ method: route.method, path: route.path, steps });
  }
  return endpoints;
}

export function builtInEndpoints(routes: Required<Serving>['routes'], subjects: OpenSubjects): Endpoint[] {
  return routes.map(({ path, access, serve }) => {
    const { withCaller, beforeGuards, beforeHandler } = subjects.steps({ access, bindings: [] });
    return { method: 'GET', path: parsePath(path), steps: [...withCaller, ...beforeGuards, ...beforeHandler, serve] };
  });
}
