/** A line of NDJSON, or an event, is held in memory whole. */
export const MAX_LINE_LENGTH = 16 * 1024 * 1024;

async function* chunksOf(stream: ReadableStream<Uint8Array>): AsyncGenerator<Uint8Array, void> {
  const reader = stream.getReader();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } finally {
    await reader.cancel().catch(() => undefined);
  }
}

export async function textIn(stream: ReadableStream<Uint8Array>): Promise<string> {
  const decoder = new TextDecoder();
  let text = '';
  for await (const chunk of chunksOf(stream)) text += decoder.decode(chunk, { stream: true });
  return text + decoder.decode();
}

/** The lines of a body, which may end in CR, LF or both. */
export async function* linesIn(stream: ReadableStream<Uint8Array>): AsyncGenerator<string, void> {
  const decoder = new TextDecoder();
  let rest = '';
  let isAfterReturn = false;
  for await (const chunk of chunksOf(stream)) {
    const text = decoder.decode(chunk, { stream: true });
    const lines = text.slice(isAfterReturn && text.startsWith('\n') ? 1 : 0).split(/\r\n|\r|\n/);
    isAfterReturn = text.endsWith('\r');
    lines[0] = rest + (lines[0] ?? '');
    if (lines[0].length > MAX_LINE_LENGTH) throw new RangeError(`A line is longer than ${MAX_LINE_LENGTH} characters.`);
    rest = lines.pop() ?? '';
    yield* lines;
  }
  if (rest !== '') yield rest;
}

function filenameIn(disposition: string): string | undefined {
  const [, encoded] = /;\s*filename\*=utf-8''([^;\s]+)\s*(?:;[^"]*)?$/i.exec(disposition) ?? [];
  const [, quoted, bare] = /;\s*filename=(?:"((?:\\.|[^"\\])*)"|([^;\s]+))/i.exec(disposition) ?? [];
  let name = quoted?.replace(/\\(.)/g, '$1') ?? bare;
  try {
    if (encoded) name = decodeURIComponent(encoded);
  } catch {
    // The plain name stands.
  }
  return name?.replace(/[/\\:\p{Cc}]|^\.+$/gu, '_');
}

/** A file or an export. Its body can be read once, in one of three ways. */
export class ApiDownload {
  /** The name that the service suggests, without any folder. */
  readonly filename: string | undefined;
  readonly contentType: string;
  /** The bytes as they arrive. Cancel it if you do not want them. */
  readonly stream: ReadableStream<Uint8Array>;

  constructor(headers: Headers, stream: ReadableStream<Uint8Array>) {
    this.filename = filenameIn(headers.get('Content-Disposition') ?? '');
    this.contentType = headers.get('Content-Type') ?? '';
    this.stream = stream;
  }

  async blob(): Promise<Blob> {
    const parts: unknown[] = [];
    for await (const chunk of chunksOf(this.stream)) parts.push(chunk);
    return new Blob(parts as ArrayBuffer[], { type: this.contentType });
  }

  /** The body as UTF-8, without a byte order mark. */
  text(): Promise<string> {
    return textIn(this.stream);
  }
}
