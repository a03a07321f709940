import type { OutgoingHttpHeaders } from 'node:http';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Exchange, Outgoing } from '../../http/exchange/exchange.js';
import { RequestSession } from '../../security/sessions/request-session.js';
import type { KeptAnswer } from './kept-answer.js';

type Headers = Record<string, string[]>;
type Method = (...args: unknown[]) => unknown;

/** They describe one attempt or one connection. */
const NOT_KEPT = /^(connection|content-length|date|keep-alive|trailer|transfer-encoding|x-request-id)$/;
const SHARED_LISTS = /^(vary|access-control-expose-headers)$/;

function listed(headers: OutgoingHttpHeaders): Headers {
  const entries = Object.entries(headers).map(([given, value = []]) => {
    const [name, lines] = [given.toLowerCase(), [value].flat().map(String)];
    return [name, SHARED_LISTS.test(name) ? lines.flatMap((line) => line.split(/\s*,\s*/)) : lines] as const;
  });
  return Object.fromEntries(entries);
}

/** `writeHead` takes an object, or a list of names and values in turn. */
function givenToWriteHead(given: unknown): Headers {
  if (!Array.isArray(given)) return typeof given === 'object' && given ? listed(given as OutgoingHttpHeaders) : {};
  const flat = (Array.isArray(given[0]) ? given.flat() : given) as (string | string[])[];
  const headers: Headers = {};
  for (let at = 0; at < flat.length; at += 2)
    (headers[String(flat[at]).toLowerCase()] ??= []).push(...[flat[at + 1] ?? []].flat().map(String));
  return listed(headers);
}

/**
 * Notes the answer of a handler, however it is sent. Headers that were set before the handler are left out, since
 * CORS, rate limits and middleware set them anew on a repeat.
 */
export class AnswerRecorder {
  private readonly earlier: Headers;
  private head: Omit<KeptAnswer, 'body'> | undefined;
  private readonly chunks: Uint8Array[] = [];
  private size = 0;
  private state: 'open' | 'whole' | 'lost' = 'open';

  constructor(
    private readonly exchange: Exchange,
    private readonly maxBytes: number,
  ) {
    this.earlier = listed(exchange.response.getHeaders());
    this.watchWrites();
    exchange.beforeSend((isSuccess, outgoing) => {
      if (!isSuccess) return undefined;
      if (outgoing) return this.take(outgoing);
      // Code that writes by itself has until the end of this turn to finish. After that, it is streaming.
      return this.state === 'open' ? nextTurn() : undefined;
    });
  }

  /** What there is to keep, at the commit. */
  finish(): KeptAnswer {
    const { status, headers } = this.noteHead(this.exchange.response.statusCode);
    // It is only set as the head is written. Without it, a repeated sign-up would succeed and log nobody in.
    const cookie = RequestSession.newCookieOf(this.exchange);
    if (cookie) headers['set-cookie'] = [headers['set-cookie'] ?? [], cookie].flat();
    const isKept = this.state === 'whole' && this.size + Buffer.byteLength(JSON.stringify(headers)) <= this.maxBytes;
    this.state = 'lost';
    const chunks = this.chunks.splice(0);
    if (isKept) return { status, headers, body: Buffer.concat(chunks) };
    const { location } = headers;
    return { status, headers: location && location.length <= this.maxBytes ? { location } : {} };
  }

  private take({ status, contentType, body, stream }: Outgoing): undefined {
    const isTyped = contentType === undefined || this.exchange.response.hasHeader('content-type');
    this.noteHead(status, isTyped ? {} : { 'content-type': [contentType] });
    if (stream) this.state = 'lost';
    else this.noteBytes(body, undefined, true);
    return undefined;
  }

  /** These wrappers are the outermost, so they see what was written before compression does. */
  private watchWrites(): void {
    const { response } = this.exchange;
    const methods = response as unknown as Record<'writeHead' | 'write' | 'end', Method>;
    for (const name of ['writeHead', 'write', 'end'] as const) {
      const send = methods[name];
      methods[name] = (...args) => {
        if (name === 'writeHead' && !this.head) this.noteHead(args[0] as number, givenToWriteHead(args.at(-1)));
        else if (name !== 'writeHead') {
          this.noteHead(response.statusCode);
          this.noteBytes(args[0], args[1], name === 'end');
        }
        return send.apply(response, args);
      };
    }
  }

  private noteHead(status: number, more: Headers = {}): Omit<KeptAnswer, 'body'> {
    if (this.head) return this.head;
    const headers: KeptAnswer['headers'] = {};
    for (const [name, values] of Object.entries({ ...listed(this.exchange.response.getHeaders()), ...more })) {
      const added = values.filter((value) => !this.earlier[name]?.includes(value));
      if (added.length === 0 || NOT_KEPT.test(name)) continue;
      // A replay appends these, and replaces any other.
      const kept = name === 'set-cookie' || SHARED_LISTS.test(name) ? added : values;
      headers[name] = kept.length === 1 ? (kept[0] as string) : kept;
    }
    return (this.head = { status, headers });
  }

  private noteBytes(chunk: unknown, encoding: unknown, isLast: boolean): void {
    if (this.state !== 'open') return;
    const charset = typeof encoding === 'string' ? (encoding as BufferEncoding) : 'utf8';
    if (typeof chunk === 'string' || chunk instanceof Uint8Array) {
      this.size += Buffer.byteLength(chunk, charset);
      if (this.size <= this.maxBytes) this.chunks.push(typeof chunk === 'string' ? Buffer.from(chunk, charset) : chunk);
    }
    this.state = this.size > this.maxBytes ? 'lost' : isLast ? 'whole' : 'open';
  }
}
