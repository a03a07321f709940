import { ApiAttempt } from './attempt.js';
import { textIn } from './bodies.js';
import { addCookies, addSecrets, keepCookies } from './credentials.js';
import { ApiError, ApiNetworkError } from './errors.js';
import { entriesOf, textOf } from './fields.js';
import type { ApiOperation, ApiRequest } from './operation.js';
import { limitsOf, type ApiCallOptions, type ApiLimits, type ApiOptions } from './options.js';
import { contentOf, isJsonType, targetOf } from './request.js';

const KEY_HEADER = 'Idempotency-Key';
/** fetch tells nothing of an upload's progress, so all of it must fit in the wait for the answer. */
const UPLOAD_TIMEOUT_MS = 600_000;

/** `crypto.randomUUID` is missing from pages that are not served over HTTPS. */
function newKey(): string {
  const digit = (): number => (crypto.getRandomValues(new Uint8Array(1))[0] ?? 0) % 16;
  const fill = (place: string): string => (place === 'x' ? digit() : 8 + (digit() % 4)).toString(16);
  return 'xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx'.replace(/[xy]/g, fill);
}

export function parseIfJson(text: string, isJson: boolean): { body: unknown; isJson: boolean } {
  try {
    if (isJson) return { body: JSON.parse(text), isJson };
  } catch {
    // It stays text.
  }
  return { body: text, isJson: false };
}

/** One call of an operation. It is encoded once, so that every attempt sends the same, under the same key. */
export class ApiCall {
  readonly headers: Headers = new Headers();
  readonly signals: AbortSignal[];
  readonly limits: ApiLimits;
  private readonly client: ApiOptions;
  private readonly operation: ApiOperation;
  private readonly url: string;
  private readonly body: string | Blob | FormData | undefined;
  private readonly cookies: object | undefined;

  constructor(client: ApiOptions, operation: ApiOperation, request: ApiRequest, options: ApiCallOptions) {
    if (typeof client.baseUrl !== 'string') throw new TypeError('createClient needs a baseUrl.');
    const { body, type } = contentOf(operation, request);
    this.client = client;
    this.operation = operation;
    this.url = client.baseUrl.replace(/\/+$/, '') + targetOf(operation, request);
    this.body = body;
    this.cookies = request.cookies;
    this.signals = [client.signal, options.signal].flatMap((signal) => signal ?? []);
    const own = { Accept: operation.accept, 'Content-Type': type };
    for (const [name, value] of [client.headers, own, options.headers, request.headers].flatMap(entriesOf))
      this.headers.set(name, textOf(name, value));
    if (body instanceof FormData) this.headers.delete('Content-Type');
    if (operation.isKeyed && !this.headers.has(KEY_HEADER)) this.headers.set(KEY_HEADER, newKey());
    const upload = typeof body === 'object' ? { timeoutMs: Math.max(client.timeoutMs ?? 0, UPLOAD_TIMEOUT_MS) } : {};
    const isRepeatable = operation.isKeyed || ['GET', 'HEAD', 'OPTIONS'].includes(operation.method);
    this.limits = { ...limitsOf(client, upload, options), ...(!isRepeatable && { retries: 0 }) };
  }

  /** Makes one attempt, and gives a success to `read`. */
  async attempt<TResult>(
    read: (response: Response, body: ReadableStream<Uint8Array>) => Promise<TResult>,
    timeoutMs: number = this.limits.timeoutMs,
  ): Promise<TResult> {
    const attempt = new ApiAttempt(this.operation, timeoutMs, this.signals);
    try {
      const response = await this.send(attempt);
      const body = attempt.bodyOf(response);
      if (!response.ok) throw await this.errorOf(response, body);
      return await read(response, body);
    } catch (error) {
      attempt.end(error);
      if (this.operation.isKeyed && (error instanceof ApiError || error instanceof ApiNetworkError))
        error.idempotencyKey = this.headers.get(KEY_HEADER) ?? undefined;
      throw error;
    }
  }

  async errorOf(response: Response, stream: ReadableStream<Uint8Array>): Promise<ApiError> {
    const text = await textIn(stream);
    const { body, isJson } = parseIfJson(text, isJsonType(response.headers.get('Content-Type') ?? ''));
    return new ApiError(this.operation, response, text === '' ? undefined : body, isJson);
  }

  private async send(attempt: ApiAttempt): Promise<Response> {
    const { client, operation } = this;
    const headers = new Headers(this.headers);
    await attempt.within(() => addSecrets(headers, client, operation));
    addCookies(headers, client, this.cookies);
    // fetch keeps a token from another origin, but would take an API key there, and hide the cookies of a redirect.
    const isGuarded = client.cookies !== undefined || operation.apiKeys?.some((name) => headers.has(name));
    const init: RequestInit = {
      method: operation.method,
      headers,
      body: this.body ?? null,
      signal: attempt.signal,
      redirect: isGuarded ? 'manual' : 'follow',
      ...(client.credentials && { credentials: client.credentials }),
    };
    const send = client.fetch ?? fetch;
    const response = await attempt.overNetwork(async () => send(this.url, init));
    keepCookies(response, client);
    return response;
  }
}
