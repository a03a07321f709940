import type { Response } from 'express';
import { CSV_TYPE, NDJSON_TYPE } from '../../../registry/syntax/media-types.js';
import type { Exchange } from '../exchange/exchange.js';
import type { Reply, ReplyHeaders } from './reply.js';

/** Tells a client that the lists of a response lack this many rows, which no longer fit their type. */
export const OMITTED_ROWS = 'X-Omitted-Rows';

const EXTENSIONS = new Map([
  [CSV_TYPE, '.csv'],
  [NDJSON_TYPE, '.ndjson'],
]);

/** A body that takes time to send. */
export interface Stream {
  /** Sends it. The status and headers are set, but not yet written. */
  send(exchange: Exchange): Promise<void>;
  /** Lets go of its source when it will not be sent. */
  discard(): void;
}

/** A response that is ready to go: nothing about it can still fail to serialise. */
export interface Answer {
  status: number;
  /** Applies unless the headers have one. */
  contentType?: string;
  body?: string | Uint8Array;
  stream?: Stream;
  headers?: ReplyHeaders;
  cookies?: Reply['cookies'];
  downloadAs?: string;
  /** The request failed, whatever the status says. */
  isFailure?: boolean;
}

/** Lists in which CORS and compression have entries of their own. */
const isShared = (name: string): boolean => ['vary', 'access-control-expose-headers'].includes(name.toLowerCase());

function offerDownload(response: Response, name: string, contentType: string = ''): void {
  const extension = EXTENSIONS.get(contentType.split(';')[0] ?? '') ?? '';
  // Express would keep only what follows the last slash, and would go by the name for the media type.
  const file = name.replace(/[/\\\p{Cc}\p{Cs}]/gu, '_');
  const type = response.getHeader('content-type');
  response.attachment(file.toLowerCase().endsWith(extension) ? file : file + extension);
  if (type === undefined) response.removeHeader('content-type');
  else response.setHeader('content-type', type);
}

function applyHeaders(response: Response, { headers, cookies, body, downloadAs, contentType }: Answer): void {
  if (downloadAs !== undefined) offerDownload(response, downloadAs, contentType);
  for (const [name, value] of Object.entries(headers ?? {})) {
    if (value === undefined) continue;
    const header = name.toLowerCase();
    if (header === 'location') response.location(String(value));
    else if (header === 'set-cookie' || isShared(header)) response.append(name, value as string[]);
    // Express adds the charset that a string is sent in.
    else if (header === 'content-type' && typeof body === 'string') response.set(name, String(value));
    else response.setHeader(name, value);
  }
  for (const { name, value, options } of cookies ?? []) response.cookie(name, value, options);
}

/** Undoes an answer that will not be sent, so that the error in its place carries nothing of it. */
function withdraw(response: Response, { headers, stream }: Answer): void {
  stream?.discard();
  if (!response.headersSent)
    for (const name of [...Object.keys(headers ?? {}), 'set-cookie']) if (!isShared(name)) response.removeHeader(name);
}

function write(exchange: Exchange, { status, contentType, body, stream }: Answer): void {
  const { response } = exchange;
  const type = contentType === undefined || response.hasHeader('content-type') ? undefined : contentType;
  if (stream) {
    response.statusCode = status;
    if (type) response.setHeader('content-type', type);
    stream.send(exchange).catch((error: unknown) => exchange.host.fail(exchange, error));
    return;
  }
  const headers: Record<string, string> = { 'x-request-id': exchange.requestId };
  if (type) headers['content-type'] = type;
  const isBodiless = status === 204 || status === 304 || (body === undefined && exchange.request.method === 'HEAD');
  if (!isBodiless) headers['content-length'] = `${body === undefined ? 0 : Buffer.byteLength(body)}`;
  response.writeHead(status, headers);
  response.end(body);
}

/** Commits or rolls back the request's work by the status, and only then sends the answer. */
export function send(exchange: Exchange, answer: Answer): void {
  exchange.isAnswered = true;
  // Before the commit, so that a header which cannot be sent still rolls the work back.
  try {
    if (answer.headers ?? answer.cookies) applyHeaders(exchange.response, answer);
  } catch (error) {
    withdraw(exchange.response, answer);
    throw error;
  }
  const settling = exchange.settle(answer.status < 400 && !answer.isFailure, answer);
  if (!settling) return write(exchange, answer);
  settling
    .then(() => write(exchange, answer))
    .catch((error: unknown) => {
      withdraw(exchange.response, answer);
      exchange.host.fail(exchange, error);
    });
}
