import type { AppDescription } from '../../registry/description/description.js';
import { isPlainObject } from '../../registry/json/plain-object.js';
import { requirementsIn } from '../compose/checks.js';
import { operationsIn } from '../pieces/operations.js';
import type { Tree } from '../pieces/piece.js';
import { dereference } from '../pieces/references.js';
import { identityOf, listAt, mapAt, merge } from '../pieces/tree.js';
import type { DocumentSettings, Recorded } from './from-records.js';
import { statusText } from './responses.js';
import { requirementsOf, securitySchemesOf } from './security.js';

// These fill in, on a merged document and in place, what none of its pieces has said.

/** Only now that references can be followed does it show that one names a parameter which is already in the list. */
function completeParameters(parameters: readonly unknown[], document: Tree): unknown[] {
  const identities = parameters.map((parameter) => identityOf(dereference(document, parameter)));
  const counts = new Map<string | undefined, number>();
  for (const identity of identities) if (identity) counts.set(identity, (counts.get(identity) ?? 0) + 1);
  const isRepeated = (index: number): boolean => (counts.get(identities[index]) ?? 0) > 1;
  const written = parameters.map((parameter, index) =>
    isRepeated(index) ? dereference(document, parameter) : parameter,
  );
  return merge<unknown[]>([], written).map((parameter) => {
    if (!isPlainObject(parameter) || '$ref' in parameter) return parameter;
    const schema = parameter.content ? undefined : (parameter.schema ?? { type: 'string' });
    return { ...parameter, ...(parameter.in === 'path' && { required: true }), schema };
  });
}

/** Adds what OpenAPI demands and a writer would leave out. */
export function completeOperations(document: Tree): void {
  for (const { item, operation } of operationsIn(document)) {
    for (const holder of [item, operation])
      if (Array.isArray(holder.parameters)) holder.parameters = completeParameters(holder.parameters, document);
    operation.responses ??= { 200: {} };
    const responses = mapAt(operation, 'responses');
    for (const [status, written] of Object.entries(responses).filter(([key]) => !key.startsWith('x-'))) {
      const response = typeof written === 'string' ? { description: written } : (written ?? {});
      if (isPlainObject(response) && !('$ref' in response))
        responses[status] = { ...response, description: response.description ?? statusText(status) };
    }
  }
}

export function addDefaultTags(
  document: Tree,
  app: AppDescription | undefined,
  defaults: Recorded['defaultTags'] | undefined,
): void {
  const { apiName, apiDescription } = app?.options.openapi ?? {};
  const used = new Map<unknown, object>();
  for (const { method, path, operation } of operationsIn(document)) {
    const fallback =
      defaults?.get(`${method} ${path}`) ??
      (apiName === undefined ? undefined : { name: apiName, description: apiDescription });
    if (fallback && listAt(operation, 'tags').length === 0) operation.tags = [fallback.name];
    for (const name of listAt(operation, 'tags'))
      if (!used.has(name)) used.set(name, name === fallback?.name ? (fallback as object) : { name });
  }
  const written = listAt(document, 'tags');
  // Written tags keep their order and their words, and come first.
  if (used.size > 0) document.tags = merge(merge(written, [...used.values()], 'tags'), written, 'tags');
}

export function addSecurity(document: Tree, app: AppDescription, settings: DocumentSettings): void {
  const required = requirementsIn(document);
  const scopes = new Set(
    required.flatMap(([scheme, listed]) => (scheme === 'oauth2' && Array.isArray(listed) ? listed.map(String) : [])),
  );
  const schemes = securitySchemesOf(settings, app.hooks, [...scopes].sort());
  const wanted = Object.entries(schemes).filter(
    ([name]) => required.some(([scheme]) => scheme === name) || name === 'oauth2' || name === 'oidc',
  );
  if (wanted.length > 0)
    document.components = merge(
      { ...mapAt(document, 'components'), securitySchemes: Object.fromEntries(wanted) },
      document.components,
    );
  if (document.security !== undefined || app.routes.every(({ access }) => access.kind === 'open')) return;
  // A route that the app's rules do not cover must not seem to be covered by the global requirement.
  for (const { operation } of operationsIn(document)) operation.security ??= [];
  document.security = requirementsOf({ kind: 'secured', rules: [] }, Object.keys(schemes));
}
