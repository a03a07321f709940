import { basename, dirname, resolve } from 'node:path';
import { Readable } from 'node:stream';
import { notFound } from '../../core/http-error.js';
import { mismatch, type Writer } from '../../values/scalar-writers.js';
import type { Exchange } from '../exchange/exchange.js';
import { fromMiddleware } from '../exchange/middleware-step.js';
import { Outlet } from './outlet.js';
import { NO_DATA, ServerEvent, type FileBody } from './reply.js';
import type { Stream } from './send.js';

/** How long a source of events may take to fail and still get an error status of its own. */
const FIRST_EVENT_WAIT_MS = 50;
const HEARTBEAT_MS = 15_000;

const ignore = (): void => undefined;

export const isTextOrBytes = (item: unknown): item is string | Uint8Array =>
  typeof item === 'string' || item instanceof Uint8Array;

/** Lets go of a result that will not be sent. A stream would keep its file open, and its error would end the process. */
export function discard(result: unknown): void {
  if (result instanceof Readable) result.on('error', ignore).destroy();
  else if (result instanceof ReadableStream) result.cancel().catch(ignore);
}

/** The headers go out with the first chunk, so a source that fails at once still gets a proper error. */
export function iterableStream<T>(
  source: AsyncIterable<T>,
  write: (outlet: Outlet, item: T) => void,
  finish?: (outlet: Outlet) => void,
): Stream {
  if (source instanceof Readable) source.on('error', ignore);
  const iterator = source[Symbol.asyncIterator]();
  let ending: Promise<unknown> | undefined;
  const end = (): void => {
    discard(source);
    ending ??= (async () => iterator.return?.())().catch(ignore);
  };
  const send = async ({ request, response }: Exchange): Promise<void> => {
    const outlet = new Outlet(response);
    response.once('close', end);
    try {
      while (request.method !== 'HEAD' && !outlet.isOver) {
        const next = await iterator.next();
        if (outlet.isOver) break;
        if (next.done) {
          finish?.(outlet);
          break;
        }
        write(outlet, next.value);
        const { room } = outlet;
        if (room) await room;
      }
      outlet.end();
    } catch (error) {
      outlet.drop();
      if (!outlet.isOver) throw error;
    } finally {
      end();
    }
  };
  return { send, discard: end };
}

export function byteStream(source: AsyncIterable<unknown>): Stream {
  return iterableStream(source instanceof ReadableStream ? Readable.fromWeb(source) : source, (outlet, chunk) =>
    outlet.write(
      isTextOrBytes(chunk)
        ? chunk
        : mismatch('text or bytes, unless @Returns names a type of row for CSV or NDJSON', chunk),
    ),
  );
}

function eventText(item: unknown, writeData: Writer): string {
  const { data, fields } = item instanceof ServerEvent ? (item as ServerEvent) : { data: item, fields: {} };
  const named = Object.entries<string | number | undefined>(fields).filter(([, value]) => value !== undefined);
  const lines = [
    ...named.map(([name, value]) => `${name}: ${String(value).replace(/[\r\n\0]/g, ' ')}`),
    ...(data === NO_DATA ? [] : writeData(data).split(/\r\n|\r|\n/)).map((line) => `data: ${line}`),
  ];
  return `${lines.join('\n')}\n\n`;
}

export function eventStream(source: AsyncIterable<unknown>, writeData: Writer): Stream {
  const events = iterableStream(source, (outlet, item) => outlet.write(eventText(item, writeData)));
  const send = async (exchange: Exchange): Promise<void> => {
    const { response } = exchange;
    // no-transform keeps compression middleware and proxies from buffering the events.
    response.setHeader('cache-control', 'no-cache, no-transform').setHeader('x-accel-buffering', 'no');
    const opening = setTimeout(() => response.flushHeaders(), FIRST_EVENT_WAIT_MS);
    const heartbeat = setInterval(() => response.writableEnded || response.write(':\n\n'), HEARTBEAT_MS);
    const stopTimers = (): void => [opening, heartbeat].forEach(clearTimeout);
    response.once('close', stopTimers);
    exchange.interrupt = () => response.end();
    await events.send(exchange).finally(stopTimers);
  };
  return { send, discard: () => events.discard() };
}

export function fileStream({ path, options: { root, downloadAs } }: FileBody): Stream {
  const send = ({ response }: Exchange): Promise<void> =>
    new Promise((done, fail) => {
      if (path === '' || (root === undefined && path.split(/[\\/]/).includes('..'))) return fail(notFound());
      const type = response.getHeader('content-type');
      if (downloadAs !== undefined) response.attachment(downloadAs);
      if (type !== undefined) response.setHeader('content-type', type);
      // Express would say `public`, which invites shared caches to keep a file that needed a token.
      if (!response.hasHeader('cache-control')) response.setHeader('cache-control', 'private, no-cache');
      const [folder, file] = root === undefined ? [dirname(resolve(path)), basename(path)] : [resolve(root), path];
      response.sendFile(file, { root: folder }, (error?: NodeJS.ErrnoException & { status?: number }) => {
        if (!error || error.code === 'ECONNABORTED') done();
        else fail(error.code === 'EISDIR' || error.status === 404 ? notFound() : (fromMiddleware(error) as Error));
      });
    });
  return { send, discard: ignore };
}
