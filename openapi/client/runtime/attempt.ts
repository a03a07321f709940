import { ApiNetworkError } from './errors.js';
import type { ApiOperation } from './operation.js';

/** One request, whose every wait ends at the time limit or when the caller aborts. */
export class ApiAttempt {
  private readonly controller = new AbortController();
  readonly signal: AbortSignal = this.controller.signal;
  private readonly operation: ApiOperation;
  private readonly timeoutMs: number;
  private readonly callers: readonly AbortSignal[];

  constructor(operation: ApiOperation, timeoutMs: number, callers: readonly AbortSignal[]) {
    this.operation = operation;
    this.timeoutMs = timeoutMs;
    this.callers = callers;
    for (const caller of callers) caller.addEventListener('abort', this.follow);
    this.follow();
  }

  /** Waits for work, but no longer than the limit. */
  async within<TResult>(work: () => Promise<TResult>): Promise<TResult> {
    const { operation, timeoutMs, signal } = this;
    signal.throwIfAborted();
    const timer = setTimeout(() => this.end(new ApiNetworkError(operation, { timeoutMs })), timeoutMs);
    let stop = (): void => undefined;
    try {
      return await new Promise<TResult>((resolve, reject) => {
        stop = () => reject(signal.reason as Error);
        signal.addEventListener('abort', stop);
        work().then(resolve, reject);
      });
    } finally {
      clearTimeout(timer);
      signal.removeEventListener('abort', stop);
    }
  }

  /** The same, for work whose failure is the network's. */
  overNetwork<TResult>(work: () => Promise<TResult>): Promise<TResult> {
    return this.within(() => work().catch((cause) => Promise.reject(new ApiNetworkError(this.operation, { cause }))));
  }

  /** The body, read only as it is asked for. The attempt ends with it. */
  bodyOf({ body }: Response): ReadableStream<Uint8Array> {
    const reader = (body as ReadableStream<Uint8Array> | null)?.getReader();
    const pull = async (stream: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
      try {
        const chunk = reader && (await this.overNetwork(() => reader.read())).value;
        if (chunk) return stream.enqueue(chunk);
        this.release();
        stream.close();
      } catch (error) {
        this.end(error);
        throw error;
      }
    };
    return new ReadableStream<Uint8Array>({ pull, cancel: () => this.end() }, { highWaterMark: 0 });
  }

  /** Drops the connection, if it is still in use. */
  end(reason?: unknown): void {
    this.release();
    this.controller.abort(reason);
  }

  private release(): void {
    for (const caller of this.callers) caller.removeEventListener('abort', this.follow);
  }

  private readonly follow = (): void => {
    const aborted = this.callers.find((caller) => caller.aborted);
    if (aborted) this.end(aborted.reason);
  };
}
