import type { RouteDescription } from '../../registry/description/description.js';
import type { Report } from '../../registry/errors/report.js';
import { casings } from '../../registry/syntax/casings.js';
import type { PathTemplate } from '../../registry/syntax/route-path.js';
import { OPENAPI_METHODS } from '../pieces/operations.js';

/** Where one route stands in the document. `@Any` stands in several places. */
export interface Placement {
  route: RouteDescription;
  /** In lower case. */
  method: string;
  /** OpenAPI allows one spelling of a path, so routes that name its parameters differently share the first one's. */
  path: PathTemplate;
  operationId: string;
}

/** An id grows only by what it takes to be unique, and never depends on the order of declaration. */
function distinguish(placements: readonly Placement[], suffixOf: (placement: Placement) => string): void {
  const counts = new Map<string, number>();
  for (const { operationId } of placements) counts.set(operationId, (counts.get(operationId) ?? 0) + 1);
  for (const placement of placements)
    if (counts.get(placement.operationId) !== 1) placement.operationId += `_${suffixOf(placement)}`;
}

/** `/a/<x>` and `/a/*x` are two routes, but OpenAPI has no wildcards and so only one place for them. */
function withoutShadowed(candidates: readonly Placement[], report: Report): Placement[] {
  const keyOf = ({ method, path }: Placement): string => `${method} ${path.text}`;
  const isWildcard = ({ route }: Placement): boolean => route.path.key.endsWith('*');
  const plain = new Set(candidates.filter((placement) => !isWildcard(placement)).map(keyOf));
  return candidates.filter((placement) => {
    const isShadowed = isWildcard(placement) && plain.has(keyOf(placement));
    if (isShadowed)
      report.warnings.push(
        `${placement.route.label} is not in the document, where its wildcard would read as ${placement.path.text}.`,
      );
    return !isShadowed;
  });
}

export function placeRoutes(routes: readonly RouteDescription[], report: Report): Placement[] {
  const explicit = new Set(routes.map(({ method, path }) => `${method.toLowerCase()} ${path.key}`));
  const spellings = new Map<string, PathTemplate>();
  // A duplicate route is a mistake that has been reported already.
  const distinct = new Map(routes.map((route) => [`${route.method} ${route.path.key}`, route]));
  const candidates = [...distinct.values()].flatMap((route) => {
    const spellingKey = route.path.key.replace('*', '{}');
    const path = spellings.get(spellingKey) ?? route.path;
    spellings.set(spellingKey, path);
    const isFree = (method: string): boolean =>
      !explicit.has(`${method === 'head' && explicit.has(`get ${route.path.key}`) ? 'get' : method} ${route.path.key}`);
    const methods = route.method === '*' ? OPENAPI_METHODS.filter(isFree) : [route.method.toLowerCase()];
    // A method that calls a generated operation keeps its id, on which generated clients rest.
    const operationId = `${route.controller.name}_${route.crud?.operation ?? route.member}`;
    return methods.map((method) => ({ route, method, path, operationId }));
  });
  const placements = withoutShadowed(candidates, report);
  distinguish(placements, ({ method }) => method);
  distinguish(placements, ({ route }) => casings.snake_case(route.path.text.replaceAll('{', 'by_')));
  distinguish(placements, ({ route }) => Buffer.from(route.path.key).toString('hex'));
  return placements;
}
