import { REPLAYED_HEADER } from '../../registry/description/idempotency.js';
import { CSV_TYPE, EVENTS_TYPE, isJsonType, JSON_LINES_TYPES } from '../../registry/syntax/media-types.js';
import { scalarSchemas } from '../../registry/types/scalars.js';
import type { PlacedOperation } from '../pieces/operations.js';
import type { Tree } from '../pieces/piece.js';
import { dereference } from '../pieces/references.js';
import { mapAt } from '../pieces/tree.js';
import { mediaOf, type Inputs } from './request-type.js';
import type { ApiFormat } from './runtime/operation.js';
import type { SchemaTypes } from './schema-types.js';

const ANY_TYPE = '*/*';
const SCALAR_FORMATS: unknown[] = Object.values(scalarSchemas).flatMap((one) => ('format' in one ? one.format : []));

interface Answer {
  status: number;
  media: Inputs['media'];
}

/** One success, as a method reads it. */
export interface Success {
  status: number;
  format: ApiFormat;
  type: string;
  schema?: unknown;
}

/** What an operation gives when it is asked for one media type. */
export interface Variant {
  accept: string | undefined;
  successes: Success[];
}

export interface Outputs {
  /** The default first. */
  variants: Variant[];
  /** The type of the errors, and their statuses by the kind of body. */
  errorType: string;
  errors: number[];
  plainErrors: number[];
  /** The service stores the answer under an idempotency key. A header of that name alone would not promise it. */
  replays: boolean;
}

/** Only plain text is sent as it is. A UUID, an instant or a member of an enum is JSON, in its quotes. */
function eventFormat(schema: unknown, types: SchemaTypes): ApiFormat {
  const kinds = types.kindsOf(schema).filter((kind) => kind !== 'null');
  if (kinds.length > 0 && !kinds.includes('string')) return 'json';
  const isQuoted = types.alternativesOf(schema).some((one) => one.enum || SCALAR_FORMATS.includes(one.format));
  return kinds.length === 1 && !isQuoted ? 'text' : 'any';
}

function successOf({ status, media }: Answer, accept: string | undefined, types: SchemaTypes): Success {
  const [mime, schema] = media.find(([type]) => type === accept) ?? media[0] ?? [];
  const type = types.of(schema);
  if (mime === undefined) return { status, format: 'none', type: 'undefined' };
  if (mime === EVENTS_TYPE) return { status, format: eventFormat(schema, types), type };
  if (type === 'unknown' && media.some(([other]) => other === ANY_TYPE)) return { status, format: 'any', type };
  if (type !== 'Blob' && isJsonType(mime)) return { status, format: 'json', type, schema };
  if (type !== 'Blob' && JSON_LINES_TYPES.includes(mime))
    return { status, format: 'lines', type: `AsyncIterable<${type}>` };
  const isText = type !== 'Blob' && mime !== CSV_TYPE && (mime.startsWith('text/') || type === 'string');
  return isText ? { status, format: 'text', type: 'string' } : { status, format: 'download', type: 'ApiDownload' };
}

function variantsOf(answers: readonly Answer[], types: SchemaTypes): Variant[] {
  // It only redirects, or says nothing of its success.
  if (answers.length === 0)
    return [{ accept: undefined, successes: [{ status: 200, format: 'any', type: 'unknown' }] }];
  const offered = answers.find(({ media }) => media.length > 0)?.media.map(([type]) => type) ?? [];
  const accepts = offered.length === 0 || offered.includes(ANY_TYPE) ? [undefined] : offered;
  return accepts.map((accept) => ({ accept, successes: answers.map((answer) => successOf(answer, accept, types)) }));
}

function errorTypeOf(failures: readonly Answer[], types: SchemaTypes): string {
  const byBody = new Map<string, number[]>();
  for (const { status, media } of failures) {
    const bodies = media.map(([mime, schema]) => (isJsonType(mime) ? types.of(schema) : 'string'));
    const body = [...new Set(bodies)].join(' | ') || (status === 304 ? 'undefined' : 'unknown');
    byBody.set(body, [...(byBody.get(body) ?? []), status]);
  }
  return [...byBody].map(([body, statuses]) => `ApiErrors<${statuses.join(' | ')}, ${body}>`).join(' | ') || 'never';
}

export function outputsOf({ operation, method }: PlacedOperation, document: Tree, types: SchemaTypes): Outputs {
  const responses = Object.entries(mapAt(operation, 'responses'))
    .map(([key, response]) => [key.replace(/^2XX$/i, '200'), dereference(document, response)] as const)
    .filter(([key]) => /^[2-5]\d\d$/.test(key));
  const answers = [...new Map(responses)].map(([key, response]) => ({
    status: Number(key),
    media: method === 'HEAD' ? [] : mediaOf(response),
  }));
  const failures = answers.filter(({ status }) => status >= 300);
  const statusesWith = (isJson: boolean): number[] =>
    failures
      .filter(({ media }) => media.length === 0 || media.some(([mime]) => isJsonType(mime) === isJson))
      .flatMap(({ status }) => (isJson && status === 304 ? [] : status));
  return {
    variants: variantsOf(
      answers.filter(({ status }) => status < 300),
      types,
    ),
    errorType: errorTypeOf(failures, types),
    errors: statusesWith(true),
    plainErrors: statusesWith(false),
    replays: responses.some(([, response]) => REPLAYED_HEADER in mapAt(response, 'headers')),
  };
}
