import { stringify as formText, type ParsedUrlQueryInput } from 'node:querystring';
import { Readable } from 'node:stream';
import type { Request } from 'express';
import type { ResponseDescription, RouteDescription } from '../../../registry/description/description.js';
import { isNullable, isScalar } from '../../../registry/description/shape.js';
import { UsageError } from '../../../registry/errors/usage-error.js';
import {
  BYTES_TYPE,
  CSV_TYPE,
  EVENTS_TYPE,
  FORM_TYPE,
  isJsonType,
  JSON_TYPE,
  PROBLEM_TYPE,
  TEXT_TYPE,
} from '../../../registry/syntax/media-types.js';
import { notFound } from '../../core/http-error.js';
import type { Codecs } from '../../values/codecs.js';
import { mismatch, Mismatch, type Writer } from '../../values/scalar-writers.js';
import { TemporaryFile } from '../../values/temporary-file.js';
import type { UnfitValues } from '../../values/unfit-values.js';
import { UnfitRowError } from '../../values/unreadable.js';
import { Lines } from './lines.js';
import { FileBody, Reply } from './reply.js';
import { OMITTED_ROWS, type Answer } from './send.js';
import { byteStream, discard, eventStream, fileStream } from './streams.js';

type Encoder = (status: number, value: unknown) => Answer;

const withCharset = (mime: string): string =>
  mime.startsWith('text/') || mime === JSON_TYPE ? `${mime}; charset=utf-8` : mime;
const TEXT_HEADER = withCharset(TEXT_TYPE);

const isAsyncIterable = (value: object): value is AsyncIterable<unknown> => Symbol.asyncIterator in value;

/** Turns a handler's value into bytes, as one declared response, or none, says. */
export function encoderFor({ shape, mime }: Pick<ResponseDescription, 'shape' | 'mime'>, codecs: Codecs): Encoder {
  let compiled: Writer | undefined;
  const write: Writer = shape ? (value) => (compiled ??= codecs.responses.for(shape))(value) : codecs.writeAny;
  const declaredType = mime?.includes('*') ? undefined : mime && withCharset(mime);
  const isJson = mime === undefined || isJsonType(mime);
  const jsonType = declaredType ?? withCharset(JSON_TYPE);
  const isText = !shape || isScalar(shape, 'string');
  // Bytes would pass the filter by, so a response with a JSON type takes none.
  const takesBytes = !shape || !isJson;
  const writeEvent: Writer = (data) => (isText && typeof data === 'string' ? data : write(data));
  const lines = Lines.of({ shape, mime }, codecs);
  const expected = `text or bytes, to be sent as ${mime}${mime === CSV_TYPE ? ' (or rows, if @Returns names their type)' : ''}`;

  const special = (status: number, value: object): Answer | undefined => {
    if (value instanceof Uint8Array) return { status, contentType: declaredType ?? BYTES_TYPE, body: value };
    if (value instanceof ArrayBuffer) return special(status, new Uint8Array(value));
    if (value instanceof Blob || value instanceof TemporaryFile)
      return { status, contentType: declaredType ?? BYTES_TYPE, stream: byteStream(value.stream()) };
    if (value instanceof FileBody)
      return { status, contentType: mime === BYTES_TYPE ? undefined : declaredType, stream: fileStream(value) };
    if (lines && Array.isArray(value)) return { status, contentType: declaredType, body: lines.whole(value) };
    if (!isAsyncIterable(value)) return undefined;
    const isBytes = value instanceof Readable ? !value.readableObjectMode : value instanceof ReadableStream;
    const isEvents = !isBytes && (mime === EVENTS_TYPE || (mime === undefined && !(value instanceof Readable)));
    if (isEvents) return { status, contentType: withCharset(EVENTS_TYPE), stream: eventStream(value, writeEvent) };
    const stream = lines && !(isBytes && value instanceof Readable) ? lines.stream(value) : byteStream(value);
    return { status, contentType: declaredType ?? BYTES_TYPE, stream };
  };

  return (status, value) => {
    if (value === null && !(shape && isNullable(shape))) return { status };
    if (typeof value === 'object' && value !== null) {
      const answer = takesBytes ? special(status, value) : undefined;
      if (answer) return answer;
      if (isAsyncIterable(value) || value instanceof FileBody)
        return mismatch('the declared JSON, not a stream', value);
    }
    if (typeof value === 'string' && (mime === undefined || (!isJson && mime !== FORM_TYPE)))
      return { status, contentType: declaredType ?? TEXT_HEADER, body: value };
    if (isJson) return { status, contentType: jsonType, body: write(value) };
    if (mime === FORM_TYPE) return { status, contentType: mime, body: formBody(write(value)) };
    return typeof value === 'object'
      ? mismatch(expected, value)
      : { status, contentType: declaredType, body: write(value) };
  };
}

