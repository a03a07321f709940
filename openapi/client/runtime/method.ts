import { ApiDownload, linesIn, textIn } from './bodies.js';
import { ApiCall, parseIfJson } from './call.js';
import { ApiError, isErrorOf } from './errors.js';
import type { ApiArguments, ApiFormat, ApiOperation, ApiRequest } from './operation.js';
import type { ApiCallOptions, ApiOptions } from './options.js';
import { isJsonType } from './request.js';
import { ApiBackoff } from './retries.js';

/** A success. */
export interface ApiResponse<TStatus extends number = number, TBody = unknown> {
  status: TStatus;
  body: TBody;
  headers: Headers;
  /** The version of what was sent, for `If-Match`. Without one it is `""`, which matches no version. */
  etag: string;
}

export interface ApiMethod<TRequest, TResponse extends ApiResponse, TError> {
  (...given: ApiArguments<TRequest>): Promise<TResponse['body']>;
  /** The same call, which gives the status, the headers and the ETag beside the body. */
  response(...given: ApiArguments<TRequest>): Promise<TResponse>;
  /** Whether this is one of the operation's documented errors. Its `status` then tells the type of its `body`. */
  isError(error: unknown): error is TError;
}

async function* rowsIn(stream: ReadableStream<Uint8Array>): AsyncGenerator<unknown, void> {
  for await (const line of linesIn(stream)) if (line.trim() !== '') yield JSON.parse(line);
}

function formatOf({ returns }: ApiOperation, { status, headers }: Response): ApiFormat {
  const format = returns[status] ?? Object.values(returns)[0] ?? 'any';
  if (format !== 'any') return format;
  const type = headers.get('Content-Type');
  if (status === 204 || (type === null && headers.get('Content-Length') === '0')) return 'none';
  if (type === null || headers.has('Content-Disposition')) return 'download';
  return isJsonType(type) ? 'json' : /^text\/(plain|html)/i.test(type) ? 'text' : 'download';
}

async function bodyOf(
  operation: ApiOperation,
  response: Response,
  stream: ReadableStream<Uint8Array>,
): Promise<unknown> {
  const format = formatOf(operation, response);
  if (format === 'download') return new ApiDownload(response.headers, stream);
  if (format === 'lines') return rowsIn(stream);
  const text = await textIn(stream);
  if (format !== 'json') return format === 'text' ? text : undefined;
  const { body, isJson } = parseIfJson(text, true);
  // A wrong baseUrl often gets a page with the status 200.
  if (!isJson) throw new ApiError(operation, response, text, false);
  return body;
}

export function method<TRequest, TResponse extends ApiResponse, TError>(
  client: ApiOptions,
  operation: ApiOperation,
): ApiMethod<TRequest, TResponse, TError> {
  const read = async (answer: Response, stream: ReadableStream<Uint8Array>): Promise<ApiResponse> => {
    const { status, headers } = answer;
    return { status, headers, etag: headers.get('ETag') ?? '""', body: await bodyOf(operation, answer, stream) };
  };
  const response = async (request: ApiRequest = {}, options: ApiCallOptions = {}): Promise<ApiResponse> => {
    const call = new ApiCall(client, operation, request, options);
    const backoff = new ApiBackoff(call.limits, call.signals);
    for (;;) {
      try {
        return await call.attempt(read);
      } catch (error) {
        await backoff.after(error);
      }
    }
  };
  const plain = async (request?: ApiRequest, options?: ApiCallOptions): Promise<unknown> =>
    (await response(request, options)).body;
  const isError = (error: unknown): boolean => isErrorOf(operation, error);
  return Object.assign(plain, { response, isError }) as unknown as ApiMethod<TRequest, TResponse, TError>;
}
