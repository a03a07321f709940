import type { Report } from '../../registry/errors/report.js';
import { isPlainObject } from '../../registry/json/plain-object.js';
import { locate, type Origin, type Tree } from '../pieces/piece.js';
import { rewrite } from '../pieces/tree.js';

/** What Swagger 2 writes on a parameter or a header, and OpenAPI 3 in its `schema`. */
const SCHEMA_KEYS =
  /^(type|format|items|default|enum|pattern|multipleOf|uniqueItems|(exclusiveM|m)(in|ax)imum|m(in|ax)(Length|Items))$/;
const STYLES = new Map<unknown, Tree>([
  ['csv', { explode: false }],
  ['multi', { explode: true }],
  ['ssv', { style: 'spaceDelimited', explode: false }],
  ['pipes', { style: 'pipeDelimited', explode: false }],
]);

type Warn = (word: string, message: string) => void;

function withSchema(written: Tree, warn: Warn): Tree {
  const { collectionFormat, ...rest } = written;
  const entries = Object.entries(rest);
  const moved = entries.filter(([key]) => SCHEMA_KEYS.test(key));
  if (moved.length === 0 || written.content || written.$ref) return written;
  const style = STYLES.get(
    collectionFormat ?? (written.type === 'array' && written.in === 'query' ? 'csv' : undefined),
  );
  if (collectionFormat !== undefined && !style)
    warn('collectionFormat', 'OpenAPI 3 has no style for this collectionFormat. Use csv, ssv, pipes or multi.');
  const own = typeof written.schema === 'string' ? { $ref: written.schema } : (written.schema as Tree | undefined);
  const schema = { ...(!own && !written.enum && { type: 'string' }), ...Object.fromEntries(moved), ...own };
  return { ...style, ...Object.fromEntries(entries.filter(([key]) => !SCHEMA_KEYS.test(key))), schema };
}

function parameter(written: unknown, warn: Warn): unknown {
  if (!isPlainObject(written) || typeof written.in !== 'string') return written;
  if (written.in !== 'body' && written.in !== 'formData') return withSchema(written, warn);
  warn(written.in, `OpenAPI 3 has no parameter in ${written.in}. Describe it under requestBody.`);
  return written;
}

const mapValues = (map: Tree, change: (value: unknown) => unknown): Tree =>
  Object.fromEntries(Object.entries(map).map(([key, value]) => [key, change(value)]));

function response(written: unknown, warn: Warn): unknown {
  if (!isPlainObject(written)) return written;
  if (written.schema !== undefined)
    warn('schema', 'In OpenAPI 3 the schema of a response stands under content and a media type. Move it there.');
  if (!isPlainObject(written.headers)) return written;
  const headers = mapValues(written.headers, (header) => (isPlainObject(header) ? withSchema(header, warn) : header));
  return { ...written, headers };
}

/** Converts the parameters and headers that are written as in Swagger 2, and warns of the forms that have no one meaning. */
export function withoutSwaggerForms(content: Tree, origin: Origin, report: Report): Tree {
  const warn: Warn = (word, message) => report.warnings.push(`${locate(origin, word)}: ${message}`);
  return rewrite(content, (value, [key, parent = '']) => {
    if (parent === 'properties' || parent === 'schemas' || parent.startsWith('x-') || !isPlainObject(value))
      return value;
    if (key === 'parameters' && parent !== 'components') return parameter(value, warn);
    if (key === 'parameters') return mapValues(value, (each) => parameter(each, warn));
    return key === 'responses' ? mapValues(value, (each) => response(each, warn)) : value;
  }) as Tree;
}