function formBody(json: string): string {
  const flatten = (value: unknown): unknown =>
    Array.isArray(value) ? value.map(flatten) : typeof value === 'object' && value ? JSON.stringify(value) : value;
  const entries = Object.entries(JSON.parse(json) as object).map(([name, value]) => [name, flatten(value)]);
  return formText(Object.fromEntries(entries) as ParsedUrlQueryInput);
}

export function replyAnswer({ status, body, headers, cookies, downloadAs }: Reply, encode: Encoder): Answer {
  if (!Number.isInteger(status) || status < 200 || status > 599)
    throw new UsageError('INVALID_ARGUMENT', `reply() cannot have the status ${status}.`);
  const isBodiless = body === undefined || status === 204 || status === 205 || status === 304;
  if (isBodiless) discard(body);
  return { ...(isBodiless ? { status } : encode(status, body)), headers, cookies, downloadAs };
}

/** Decides what each thing that a route's handler or guard may return becomes. */
export class RouteAnswers {
  private readonly encoders = new Map<number, Map<string, Encoder>>();
  private readonly encodeSuccess: Encoder;
  private readonly encodeAny: Encoder;
  private readonly negotiates: boolean;
  private readonly unfit: UnfitValues;

  constructor(
    private readonly route: RouteDescription,
    codecs: Codecs,
  ) {
    // Errors that Corbel itself sends have their own path; a `reply` with such a status is sent as it is.
    for (const response of route.responses.filter(({ mime, isImplied }) => mime !== PROBLEM_TYPE && !isImplied)) {
      const byType = this.encoders.get(response.status) ?? new Map<string, Encoder>();
      this.encoders.set(response.status, byType.set(response.mime ?? '', encoderFor(response, codecs)));
    }
    this.unfit = codecs.unfit;
    this.encodeSuccess = encoderFor(route.success, codecs);
    this.encodeAny = encoderFor({}, codecs);
    this.negotiates = (this.encoders.get(route.success.status)?.size ?? 0) > 1;
  }

  of(value: unknown, request: Request): Answer {
    try {
      const { written, omitted } = this.unfit.omitting(() =>
        value instanceof Reply ? replyAnswer(value, this.encoder(value.status, request)) : this.plain(value, request),
      );
      return omitted === 0 ? written : { ...written, headers: { ...written.headers, [OMITTED_ROWS]: `${omitted}` } };
    } catch (error) {
      discard(value instanceof Reply ? value.body : value);
      if (!(error instanceof Mismatch)) throw error;
      const misfit = this.unfit.causeOf(error);
      if (misfit) throw new UnfitRowError(misfit);
      throw new UsageError(
        'RESPONSE_MISMATCH',
        `${this.route.label}: ${['result', ...error.path].join('.')} ${error.message}.`,
      );
    }
  }

  private plain(value: unknown, request: Request): Answer {
    const { status, shape, untyped } = this.route.success;
    if (value === null && !(shape && isNullable(shape))) throw notFound();
    if (value === undefined) {
      if (this.encoders.has(204) && (shape || status === 200)) return { status: 204 };
      if (shape) throw notFound();
      return { status: untyped && status === 200 ? 204 : status };
    }
    if (!shape && !untyped) {
      discard(value);
      return { status };
    }
    return (this.negotiates ? this.encoder(status, request) : this.encodeSuccess)(status, value);
  }

  private encoder(status: number, request: Request): Encoder {
    const byType = this.encoders.get(status);
    // An undeclared success is still filtered, so that reply(201, user) cannot leak what reply(200, user) hides.
    if (!byType) return status < 300 ? this.encodeSuccess : this.encodeAny;
    const encoders = [...byType.values()];
    if (encoders.length === 1) return encoders[0] as Encoder;
    request.res?.vary('Accept');
    // As they are sent, or `Accept: text/csv; charset=utf-8` would match none.
    const types = [...byType.keys()].map(withCharset);
    return (encoders[types.indexOf(request.accepts(types) || '')] ?? encoders[0]) as Encoder;
  }
}
