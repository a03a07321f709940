import type { AppDescription, RouteDescription } from '../description/description.js';
import type { ObjectShape } from '../description/shape.js';
import { Report } from '../errors/report.js';
import type { PathList, ServerApiOptions } from '../records/options.js';
import { ownRecord } from '../records/records.js';
import { lineage, type Class } from '../types/class.js';
import { CrudRoutes } from './crud-routes.js';
import { resolveHooks } from './hooks.js';
import { listedJobs, resolveJobs } from './jobs.js';
import { decoratedMembers, nearest } from './members.js';
import { namedTypes, typeParametersOf } from './named-types.js';
import { isModel } from './object-shapes.js';
import { circumstancesOf, ownStatuses, type Circumstances } from './own-statuses.js';
import { ProviderGraph } from './providers.js';
import { Responses, type DraftRoute } from './responses.js';
import { checkSharedBudgets } from './rate-limits.js';
import { checkDuplicateRoutes, checkMiddleware, checkUnrouted, routesOf } from './routes.js';
import { checkSchemaNames } from './schema-names.js';
import { ShapeResolver } from './shape-resolver.js';
import { commonTenantType } from './auto-columns.js';
import { Tables } from './tables.js';

const APP_OPTIONS = [
  'controllers',
  'controllersPath',
  'services',
  'jobs',
  'schemas',
  'middleware',
  'openapi',
  'database',
  'banner',
  'formatError',
  'errorType',
  'invalidInputStatus',
  'context',
  'settings',
];
const OPENAPI_OPTIONS = [
  'title',
  'version',
  'description',
  'apiName',
  'apiDescription',
  'authServer',
  'include',
  'input',
];

function optionsOf(api: Class, report: Report): ServerApiOptions {
  const options = typeof api === 'function' ? ownRecord(api)?.app : undefined;
  if (!options) {
    report.add(
      'NOT_AN_APP',
      typeof api === 'function' ? api.name : String(api),
      'This is not an app.',
      'Pass a class that has @ServerApi({ … }).',
    );
    report.throwIfAny();
    return {};
  }
  report.checkOptions(api.name, '@ServerApi', options, APP_OPTIONS);
  report.checkOptions(api.name, 'openapi', options.openapi, OPENAPI_OPTIONS);
  report.checkChoice(api.name, 'invalidInputStatus', options.invalidInputStatus?.toString(), ['400', '422']);
  checkMiddleware(options.middleware ?? [], api.name, report);
  return options;
}

function listedControllers(api: Class, options: ServerApiOptions, report: Report): Class[] {
  return (options.controllers ?? []).filter((controller, index) => {
    const declared = typeof controller === 'function' ? ownRecord(controller)?.controller : undefined;
    const where = typeof controller === 'function' ? controller.name : `${api.name}.controllers[${index}]`;
    if (!declared)
      report.add(
        'NOT_A_CONTROLLER',
        where,
        'It is listed as a controller but is not one.',
        'Add @Controller() to the class, and check its import.',
      );
    return declared;
  });
}

function listedServices(api: Class, { services = [] }: ServerApiOptions, report: Report): Class[] {
  return services.filter((service, index) => {
    if (typeof service === 'function' && ownRecord(service)?.service) return true;
    const where = typeof service === 'function' ? service.name : `${api.name}.services[${index}]`;
    report.add(
      'PROVIDER_MISSING',
      where,
      'It is listed as a service but is not one.',
      'Add @Service() to the class, and check its import.',
    );
    return false;
  });
}

function controllerRoutes(
  controller: Class,
  options: ServerApiOptions,
  shapes: ShapeResolver,
  tables: Tables,
): DraftRoute[] {
  shapes.report.checkOptions(controller.name, '@Controller', ownRecord(controller)?.controller, [
    'prefix',
    'version',
    'name',
  ]);
  const crud = new CrudRoutes(controller, options, shapes, tables);
  const written = decoratedMembers(controller).flatMap((member) => {
    const isRouted = nearest(member, (record) => record.routes).length > 0;
    if (isRouted) return routesOf(member, options, shapes, crud);
    checkUnrouted(member, shapes.report);
    return [];
  });
  return crud.completed(written);
}

function withOwnResponses(
  { conduct, lateOverrides, ...route }: DraftRoute,
  circumstances: Circumstances,
  options: ServerApiOptions,
  shapes: ShapeResolver,
): RouteDescription {
  const responses = new Responses(route, options, shapes, [...route.responses]);
  return { ...route, responses: responses.complete(ownStatuses(route, conduct, circumstances), lateOverrides) };
}

