import { HttpError } from '../../core/http-error.js';
import type { Logger } from '../../core/logger.js';
import { Roster } from '../../core/roster.js';
import type { Exchange } from './exchange.js';

const SWEEP_MS = 100;

/**
 * The requests that were not answered at once. One timer watches them all for the handler's time limit, which is far
 * cheaper than a timer each.
 */
export class InFlight {
  private readonly exchanges = new Roster<Exchange>();
  private isWindingDown = false;
  private readonly timer = setInterval(() => this.sweep(), SWEEP_MS).unref();

  constructor(
    private readonly timeoutMs: number,
    private readonly log: Logger,
  ) {}

  get size(): number {
    return this.exchanges.size;
  }

  add(exchange: Exchange): void {
    this.exchanges.add(exchange);
  }

  /** Called as each request arrives. */
  greet(response: Exchange['response']): void {
    if (this.isWindingDown) response.shouldKeepAlive = false;
  }

  /** Called when the response has closed. A handler whose client left goes on, and a later sweep lets it go. */
  release(exchange: Exchange): void {
    if (exchange.isBusy) return;
    this.forget(exchange);
  }

  /** Gives a function that says whether any of the requests running now still is. */
  watchCurrent(): () => boolean {
    const current = [...this.exchanges];
    return () => current.some((exchange) => this.exchanges.has(exchange));
  }

  /** Asks clients not to reuse their connections, and ends the responses that never would by themselves. */
  windDown(): void {
    this.isWindingDown = true;
    for (const { response, interrupt } of this.exchanges) {
      response.shouldKeepAlive = false;
      interrupt?.();
    }
  }

  /** Gives up on whatever is still running. */
  stop(): void {
    clearInterval(this.timer);
    for (const exchange of this.exchanges) this.abandon(exchange);
  }

  private forget(exchange: Exchange): void {
    this.exchanges.delete(exchange);
    exchange.deadline = undefined;
    exchange.finish()?.catch((err: unknown) => this.log.error({ err }, 'an upload could not be removed'));
  }

  private abandon(exchange: Exchange): void {
    exchange.settle(false)?.catch(() => undefined);
    this.forget(exchange);
  }

  private sweep(): void {
    const now = performance.now();
    for (const exchange of this.exchanges) {
      const { request, response, deadline } = exchange;
      // A stream may have begun since the shutdown did.
      if (this.isWindingDown && !response.writableEnded) exchange.interrupt?.();
      if (response.closed && !exchange.isBusy) this.forget(exchange);
      else if (deadline === undefined)
        exchange.deadline = request.complete || response.closed ? now + this.timeoutMs : undefined;
      else if (now < deadline) continue;
      else if (!response.headersSent && !exchange.isAnswered) this.timeOut(exchange);
      else if (response.closed) this.abandon(exchange);
    }
  }

  private timeOut(exchange: Exchange): void {
    exchange.host.fail(
      exchange,
      new HttpError(503, `There was no answer within ${this.timeoutMs} ms.`, { code: 'TIMED_OUT' }),
    );
  }
}
