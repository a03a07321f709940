import { Readable } from 'node:stream';
import { csvLayoutOf } from '../../../registry/description/csv-columns.js';
import type { ResponseDescription } from '../../../registry/description/description.js';
import { isScalar, type Shape } from '../../../registry/description/shape.js';
import { JSON_LINES_TYPES } from '../../../registry/syntax/media-types.js';
import type { Codecs } from '../../values/codecs.js';
import { csvHeader, csvLines } from '../../values/csv.js';
import { below, mismatch, type Writer } from '../../values/scalar-writers.js';
import type { UnfitValues } from '../../values/unfit-values.js';
import type { Outlet } from './outlet.js';
import { OMITTED_ROWS, type Stream } from './send.js';
import { isTextOrBytes, iterableStream } from './streams.js';

interface Format {
  readonly header: string;
  readonly line: Writer;
  /** Which items are the handler's own lines, if they are text or bytes: any, or all provided that the first is. */
  readonly relays?: 'any' | 'all';
}

function formatOf(response: Pick<ResponseDescription, 'shape' | 'mime'>, codecs: Codecs): Format | undefined {
  const { shape, mime } = response;
  const writerOf = (type: Shape | undefined): Writer => {
    let compiled: Writer | undefined;
    return type ? (item) => (compiled ??= codecs.responses.for(type))(item) : codecs.writeAny;
  };
  const layout = csvLayoutOf(response);
  if (layout) {
    const [write, lineOf] = [writerOf(layout.row), csvLines(layout)];
    return { header: csvHeader(layout), line: (item) => lineOf(write(item)), relays: 'all' };
  }
  if (!JSON_LINES_TYPES.includes(mime)) return undefined;
  const write = writerOf(shape);
  return {
    header: '',
    line: (item) => `${write(item)}\n`,
    relays: !shape || isScalar(shape, 'string') ? 'any' : undefined,
  };
}

/** A response of one line an item: NDJSON or CSV. Like any list, it goes on without a row that no longer fits. */
export class Lines {
  /** Undefined for a response of another kind. */
  static of(response: Pick<ResponseDescription, 'shape' | 'mime'>, codecs: Codecs): Lines | undefined {
    const format = formatOf(response, codecs);
    return format && new Lines(format, codecs.unfit);
  }

  private constructor(
    private readonly format: Format,
    private readonly unfit: UnfitValues,
  ) {}

  /** A list is in memory already. Written at once, it can still fail its request and have a header for what it omits. */
  whole(items: readonly unknown[]): string {
    return items.reduce<string>((text, item, index) => text + this.lineOf(item, index, items), this.format.header);
  }

  stream(source: AsyncIterable<unknown>): Stream {
    const isWeb = source instanceof ReadableStream;
    const relays = this.format.relays ?? (isWeb ? 'all' : undefined);
    let { header } = this.format;
    let [count, omitted, isRelayed] = [0, 0, false];

    const write = (outlet: Outlet, item: unknown): void => {
      const index = count++;
      if (index === 0) isRelayed = relays === 'all' && isTextOrBytes(item);
      if (isRelayed || (relays === 'any' && isTextOrBytes(item))) {
        header = '';
        return outlet.write(isTextOrBytes(item) ? item : mismatch('text or bytes, as the first item was', item));
      }
      const line = this.unfit.omitting(() => this.lineOf(item, index, []));
      omitted += line.omitted;
      if (line.written === '') return;
      outlet.gather(header + line.written);
      header = '';
    };
    const finish = (outlet: Outlet): void => {
      const { response } = outlet;
      if (omitted > 0 && response.headersSent) response.addTrailers({ [OMITTED_ROWS]: `${omitted}` });
      else if (omitted > 0) response.setHeader(OMITTED_ROWS, `${omitted}`);
      outlet.gather(header);
    };
    return iterableStream(
      isWeb ? Readable.fromWeb(source, { objectMode: true, highWaterMark: 1 }) : source,
      write,
      finish,
    );
  }

  private lineOf(item: unknown, index: number, list: readonly unknown[]): string {
    try {
      return this.format.line(item);
    } catch (error) {
      if (this.unfit.omits(list, below(error, list, index, item))) return '';
      throw error;
    }
  }
}
