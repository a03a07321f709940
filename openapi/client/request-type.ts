import { KEY_HEADER } from '../../registry/description/idempotency.js';
import { isPlainObject } from '../../registry/json/plain-object.js';
import { FORM_TYPE, isJsonType, MULTIPART_TYPE } from '../../registry/syntax/media-types.js';
import type { PlacedOperation } from '../pieces/operations.js';
import type { Tree } from '../pieces/piece.js';
import { dereference } from '../pieces/references.js';
import { identityOf, listAt, mapAt } from '../pieces/tree.js';
import { withListTypes, type Parameter } from './list-parameters.js';
import { commentOn, type SchemaTypes } from './schema-types.js';
import { block, docComment, keyOf, quoted } from './source-text.js';

const PLACES = { path: 'path', query: 'query', header: 'headers', cookie: 'cookies' };
/** The client or fetch writes these, so a route that needs one does not need it from the caller. */
const SUPPLIED_HEADERS = ['Accept', 'Authorization', 'Content-Length', 'Content-Type', 'Host', 'User-Agent'];

/** What one operation takes. */
export interface Inputs {
  parameters: Parameter[];
  body: Tree;
  /** The schema of the body by media type, the default first. */
  media: [type: string, schema: unknown][];
}

export const mediaOf = (holder: unknown): Inputs['media'] =>
  Object.entries(mapAt(holder, 'content')).map(([type, medium]) => [type, (medium as Tree | null)?.schema]);

export function inputsOf({ item, operation }: PlacedOperation, document: Tree, types: SchemaTypes): Inputs {
  const written = [item, operation].flatMap((holder) => listAt(holder, 'parameters'));
  const resolved = written.map((parameter) => dereference(document, parameter)).filter((one) => identityOf(one));
  const all = [...new Map(resolved.map((one) => [identityOf(one), one as Parameter])).values()].map(
    ({ type, ...parameter }): Parameter => ({ ...parameter, schema: parameter.schema ?? mediaOf(parameter)[0]?.[1] }),
  );
  const query = all.filter((parameter) => parameter.in === 'query');
  const body = dereference(document, operation.requestBody);
  return {
    parameters: [...all.filter((parameter) => parameter.in !== 'query'), ...withListTypes(query, types)],
    body: isPlainObject(body) ? body : {},
    media: mediaOf(body),
  };
}

export const isHeader = (parameter: Parameter, name: string): boolean =>
  parameter.in === 'header' && parameter.name.toLowerCase() === name.toLowerCase();

/** The names of the query parameters and form fields with a member or an item that could be of several types. */
export function untypedFields({ parameters, media }: Inputs, types: SchemaTypes): string[] {
  const isOpen = (schema: unknown): boolean => types.kindsOf(schema).filter((kind) => kind !== 'null').length !== 1;
  const partsOf = (schema: unknown): unknown[] =>
    types.alternativesOf(schema).flatMap(({ type, items, properties, additionalProperties: others }) => {
      if (type === 'array') return [items];
      return [...Object.values((properties ?? {}) as Tree), ...(others ? [others] : [])];
    });
  const isLoose = (schema: unknown): boolean =>
    isOpen(schema) || partsOf(schema).some((part) => isOpen(part) || partsOf(part).some(isOpen));
  const forms = media.filter(([type]) => type === FORM_TYPE || type === MULTIPART_TYPE);
  const fields = [
    ...parameters.filter((one) => one.in === 'query' && !one.type).map(({ name, schema }) => [name, schema] as const),
    ...forms.flatMap(([, schema]) => [...types.propertiesOf(schema)]),
  ];
  return fields.filter(([, schema]) => isLoose(schema)).map(([name]) => name);
}

function placeMembers(parameters: readonly Parameter[], isKeyed: boolean, types: SchemaTypes): string[] {
  // A browser sends the cookies.
  const supplied = isKeyed ? [...SUPPLIED_HEADERS, KEY_HEADER] : SUPPLIED_HEADERS;
  const isRequired = (one: Parameter): boolean =>
    one.required === true && one.in !== 'cookie' && !supplied.some((name) => isHeader(one, name));
  const memberOf = (one: Parameter): string => {
    const isInstant = (one.schema as Tree | undefined)?.format === 'date-time';
    const type = one.type ?? types.of(one.schema) + (isInstant ? ' | Date' : '');
    const tail = isRequired(one) ? `: ${type};` : `?: ${type} | undefined;`;
    const about =
      isKeyed && isHeader(one, KEY_HEADER) ? { description: 'The default is a new one for each call.' } : one;
    return commentOn(one.schema, about) + keyOf(one.name) + tail;
  };
  return Object.entries(PLACES).flatMap(([place, key]) => {
    const here = parameters.filter((parameter) => parameter.in === place);
    return here.length === 0 ? [] : `${key}${here.some(isRequired) ? '' : '?'}: ${block(here.map(memberOf))};`;
  });
}

function bodyMembers({ body, media }: Inputs, index: number, types: SchemaTypes): string[] {
  const [mime = '', schema] = media[index] ?? [];
  const written = types.of(schema);
  const isStructured = isJsonType(mime) || mime === FORM_TYPE || mime === MULTIPART_TYPE;
  const isBytes = written === 'Blob';
  const isText = !isStructured && !isBytes && !/^(string|number|boolean|')/.test(written);
  const type = isBytes ? 'ApiBytes' : isText ? 'string | ApiBytes' : written;
  // The service takes bytes under any name, unless it has declared one.
  const isOpen = mime.includes('*') || (isBytes && mime === 'application/octet-stream');
  return [
    `${docComment([body.description])}body${body.required === true ? '' : '?'}: ${type};`,
    ...(isOpen || media.length > 1
      ? [`contentType${index === 0 ? '?' : ''}: ${isOpen ? 'string' : quoted(mime)};`]
      : []),
  ];
}

/** The declaration of what a method takes, unless it takes nothing. */
export function requestDeclaration(name: string, inputs: Inputs, isKeyed: boolean, types: SchemaTypes): string {
  const members = placeMembers(inputs.parameters, isKeyed, types);
  const bodies = inputs.media.map((_, index) => bodyMembers(inputs, index, types));
  if (bodies.length <= 1) return `export interface ${name} ${block([...members, ...bodies.flat()])}`;
  const choice = bodies.map(block).join(' | ');
  return `export type ${name} = ${members.length === 0 ? choice : `${block(members)} & (${choice})`};`;
}
