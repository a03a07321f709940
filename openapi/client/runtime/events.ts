import { linesIn, MAX_LINE_LENGTH } from './bodies.js';
import { ApiCall, parseIfJson } from './call.js';
import { ApiNetworkError, isErrorOf } from './errors.js';
import type { ApiArguments, ApiOperation, ApiRequest } from './operation.js';
import { limitsOf, type ApiCallOptions, type ApiOptions } from './options.js';
import { ApiBackoff } from './retries.js';

export interface ApiEvent<TData> {
  /** `message`, unless the service names it. */
  event: string;
  data: TData;
  /** The stream's last id, to resume from with `Last-Event-ID`. */
  id: string | undefined;
}

export interface ApiEventMethod<TRequest, TData, TError> {
  /** It connects when the loop starts. Leaving the loop or aborting the signal ends it, without an error. */
  (...given: ApiArguments<TRequest>): AsyncGenerator<ApiEvent<TData>, void>;
  /** Whether this is one of the operation's documented errors. Its `status` then tells the type of its `body`. */
  isError(error: unknown): error is TError;
}

export interface ApiEventOperation extends ApiOperation {
  /** It reads `Last-Event-ID`. Any other stream would start again from its first event. */
  resumes?: boolean;
}

const ID_HEADER = 'Last-Event-ID';
/** A service sends a heartbeat every 15 seconds. */
const SILENCE_MS = 45_000;
/** A stream that was open outlasts a deployment or a change of networks. */
const RECONNECTING: ApiCallOptions = { retries: Infinity, maxWaitMs: 600_000 };

/** The fields of each frame. One that the stream ends within is dropped. */
async function* framesIn(stream: ReadableStream<Uint8Array>): AsyncGenerator<Map<string, string>, void> {
  let frame = new Map<string, string>();
  for await (const line of linesIn(stream)) {
    if (line === '') {
      yield frame;
      frame = new Map();
    }
    const [, name, value = ''] = /^(data|event|id|retry)(?:: ?(.*))?$/s.exec(line) ?? [];
    if (name === undefined) continue;
    const text = name === 'data' && frame.has(name) ? `${frame.get(name)}\n${value}` : value;
    if (text.length > MAX_LINE_LENGTH) throw new RangeError(`An event is longer than ${MAX_LINE_LENGTH} characters.`);
    frame.set(name, text);
  }
}

/** A header holds bytes, and an id goes back as UTF-8. */
const asBytes = (text: string): string =>
  Array.from(new TextEncoder().encode(text), (byte) => String.fromCharCode(byte)).join('');

async function* eventsOf(
  client: ApiOptions,
  operation: ApiEventOperation,
  request: ApiRequest = {},
  options: ApiCallOptions = {},
): AsyncGenerator<ApiEvent<unknown>, void> {
  const call = new ApiCall(client, operation, request, options);
  const format = Object.values(operation.returns)[0];
  const isAborted = (): boolean => call.signals.some(({ aborted }) => aborted);
  const open = async (response: Response, body: ReadableStream<Uint8Array>): Promise<typeof body | undefined> => {
    if (response.status === 204) return void (await body.cancel());
    if (/^text\/event-stream/i.test(response.headers.get('Content-Type') ?? '')) return body;
    throw await call.errorOf(response, body);
  };
  const onceOpen = operation.resumes ? limitsOf(client, RECONNECTING, options) : { ...call.limits, retries: 0 };
  let backoff = new ApiBackoff(call.limits, call.signals);
  let id = call.headers.get(ID_HEADER) ?? undefined;
  let retryMs = 0;
  for (let hasOpened = false; !isAborted();) {
    try {
      const body = await call.attempt(open, options.timeoutMs ?? Math.max(client.timeoutMs ?? 0, SILENCE_MS));
      if (!body) return;
      if (!hasOpened) backoff = new ApiBackoff(onceOpen, call.signals);
      hasOpened = true;
      for await (const frame of framesIn(body)) {
        if (isAborted()) return;
        backoff = new ApiBackoff(onceOpen, call.signals);
        if (/^\d+$/.test(frame.get('retry') ?? '')) retryMs = Number(frame.get('retry'));
        if (frame.has('id')) {
          id = frame.get('id') || undefined;
          if (id === undefined) call.headers.delete(ID_HEADER);
          else call.headers.set(ID_HEADER, asBytes(id));
        }
        const text = frame.get('data');
        if (text === undefined) continue;
        const data: unknown = format === 'json' ? JSON.parse(text) : parseIfJson(text, format === 'any').body;
        yield { event: frame.get('event') || 'message', data, id };
      }
      if (!operation.resumes) return;
      // As it does when its token expires, or its replica shuts down.
      throw new ApiNetworkError(operation, { cause: 'The stream has ended.' });
    } catch (error) {
      if (!isAborted()) await backoff.after(error, retryMs);
    }
  }
}

export function eventMethod<TRequest, TData, TError>(
  client: ApiOptions,
  operation: ApiEventOperation,
): ApiEventMethod<TRequest, TData, TError> {
  const events = (request?: ApiRequest, options?: ApiCallOptions): unknown =>
    eventsOf(client, operation, request, options);
  const isError = (error: unknown): boolean => isErrorOf(operation, error);
  return Object.assign(events, { isError }) as unknown as ApiEventMethod<TRequest, TData, TError>;
}
