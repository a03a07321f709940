import { STATUS_CODES, type ServerResponse } from 'node:http';
import { UsageError } from '../../../registry/errors/usage-error.js';
import type { Problem, ServerApiOptions } from '../../../registry/records/options.js';
import { PROBLEM_TYPE } from '../../../registry/syntax/media-types.js';
import { HttpError } from '../../core/http-error.js';
import type { Logger } from '../../core/logger.js';
import { enterScope } from '../../core/scope.js';
import type { Limits } from '../../settings/settings.js';
import type { Codecs } from '../../values/codecs.js';
import type { Exchange } from '../exchange/exchange.js';
import { encoderFor, replyAnswer } from './answers.js';
import { Reply } from './reply.js';
import { send, type Answer } from './send.js';

const MAX_REPORTED_PATH_LENGTH = 200;
/** Set for the response that was meant, and wrong for the error that replaces it. */
const STALE_HEADERS = [
  'content-type',
  'content-length',
  'content-encoding',
  'transfer-encoding',
  'content-disposition',
  'etag',
  'last-modified',
  'location',
  'cache-control',
];
const INTERNAL = new HttpError(500, undefined, { code: 'INTERNAL' });

interface FailureTools {
  options: ServerApiOptions;
  limits: Limits;
  codecs: Codecs;
  log: Logger;
}

/** Turns anything thrown into an answer. Only an `HttpError` tells the client anything. */
export class Failures {
  /** An error page that itself fails, such as a missing file, must not be asked for again. */
  private readonly formatted = new WeakSet<Exchange>();

  constructor(private readonly tools: FailureTools) {}

  fail(exchange: Exchange, thrown: unknown): void {
    const { response, requestId, route } = exchange;
    const translated = exchange.app.translate(thrown);
    const error =
      translated instanceof HttpError && translated.status >= 300 && translated.status <= 599 ? translated : INTERNAL;
    if (error.status >= 500 || response.headersSent) {
      this.unexpected(exchange, thrown, 'request failed');
    } else if (error.cause instanceof UsageError) {
      // The client is told that its input is wrong, but it is more likely the program that is.
      this.tools.log.warn({ err: error.cause, requestId, route }, error.cause.message);
    }
    if (response.headersSent) {
      void exchange.settle(false)?.catch(() => undefined);
      // Cutting the connection is the only way left to tell the client that the body is not whole.
      if (!response.writableEnded) cut(response);
      return;
    }
    for (const name of STALE_HEADERS) response.removeHeader(name);
    try {
      send(exchange, this.answer(error, exchange));
    } catch (secondError) {
      this.unexpected(exchange, secondError, 'the error could not be formatted');
      send(exchange, problemAnswer(this.problemOf(INTERNAL)));
    }
  }

  /** In the request's own scope, since a timer or a socket's event may be what found the failure. */
  private unexpected(exchange: Exchange, err: unknown, message: string): void {
    const { log, codecs } = this.tools;
    enterScope(exchange, () => {
      log.error({ err, unfit: codecs.unfit.causeOf(err), route: exchange.route }, message);
      exchange.app.report(err);
    });
  }

  private answer(error: HttpError, exchange: Exchange): Answer {
    const { codecs } = this.tools;
    const problem = this.problemOf(error);
    const formatted = this.format(problem, exchange);
    if (formatted === undefined) return { ...problemAnswer(problem), isFailure: true, headers: error.headers };
    const answer = replyAnswer(
      formatted instanceof Reply ? formatted : new Reply(problem.status, formatted),
      encoderFor({}, codecs),
    );
    // The work rolls back even if the app's format sends errors with a success status.
    return { ...answer, isFailure: true, headers: { ...error.headers, ...answer.headers } };
  }

  private format(problem: Problem, exchange: Exchange): unknown {
    const { formatError } = this.tools.options;
    if (!formatError || this.formatted.has(exchange)) return undefined;
    this.formatted.add(exchange);
    const formatted = formatError(problem, exchange.request);
    if (!(formatted instanceof Promise)) return formatted;
    formatted.catch(() => undefined);
    throw new TypeError('formatError must not be async.');
  }

  private problemOf({ status: given, detail, code, errors }: HttpError): Problem {
    const { options, limits } = this.tools;
    const status = code === 'INVALID_INPUT' ? (options.invalidInputStatus ?? given) : given;
    const reported = errors?.slice(0, limits.reportedErrors).map((error) => ({
      ...(this.tools.codecs.projection.withoutHidden(error) as typeof error),
      path: error.path.slice(0, MAX_REPORTED_PATH_LENGTH),
    }));
    return { type: 'about:blank', title: STATUS_CODES[status] ?? 'Error', status, detail, code, errors: reported };
  }
}

/** Over HTTP/1.0, which nginx may speak to an app, a body ends where its connection closes. Only a reset is a failure. */
function cut(response: ServerResponse): void {
  try {
    if (!response.useChunkedEncodingByDefault) response.socket?.resetAndDestroy();
  } catch {
    // Only plain TCP can be reset.
  }
  response.destroy();
}

function problemAnswer(problem: Problem): Answer {
  return { status: problem.status, contentType: PROBLEM_TYPE, body: JSON.stringify(problem) };
}
