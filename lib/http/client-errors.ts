import { STATUS_CODES, type ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { HttpError } from '../core/http-error.js';
import { exchangeOf, type Exchange } from './exchange/exchange.js';

/** What Node answers when nothing listens for `clientError`. Anything else is a 400. */
const NODE_STATUSES: Readonly<Record<string, number>> = {
  ERR_HTTP_REQUEST_TIMEOUT: 408,
  HPE_CHUNK_EXTENSIONS_OVERFLOW: 413,
  HPE_HEADER_OVERFLOW: 431,
};

/** Answers as Node would, except that a body which comes too slowly gets an error with the body that its route documents. */
export function answerClientError({ code = '' }: NodeJS.ErrnoException, socket: Duplex): void {
  const status = NODE_STATUSES[code] ?? 400;
  const response = (socket as { _httpMessage?: ServerResponse | null })._httpMessage;
  const exchange = response ? (exchangeOf(response.req) as Exchange | undefined) : undefined;
  const mayAnswer = socket.writable && !response?.headersSent;
  if (mayAnswer && status === 408 && exchange && !exchange.isAnswered && !exchange.request.complete) {
    exchange.response.shouldKeepAlive = false;
    exchange.response.once('finish', () => socket.destroy());
    return exchange.host.fail(exchange, new HttpError(408, 'The body did not arrive in time.', { code: 'TIMED_OUT' }));
  }
  if (mayAnswer) socket.write(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\n\r\n`);
  socket.destroy();
}
