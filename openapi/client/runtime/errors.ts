import { labelOf, type ApiOperation } from './operation.js';

/** An answer that is not a success, or not of the documented kind. A method's `isError` gives it its exact type. */
export class ApiError<TStatus extends number = number, TBody = unknown> extends Error {
  override readonly name = 'ApiError';
  /** Such as `GET /orders/{id}`. */
  readonly operation: string;
  readonly status: TStatus;
  readonly headers: Headers;
  /** Parsed if it is JSON, and otherwise text. */
  readonly body: TBody;
  /** The operation declares this status with such a body, as it does not a proxy's error page. */
  readonly isDocumented: boolean;
  /** The key that was sent, with which the call is safe to make again. */
  idempotencyKey: string | undefined;

  constructor(operation: ApiOperation, { status, headers }: Response, body: TBody, isJson: boolean) {
    const detail = (body as { detail?: unknown } | null | undefined)?.detail;
    const what = status >= 200 && status < 300 ? ' with a body of another kind than it declares' : '';
    super(`${labelOf(operation)} answered ${status}${what}${typeof detail === 'string' ? `: ${detail}` : '.'}`);
    this.operation = labelOf(operation);
    this.status = status as TStatus;
    this.headers = headers;
    this.body = body;
    this.isDocumented = (isJson ? operation.errors : operation.plainErrors)?.includes(status) ?? false;
  }
}

/** Node's fetch says only that it failed, and has the reason in its own cause. */
function reasonOf(cause: unknown): string {
  if (!(cause instanceof Error)) return String(cause);
  return (cause.cause instanceof Error && cause.cause.message) || cause.message;
}

/** No whole answer came, so a write may or may not have happened. */
export class ApiNetworkError extends Error {
  override readonly name = 'ApiNetworkError';
  readonly isTimeout: boolean;
  /** The key that was sent, with which the call is safe to make again. */
  idempotencyKey: string | undefined;

  constructor(operation: ApiOperation, failure: { cause: unknown } | { timeoutMs: number }) {
    const what = 'cause' in failure ? `failed: ${reasonOf(failure.cause)}` : `was silent for ${failure.timeoutMs} ms.`;
    super(`${labelOf(operation)} ${what}`, 'cause' in failure ? failure : {});
    this.isTimeout = 'timeoutMs' in failure;
  }
}

/** One error type for each status, so that a test of `status` narrows `body`. */
export type ApiErrors<TStatus extends number, TBody> = TStatus extends number ? ApiError<TStatus, TBody> : never;

export const isErrorOf = (operation: ApiOperation, error: unknown): boolean =>
  error instanceof ApiError && error.isDocumented && error.operation === labelOf(operation);
