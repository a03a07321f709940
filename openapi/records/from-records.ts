import type { OperationObject, ParameterObject } from 'openapi3-ts/oas31';
import type { AppDescription, RouteDescription } from '../../registry/description/description.js';
import { shapesIn } from '../../registry/description/shape.js';
import type { Report } from '../../registry/errors/report.js';
import { fragmentsInCode } from '../../registry/records/records.js';
import type { DeclaredTypes } from '../compose/types.js';
import { documentWith, UNKNOWN_QUERY } from '../pieces/operations.js';
import type { FragmentDefinition, Piece } from '../pieces/piece.js';
import type { ClassNotes, MethodNotes } from '../scan/class-notes.js';
import { documentAdditions, operationAdditions } from './additions.js';
import { Components } from './components.js';
import { declaredTypes } from './declared-types.js';
import { withIdempotency } from './idempotency.js';
import { parametersOf, refusesUnknownQuery, requestBodyOf } from './inputs.js';
import { Notes } from './notes.js';
import { placeRoutes, type Placement } from './placement.js';
import { withRateLimitHeaders } from './rate-limit-headers.js';
import { responsesOf } from './responses.js';
import { rulesInWords } from './rule-words.js';
import { requirementsOf, securitySchemesOf, type SecuritySettings } from './security.js';

/** What the document takes from the settings. */
export interface DocumentSettings extends SecuritySettings {
  /** The service's address: absolute, or relative to the document. */
  serverUrl: string;
}

/** The app's part of the document. */
export interface Recorded {
  /** One piece an operation. They are complete: nothing in them needs resolving. */
  operations: Piece[];
  /** What decorators and doc comments add to those operations. */
  additions: Piece[];
  /** What decorators add beside them. */
  extras: Piece[];
  fragments: ReadonlyMap<string, FragmentDefinition>;
  types: DeclaredTypes;
  /** It grows as `types` is asked for more. */
  schemas: Components['schemas'];
  /** The tag of each operation that ends up with none, by method and path. */
  defaultTags: ReadonlyMap<string, { name: string; description?: string }>;
}

function summaryOf({ crud }: RouteDescription): string | undefined {
  const name = crud?.table.shape.name;
  const summaries = {
    list: `List ${name} rows`,
    get: `Get one ${name}`,
    create: `Create one ${name}`,
    update: `Change one ${name}`,
    remove: `Remove one ${name}`,
    history: `List the changes to one ${name}, oldest first`,
    changes: `Follow the changes to ${name} rows`,
  };
  return crud && summaries[crud.operation];
}

/** A `@Public` route offers its schemes as options only if it has a way to look at who calls. */
function ignoresCaller({ access, bindings, guards, crud, rateLimits }: RouteDescription): boolean {
  if (rateLimits.some(({ per }) => per !== 'ip')) return false;
  return access.kind === 'optional' && !crud && guards.length === 0 && bindings.every(({ kind }) => kind !== 'context');
}

function operationOf(
  { route, path, operationId }: Placement,
  schemes: readonly string[],
  components: Components,
  notes?: MethodNotes,
): OperationObject {
  const { bindings, success } = route;
  const noteOn = (index: number): string | undefined =>
    notes?.parameters[index - (route.crud?.ownBindingsFrom ?? 0)] ?? undefined;
  const described = ({ name, ...parameter }: ParameterObject, index: number): ParameterObject => {
    const note = noteOn(
      bindings.findIndex(
        (binding) => binding.kind === 'text' && binding.name === name && binding.source === parameter.in,
      ),
    );
    return { name: path.parameters[index]?.name ?? name, ...parameter, description: parameter.description ?? note };
  };
  const parameters = parametersOf(route, components).map(described);
  const body = bindings.find((binding) => binding.kind === 'body');
  const requestBody = body && requestBodyOf(body, components);
  const responses = route.responses.map((response) =>
    response === success ? { ...response, description: response.description ?? notes?.result } : response,
  );
  return {
    operationId,
    summary: summaryOf(route),
    description: rulesInWords(route),
    parameters: parameters.length > 0 ? parameters : undefined,
    [UNKNOWN_QUERY]: refusesUnknownQuery(route) ? 'reject' : undefined,
    requestBody: requestBody && {
      ...requestBody,
      description: requestBody.description ?? noteOn(bindings.indexOf(body)),
    },
    responses: withRateLimitHeaders(responsesOf(responses, components), route.rateLimits),
    security: ignoresCaller(route) ? [] : requirementsOf(route.access, schemes),
  };
}

export function readRecords(
  app: AppDescription,
  settings: DocumentSettings,
  classes: readonly ClassNotes[],
  report: Report,
): Recorded {
  const { apiName, apiDescription } = app.options.openapi ?? {};
  const notes = new Notes(classes);
  const sent = app.routes.flatMap(({ responses }) => responses.flatMap(({ shape }) => shape ?? []));
  const components = new Components(shapesIn([...sent, ...app.schemas]), notes);
  const schemes = Object.keys(securitySchemesOf(settings, app.hooks, []));
  const placements = placeRoutes(app.routes, report);
  const operations: Piece[] = [];
  const additions: Piece[] = [];
  const defaultTags = new Map<string, { name: string; description?: string }>();

  for (const placement of placements) {
    const { route, method, path } = placement;
    const hasMethod = !route.crud || route.crud.ownBindingsFrom !== undefined;
    const comment = hasMethod ? notes.ofMethod(route.controller, route.member) : undefined;
    operations.push({
      origin: { place: route.label },
      content: documentWith(
        method,
        path.text,
        withIdempotency(operationOf(placement, schemes, components, comment), placement),
      ),
    });
    if (comment)
      additions.push({ origin: comment.origin, content: documentWith(method, path.text, comment.operation) });
    additions.push(...operationAdditions(placement));
    const own = {
      name: route.controller.name.replace(/Controller$/, '') || 'default',
      description: notes.of(route.controller)?.description,
    };
    defaultTags.set(
      `${method.toUpperCase()} ${path.text}`,
      apiName === undefined ? own : { name: apiName, description: apiDescription },
    );
  }
  for (const shape of app.schemas) components.schemaOf(shape, 'output');

  // A fragment that is passed as an object is that very one, whatever else has since been given its name.
  const passed = [app, ...app.routes].flatMap(({ document }) =>
    document.flatMap((record) => (record.kind !== 'raw' && typeof record.fragment === 'object' ? record.fragment : [])),
  );
  const fragments = new Map([...fragmentsInCode(), ...passed].map((fragment) => [fragment.name, fragment]));
  const types = declaredTypes(app.types, components, notes);
  return {
    operations,
    additions,
    extras: documentAdditions(app),
    fragments,
    types,
    schemas: components.schemas,
    defaultTags,
  };
}
