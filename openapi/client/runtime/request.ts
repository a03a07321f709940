import { entriesOf, fieldsOf, jsonOf, textOf, urlEncoded } from './fields.js';
import { labelOf, type ApiOperation, type ApiRequest } from './operation.js';

/** A body of bytes. A `File` is a `Blob`. */
export type ApiBytes = Blob | ArrayBuffer | Uint8Array;

export const isJsonType = (type: string): boolean => /^[^;]*[/+]json\s*(;|$)/i.test(type);

function segmentOf(template: string, values: ReadonlyMap<string, unknown>, label: string): string {
  const separators = template.match(/(?<=\})[^{]+(?=\{)/g) ?? [];
  const segment = template.replace(/\{([^}]+)\}/g, (_, name: string) => {
    const text = textOf(name, values.get(name) ?? '');
    if (text === '') throw new TypeError(`${label} needs a value for "${name}".`);
    const separator = separators.find((between) => text.includes(between));
    if (separator)
      throw new TypeError(`${label} cannot take "${separator}" in "${name}", since that parts its values.`);
    return encodeURIComponent(text);
  });
  // A URL resolves these however they are escaped, and the call would reach another route.
  if (segment === '.' || segment === '..') throw new TypeError(`${label} cannot take "${segment}" in its path.`);
  return segment;
}

/** The path and the query string. Each value stays within its segment. */
export function targetOf(operation: ApiOperation, { path, query }: ApiRequest): string {
  const values = new Map(entriesOf(path));
  const segments = operation.path.split('/').map((template) => segmentOf(template, values, labelOf(operation)));
  const isReached = (rival: string): boolean =>
    rival.split('/').every((part, index) => part.includes('{') || part === decodeURIComponent(segments[index] ?? ''));
  const rival = operation.rivals?.find(isReached);
  if (rival) throw new TypeError(`${labelOf(operation)} cannot take these values, which would call ${rival}.`);
  const search = urlEncoded(query, operation);
  return segments.join('/') + (search && `?${search}`);
}

function multipartOf(body: unknown, operation: ApiOperation): FormData {
  const form = new FormData();
  for (const [key, value] of fieldsOf(body, operation, true)) if (value !== undefined) form.append(key, value);
  return form;
}

/** The body in a form that can be sent again, and its media type unless fetch must write that. */
export function contentOf(
  operation: ApiOperation,
  { body, contentType }: ApiRequest,
): { body?: string | Blob | FormData; type?: string } {
  const type = contentType ?? operation.sends;
  if (body === undefined || type === undefined) return {};
  if (body instanceof Blob || body instanceof ArrayBuffer || ArrayBuffer.isView(body)) {
    const blob = body instanceof Blob ? body : new Blob([body as ArrayBuffer]);
    if (!type.includes('*')) return { body: blob, type };
    if (blob.type === '' && type !== '*/*')
      throw new TypeError(`${labelOf(operation)} takes ${type}. Say which with contentType.`);
    return { body: blob, type: blob.type || 'application/octet-stream' };
  }
  if (type === 'multipart/form-data') return { body: multipartOf(body, operation) };
  if (type === 'application/x-www-form-urlencoded') return { body: urlEncoded(body, operation), type };
  return { body: isJsonType(type) ? jsonOf(body) : textOf('body', body), type };
}
