import { isDeepStrictEqual } from 'node:util';
import { HttpError } from '../core/http-error.js';
import type { Logger } from '../core/logger.js';
import { enterScope } from '../core/scope.js';
import type { Exchange } from '../http/exchange/exchange.js';
import type { Authentication } from './authentication.js';

/** Keeps asking who is behind a response that stays open, since credentials can end before it does. */
export class CallerWatch {
  constructor(
    private readonly authentication: () => Promise<Authentication>,
    private readonly log: Logger,
  ) {}

  /** Calls `onEnd` once the request would get another caller or none, or that cannot be told within `intervalMs`. */
  watch(exchange: Exchange, intervalMs: number, onEnd: () => void): void {
    const { response, principal } = exchange;
    const timers = new Map<string, NodeJS.Timeout>();
    const after = (name: string, ms: number, act: () => void): void => {
      clearTimeout(timers.get(name));
      if (!response.closed) timers.set(name, setTimeout(act, ms));
    };
    const fail = (err: unknown): void => {
      if (!(err instanceof HttpError) || err.status >= 500)
        this.log.warn({ err }, 'a stream was ended, because its caller could not be checked');
      onEnd();
    };
    const wait = async (): Promise<void> => {
      const leftMs = (await (await this.authentication()).expiryOf(exchange)) - Date.now();
      after('check', intervalMs, () => void enterScope(exchange, check).catch(fail));
      after('end', Math.min(leftMs, 2 * intervalMs), onEnd);
    };
    const check = async (): Promise<void> => {
      const caller = await (await this.authentication()).callerNow(exchange);
      return isDeepStrictEqual(caller, principal) ? wait() : onEnd();
    };
    response.once('close', () => timers.forEach(clearTimeout));
    wait().catch(fail);
  }
}
