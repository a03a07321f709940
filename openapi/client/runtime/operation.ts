import type { ApiCallOptions } from './options.js';

/** How a body is read. `any` goes by the answer's own media type. */
export type ApiFormat = 'json' | 'text' | 'lines' | 'download' | 'none' | 'any';

/** What the document says of one operation. */
export interface ApiOperation {
  method: string;
  path: string;
  /** The paths of other routes, to which certain values in this one's path would lead. */
  rivals?: string[];
  /** The word before the token in `Authorization`, if it takes one. */
  token?: string;
  /** The headers in which it takes an API key. */
  apiKeys?: string[];
  /** It takes an idempotency key, and so is safe to repeat. */
  isKeyed?: boolean;
  /** Query parameters whose list is one value with commas. */
  commas?: string[];
  /** Query parameters and form fields whose members have no declared type, which only JSON would keep. */
  untyped?: string[];
  /** The default media type of its body. */
  sends?: string;
  accept?: string;
  returns: Record<number, ApiFormat>;
  /** Its documented failures with a JSON body. */
  errors?: number[];
  /** Those with another body, or none. */
  plainErrors?: number[];
}

/** What a call may be given. Each operation has its own, narrower type. */
export interface ApiRequest {
  path?: object | undefined;
  query?: object | undefined;
  headers?: object | undefined;
  cookies?: object | undefined;
  body?: unknown;
  contentType?: string | undefined;
}

/** The request may be left out if nothing in it is required. */
export type ApiArguments<TRequest> =
  Record<never, never> extends TRequest
    ? [request?: TRequest, options?: ApiCallOptions]
    : [request: TRequest, options?: ApiCallOptions];

export const labelOf = ({ method, path }: ApiOperation): string => `${method} ${path}`;
