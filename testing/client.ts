import { UsageError } from '../registry/errors/usage-error.js';
import { isJsonType } from '../registry/syntax/media-types.js';
import type { CookieJar } from './cookie-jar.js';

/**
 * An answer of the app. `body` is parsed JSON, text, a `Buffer`, or undefined when there is none.
 *
 * @example
 * const { status, headers, body }: TestResponse<Order> = await clerk.get<Order>('/orders/1');
 */
export interface TestResponse<Body = unknown> {
  readonly status: number;
  /** Read one with `get`, or by its name in lower case. */
  readonly headers: Headers & { readonly [name: string]: string | undefined };
  readonly body: Body;
}

type QueryValue = string | number | boolean | undefined;

export interface RequestOptions {
  headers?: Readonly<Record<string, string>>;
  query?: Readonly<Record<string, QueryValue | readonly QueryValue[]>>;
  /** `false` lets the response break the document, as when a test provokes a 500. */
  check?: boolean;
}

export interface ClientSetup {
  url: string;
  headers?: Readonly<Record<string, string>>;
  jar?: CookieJar;
  /** Waits for what a request has set off, such as `afterCommit` functions. */
  settle(): Promise<unknown>;
  /** Throws if the response breaks the document. */
  inspect(method: string, path: string, response: TestResponse): void;
}

const isRaw = (body: unknown): body is RequestInit['body'] =>
  typeof body === 'string' ||
  body instanceof ArrayBuffer ||
  body instanceof Uint8Array ||
  body instanceof FormData ||
  body instanceof URLSearchParams ||
  body instanceof Blob;

export const mediaTypeOf = (headers: Headers): string =>
  headers.get('content-type')?.split(';')[0]?.trim().toLowerCase() ?? '';

/** Broken JSON stays bytes, which the check against the document then reports. */
function parsed(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    return bytes;
  }
}

/** Headers that were passed in place of the options would otherwise be dropped unseen. */
function checkOptions(options: RequestOptions): void {
  const unknown = Object.keys(options).find((key) => !['headers', 'query', 'check'].includes(key));
  if (unknown !== undefined)
    throw new UsageError('INVALID_ARGUMENT', `A request has no option "${unknown}". It has headers, query and check.`);
}

async function bodyOf(response: Response): Promise<unknown> {
  const bytes = Buffer.from(await response.arrayBuffer());
  const type = mediaTypeOf(response.headers);
  if (bytes.length === 0) return response.body && type.startsWith('text/') ? '' : undefined;
  if (isJsonType(type)) return parsed(bytes);
  return /^text\/|xml$|yaml$|urlencoded$/.test(type) ? bytes.toString() : bytes;
}

/**
 * Calls the app over HTTP. A body is sent as JSON, unless it is a string, bytes, `FormData` or `URLSearchParams`.
 * Redirects are not followed.
 *
 * @example
 * const { body } = must.haveStatus(await client.post<Order>('/orders', { total: '9.50' }), 201);
 */
export class TestClient {
  /** @internal */
  private readonly setup: ClientSetup;

  /** @internal */
  constructor(setup: ClientSetup) {
    this.setup = setup;
  }

  get<Body = unknown>(path: string, options?: RequestOptions): Promise<TestResponse<Body>> {
    return this.request('GET', path, undefined, options);
  }

  head(path: string, options?: RequestOptions): Promise<TestResponse<undefined>> {
    return this.request('HEAD', path, undefined, options);
  }

  options<Body = unknown>(path: string, options?: RequestOptions): Promise<TestResponse<Body>> {
    return this.request('OPTIONS', path, undefined, options);
  }

  delete<Body = unknown>(path: string, options?: RequestOptions): Promise<TestResponse<Body>> {
    return this.request('DELETE', path, undefined, options);
  }

  post<Body = unknown>(path: string, body?: unknown, options?: RequestOptions): Promise<TestResponse<Body>> {
    return this.request('POST', path, body, options);
  }

  put<Body = unknown>(path: string, body?: unknown, options?: RequestOptions): Promise<TestResponse<Body>> {
    return this.request('PUT', path, body, options);
  }

  patch<Body = unknown>(path: string, body?: unknown, options?: RequestOptions): Promise<TestResponse<Body>> {
    return this.request('PATCH', path, body, options);
  }

  async request<Body = unknown>(
    verb: string,
    path: string,
    body?: unknown,
    options: RequestOptions = {},
  ): Promise<TestResponse<Body>> {
    const { setup } = this;
    const method = verb.toUpperCase();
    checkOptions(options);
    const relative = path.startsWith(`${setup.url}/`) ? path.slice(setup.url.length) : path;
    // The slash keeps a path such as "@host" from sending the token anywhere else.
    const url = new URL(`${setup.url}/${relative.replace(/^\//, '')}`);
    for (const [name, values] of Object.entries(options.query ?? {})) {
      for (const value of [values].flat()) if (value !== undefined) url.searchParams.append(name, String(value));
    }
    const isJson = body !== undefined && !isRaw(body);
    const cookie = setup.jar?.headerFor(url.pathname);
    const headers = new Headers({
      ...(isJson && { 'content-type': 'application/json' }),
      ...(cookie && { cookie }),
      ...setup.headers,
    });
    for (const [name, value] of Object.entries(options.headers ?? {})) headers.set(name, value);

    const answer = await fetch(url, {
      method,
      headers,
      body: isJson ? JSON.stringify(body) : body,
      redirect: 'manual',
    });
    setup.jar?.keep(answer.headers.getSetCookie(), url.pathname);
    const named = Object.fromEntries([...answer.headers].filter(([name]) => !(name in answer.headers)));
    const response = {
      status: answer.status,
      headers: Object.assign(new Headers(answer.headers), named),
      body: (await bodyOf(answer)) as Body,
    };
    await setup.settle();
    if (options.check !== false) setup.inspect(method, url.pathname, response);
    return response;
  }
}