function databaseUsesOf(target: Class, report: Report): AppDescription['databaseUses'] {
  return lineage(target).flatMap((owner) => {
    const record = ownRecord(owner);
    const places = [
      [owner.name, record] as const,
      ...[...(record?.methods ?? [])].map(([name, method]) => [`${owner.name}.${name}`, method] as const),
    ];
    return places.flatMap(([where, shared]) => {
      if (!shared?.database) return [];
      report.checkOptions(where, '@Database', shared.database, ['name', 'error']);
      return { name: shared.database.name, where, optional: shared.database.error !== undefined };
    });
  });
}

/** Shapes for classes first met in a result. Their mistakes cannot stop a boot that is over, so nobody reads the report. */
function lateModels(): (type: Class) => ObjectShape | undefined {
  const shapes = new ShapeResolver(new Report());
  const known = new WeakMap<Class, ObjectShape | undefined>();
  return (type) => {
    if (!known.has(type))
      known.set(type, isModel(type) ? (shapes.resolve(type, { where: type.name }) as ObjectShape) : undefined);
    return known.get(type);
  };
}

/** Finds the controllers in files. It is handed in, because the registry reads none. */
type ControllerLoader = (paths: PathList | undefined, where: string, report: Report) => Promise<Class[]>;

/** Reads the records of one app. Mistakes go to `report`; the description is only sound if there are none. */
export async function resolveApp(api: Class, report: Report, load: ControllerLoader): Promise<AppDescription> {
  const options = optionsOf(api, report);
  const shapes = new ShapeResolver(report);
  const listed = listedControllers(api, options, report);
  const controllers = [...new Set([...listed, ...(await load(options.controllersPath, api.name, report))])];
  const tables = new Tables(shapes);
  const routes = controllers.flatMap((controller) => controllerRoutes(controller, options, shapes, tables));
  checkDuplicateRoutes(routes, report);
  checkSharedBudgets(routes, report);

  const jobClasses = listedJobs(api, options, report);
  const graph = new ProviderGraph(
    [...controllers, ...listedServices(api, options, report), ...jobClasses, api],
    options.context,
    report,
  );
  const constructed = graph.providers.flatMap(({ target, factory }) => (factory ? [] : target));
  for (const target of constructed.filter((each) => !controllers.includes(each))) {
    for (const member of decoratedMembers(target)) checkUnrouted(member, report);
  }

  const hooks = resolveHooks(constructed, report);

  const generics = (options.schemas ?? []).filter((type): type is Class => typeParametersOf(type).length > 0);
  const schemas = (options.schemas ?? []).flatMap((type, index) =>
    generics.includes(type as Class) ? [] : shapes.resolve(type, { where: `${api.name}.schemas[${index}]` }),
  );
  const injected = graph.providers.flatMap(({ dependencies }) =>
    dependencies.flatMap((dependency) => (dependency.kind === 'repository' ? dependency.row : [])),
  );
  // A row that is only a route's type gets a table too, unless the app has no database to put it in.
  const mentioned = (options.database ? shapes.named : schemas).flatMap(
    (shape) => (shape.kind === 'object' && shape.model) || [],
  );
  for (const row of [...injected, ...mentioned]) tables.add(row);
  const finished = tables.finish();
  const databaseUses = constructed.flatMap((target) => databaseUsesOf(target, report));
  const runAppMethods = decoratedMembers(api)
    .filter((member) => member.methodLayers.some(({ record }) => record.runApp))
    .map((member) => member.name);
  const circumstances = circumstancesOf({ options, routes, hooks, tables: finished, databaseUses, runAppMethods });
  const completed = routes.map((route) => withOwnResponses(route, circumstances, options, shapes));
  checkSchemaNames(shapes.named, report);
  // Last, since an input is in no document and needs no table.
  const jobs = resolveJobs(jobClasses, graph.providers, shapes);
  return {
    api,
    options,
    routes: completed,
    providers: graph.providers,
    hooks,
    jobs,
    tables: finished,
    tenantType: commonTenantType(finished, report),
    databaseUses,
    schemas,
    types: namedTypes(shapes, generics),
    context: options.context && shapes.resolve(options.context, { where: `${api.name}.context` }),
    runAppMethods,
    document: ownRecord(api)?.document ?? [],
    modelOf: lateModels(),
  };
}
