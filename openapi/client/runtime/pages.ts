import { method, type ApiMethod, type ApiResponse } from './method.js';
import { labelOf, type ApiArguments, type ApiOperation, type ApiRequest } from './operation.js';
import type { ApiCallOptions, ApiOptions } from './options.js';

export interface ApiPage {
  items: unknown[];
  next?: string | null;
}

export interface ApiPagedMethod<TRequest, TResponse extends ApiResponse<number, ApiPage>, TError> extends ApiMethod<
  TRequest,
  TResponse,
  TError
> {
  /** Every page from the request's on. Each is fetched when the one before it has been taken. */
  pages(...given: ApiArguments<TRequest>): AsyncGenerator<TResponse['body'], void>;
  /** The items of those pages, one by one. */
  items(...given: ApiArguments<TRequest>): AsyncGenerator<TResponse['body']['items'][number], void>;
}

export function pagedMethod<TRequest, TResponse extends ApiResponse<number, ApiPage>, TError>(
  client: ApiOptions,
  operation: ApiOperation,
): ApiPagedMethod<TRequest, TResponse, TError> {
  const onePage = method<ApiRequest, ApiResponse<number, ApiPage>, TError>(client, operation);
  async function* pages(request: ApiRequest = {}, options: ApiCallOptions = {}): AsyncGenerator<ApiPage, void> {
    for (let query: { cursor?: string } = { ...request.query }; ;) {
      const page = await onePage({ ...request, query }, options);
      const cursor = page.next;
      if (cursor && cursor === query.cursor) throw new Error(`${labelOf(operation)} gives the same page for ever.`);
      yield page;
      if (!cursor) return;
      query = { ...query, cursor };
    }
  }
  async function* items(request?: ApiRequest, options?: ApiCallOptions): AsyncGenerator<unknown, void> {
    for await (const page of pages(request, options)) yield* page.items;
  }
  return Object.assign(onePage, { pages, items }) as unknown as ApiPagedMethod<TRequest, TResponse, TError>;
}
