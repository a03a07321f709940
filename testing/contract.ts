import { inspect } from 'node:util';
import type { ValidateFunction } from 'ajv';
import { createAjv } from '../lib/values/ajv.js';
import { issuesOf } from '../lib/values/ajv-issues.js';
import { operationKey, operationsIn, type PlacedOperation } from '../openapi/pieces/operations.js';
import type { Tree } from '../openapi/pieces/piece.js';
import { dereference } from '../openapi/pieces/references.js';
import { mapAt } from '../openapi/pieces/tree.js';
import { UNEXPECTED_ERROR } from '../openapi/records/responses.js';
import type { RouteDescription } from '../registry/description/description.js';
import { escapePattern } from '../registry/syntax/escape-pattern.js';
import { isJsonType } from '../registry/syntax/media-types.js';
import { mediaTypeOf, type TestResponse } from './client.js';

const MAX_SHOWN_ISSUES = 10;

interface Candidate extends PlacedOperation {
  pattern: RegExp;
  /** Sorts the most specific path first, as the router would try them. */
  rank: string;
}

function candidateOf(placed: PlacedOperation, takesRest: boolean): Candidate {
  const pieces = placed.path.split(/\{[^}]*\}/).map(escapePattern);
  const source = pieces.join('[^/]+').replace(/\[\^\/\]\+$/, takesRest ? '.+' : '$&');
  const rank = placed.path.replace(/\{[^}]*\}/g, '\u{e000}').replace(/\u{e000}$/u, takesRest ? '\u{e002}' : '\u{e001}');
  return { ...placed, pattern: new RegExp(`^${source.replace(/\/$/, '')}/?$`), rank };
}

function decoded(path: string): string {
  try {
    return decodeURI(path);
  } catch {
    return path;
  }
}

/** An app's document, as something to hold its responses to. */
export class Contract {
  private readonly candidates: Candidate[];
  private readonly validators = new Map<unknown, ValidateFunction>();
  private readonly ajv = createAjv({ allErrors: true });

  constructor(
    private readonly document: Tree,
    routes: readonly RouteDescription[],
  ) {
    const wildcards = new Set(
      routes
        .filter(({ path }) => path.key.endsWith('*'))
        .map(({ path }) => operationKey({ method: '', path: path.text })),
    );
    const candidates = operationsIn(document).map((placed) =>
      candidateOf(placed, wildcards.has(operationKey({ ...placed, method: '' }))),
    );
    this.candidates = candidates.sort((a, b) => (a.rank < b.rank ? -1 : 1));
  }

  get operations(): string[] {
    return operationsIn(this.document).map(({ method, path }) => `${method} ${path}`);
  }

  /** The operation that a request reached, with how the response differs from it. Undefined if none is documented. */
  judge(
    method: string,
    path: string,
    response: TestResponse,
  ): { operation: string; differences: string[] } | undefined {
    const find = (wanted: string): Candidate | undefined =>
      this.candidates.find((each) => each.method === wanted && each.pattern.test(decoded(path)));
    const found = find(method) ?? (method === 'HEAD' ? find('GET') : undefined);
    return (
      found && {
        operation: `${found.method} ${found.path}`,
        differences: this.differences(found.operation, response, method === 'HEAD'),
      }
    );
  }

  private differences(operation: Tree, { status, headers, body }: TestResponse, isHead: boolean): string[] {
    const responses = mapAt(operation, 'responses');
    const written = (responses[status] ?? responses[`${String(status).charAt(0)}XX`] ?? responses.default) as
      Tree | undefined;
    if (!written)
      return [`The status ${status} is not documented. The document has ${Object.keys(responses).join(', ')}.`];
    // Every route's document has a 500, which must not let a crash pass for an answer.
    if (written.description === UNEXPECTED_ERROR && !('5XX' in responses || 'default' in responses))
      return ['The app failed, and the route does not declare a 500 of its own.'];
    const content = mapAt(dereference(this.document, written), 'content');
    const types = Object.keys(content);
    if (isHead || (body === undefined && (types.length === 0 || '*/*' in content))) return [];
    if (types.length === 0) return [`There is a body, but the document has none for ${status}.`];
    const type = mediaTypeOf(headers);
    const key = [type, type.replace(/\/.*/, '/*'), '*/*', 'application/octet-stream'].find(
      (candidate) => candidate in content,
    );
    if (key === undefined)
      return [
        `${body === undefined ? 'There is no body' : `The body is ${type}`}, but the document has ${types.join(', ')}.`,
      ];
    if (isJsonType(type) && Buffer.isBuffer(body)) return ['The body is not valid JSON.'];
    const { schema } = mapAt(content, key);
    const isCheckable = isJsonType(type) || (type === 'text/plain' && (schema as Tree | undefined)?.type === 'string');
    return schema && isCheckable ? this.schemaDifferences(schema, body) : [];
  }

  private schemaDifferences(schema: object, body: unknown): string[] {
    const validate =
      this.validators.get(schema) ?? this.ajv.compile({ ...schema, components: this.document.components });
    this.validators.set(schema, validate);
    if (validate(body)) return [];
    return issuesOf(validate.errors ?? [])
      .slice(0, MAX_SHOWN_ISSUES)
      .map(({ path, message }) => {
        const found = path.reduce((value: unknown, key) => (value as Tree | undefined)?.[key], body);
        return `${['body', ...path].join('.')} ${message}${found === undefined ? '' : `, but is ${inspect(found, { depth: 1 })}`}`;
      });
  }
}
