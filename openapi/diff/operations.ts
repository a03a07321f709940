import { OPENAPI_METHODS, UNKNOWN_QUERY } from '../pieces/operations.js';
import { unreadOf, type Unread } from './keywords.js';
import { contentOf, parameterOf, responseOf, type Content, type Parameter, type Response } from './messages.js';
import { addressesOf } from './servers.js';
import { objectOf, type Json, type Source } from './source.js';

/** An operation with its references followed and what it inherits filled in. The maps' keys ignore spelling. */
export interface Operation {
  where: string;
  /** As it stands in the document, by which a callback that leads back to itself is recognised. */
  written: unknown;
  id?: string;
  deprecated: boolean;
  parameters: ReadonlyMap<string, Parameter>;
  refusesUnknownQuery: boolean;
  body?: { required: boolean; content: Content; unread: Unread };
  responses: ReadonlyMap<string, Response>;
  security: unknown;
  addresses: readonly string[];
  callbacks: () => Operations;
  unread: Unread;
}

export type Operations = ReadonlyMap<string, Operation>;

/** A path item, under a path, a webhook's name or a callback's URL. */
interface Site {
  item: unknown;
  /** Equal for the same site in both documents. */
  key: string;
  /** How its operations are named, before and after the method. */
  prefix: string;
  name: string;
  isPath: boolean;
}

const PLACEHOLDER = /\{[^}]*\}/g;
const withoutExtensions = (entries: [string, unknown][]): [string, unknown][] =>
  entries.filter(([key]) => !key.startsWith('x-')).sort(([a], [b]) => (a < b ? -1 : 1));

function parametersOf(owners: Json[], site: Site, where: string, source: Source): Map<string, Parameter> {
  const placeholders: string[] = (site.isPath && site.name.match(PLACEHOLDER)) || [];
  const parameters = new Map<string, Parameter>();
  for (const each of owners.flatMap((owner) => source.items(owner.parameters, `the parameters of ${where}`))) {
    const written = source.resolve(each, `a parameter of ${where}`);
    const { in: place, name: given } = written;
    if (typeof place !== 'string' || (typeof given !== 'string' && typeof given !== 'number'))
      source.refuse(`has a parameter without "name" or "in" in ${where}`);
    const name = String(given);
    const position = place === 'path' ? placeholders.indexOf(`{${name}}`) : -1;
    const key = position >= 0 ? position : place === 'header' ? name.toLowerCase() : name;
    parameters.set(`${place} ${key}`, parameterOf(written, `${place} parameter ${name}`, where, source));
  }
  return parameters;
}

function callbacksOf({ callbacks }: Json, where: string, source: Source): Operations {
  const sites = source.entries(callbacks, `the callbacks of ${where}`).flatMap(([name, callback]) =>
    withoutExtensions(Object.entries(source.resolve(callback, `the callback ${name} of ${where}`))).flatMap(
      // A reference may have these two beside it. A callback's name never reaches the wire.
      ([url, item]): Site[] =>
        url === 'summary' || url === 'description'
          ? []
          : [{ item, key: url, prefix: `callback ${name} `, name: url, isPath: false }],
    ),
  );
  return operationsAt(sites, source);
}

function operationOf(value: unknown, item: Json, site: Site, where: string, source: Source): Operation {
  const { root } = source;
  const written = source.resolve(value, where);
  const body = written.requestBody ? source.resolve(written.requestBody, `the body of ${where}`) : undefined;
  const responses = withoutExtensions(source.entries(written.responses, `the responses of ${where}`));
  return {
    where,
    written: value,
    id: typeof written.operationId === 'string' ? written.operationId : undefined,
    deprecated: written.deprecated === true,
    parameters: parametersOf([item, written], site, where, source),
    refusesUnknownQuery: written[UNKNOWN_QUERY] === 'reject',
    body: body && {
      required: body.required === true,
      content: contentOf(body, where, source),
      unread: unreadOf(body, 'body', source),
    },
    responses: new Map(
      responses.map(([status, response]) => [
        status.replace(/xx$/, 'XX'),
        responseOf(source.resolve(response, `response ${status} of ${where}`), where, source),
      ]),
    ),
    security: written.security ?? root.security,
    addresses: addressesOf([written, item, ...(site.isPath ? [root] : [])], source),
    callbacks: () => callbacksOf(written, where, source),
    unread: new Map([
      ...unreadOf({ jsonSchemaDialect: root.jsonSchemaDialect, ...item }, 'pathItem', source),
      ...unreadOf(written, 'operation', source),
    ]),
  };
}

function operationsAt(sites: readonly Site[], source: Source): Operations {
  const operations = new Map<string, Operation>();
  for (const site of sites) {
    const item = source.resolve(site.item, `${site.prefix || 'the path '}${site.name}`);
    const methods = [
      ...Object.entries(item).filter(([key]) => OPENAPI_METHODS.includes(key) || key === 'query'),
      ...Object.entries({ ...objectOf(item['x-additionalOperations']), ...objectOf(item.additionalOperations) }),
    ];
    for (const [name, value] of methods) {
      const key = `${site.key} ${name.toUpperCase()}`;
      const where = `${site.prefix}${name.toUpperCase()} ${site.name}`;
      // Two callbacks may share a URL, and documents have paths that differ only in their parameters' names.
      const isShared = operations.has(key);
      operations.set(isShared ? `${key} ${where}` : key, operationOf(value, item, site, where, source));
    }
  }
  return operations;
}

export function pathsOf(source: Source): Operations {
  const sites = withoutExtensions(source.entries(source.root.paths, 'paths')).map(([name, item]): Site => ({
    item,
    key: name.replace(PLACEHOLDER, '{}'),
    prefix: '',
    name,
    isPath: true,
  }));
  return operationsAt(sites, source);
}

/** OpenAPI 3.0 has no key for webhooks, so its documents use an extension. */
export function webhooksOf(source: Source): Operations {
  const sites = source
    .entries(source.root.webhooks ?? source.root['x-webhooks'], 'webhooks')
    .map(([name, item]): Site => ({ item, key: name, prefix: 'webhook ', name, isPath: false }));
  return operationsAt(sites, source);
}
