import type { CookieOptions } from 'express';

export type ReplyHeaders = Readonly<Record<string, string | number | readonly string[] | undefined>>;

interface FileOptions {
  /** The folder that `path` is relative to and cannot leave. Set it whenever the path comes from the request. */
  root?: string;
  /** Offers the file as a download under this name. */
  downloadAs?: string;
}

export class FileBody {
  constructor(
    readonly path: string,
    readonly options: FileOptions,
  ) {}
}

/** As the data of an event: there is none, so a client only notes the id. */
export const NO_DATA: unique symbol = Symbol('corbel.noData');

export class ServerEvent<Data = unknown> {
  constructor(
    readonly data: Data,
    readonly fields: { event?: string; id?: string; retry?: number },
  ) {}
}

/**
 * A response with its own status, headers and cookies. `reply` makes one.
 *
 * @example
 * create(): Reply<Order> { return reply(201, order, { location: `/orders/${order.id}` }); }
 */
export class Reply<Body = unknown> {
  /** @internal */
  readonly cookies: { name: string; value: string; options: CookieOptions }[] = [];
  /** @internal */
  downloadAs: string | undefined;

  constructor(
    readonly status: number,
    readonly body?: Body,
    readonly headers?: ReplyHeaders,
  ) {}

  /** Sets a cookie, HttpOnly and SameSite=Lax unless the options say otherwise. `maxAge` is in milliseconds. */
  cookie(name: string, value: string, options?: CookieOptions): this {
    this.cookies.push({ name, value, options: { httpOnly: true, sameSite: 'lax', ...options } });
    return this;
  }

  clearCookie(name: string, options?: CookieOptions): this {
    return this.cookie(name, '', { ...options, maxAge: undefined, expires: new Date(0) });
  }
}

/**
 * Answers with a status, a body and headers. The body is filtered by the type that `@Returns` declares for the status.
 *
 * @example
 * return reply(201, order, { location: `/orders/${order.id}` }).cookie('last', String(order.id));
 */
export function reply<Body = undefined>(status: number, body?: Body, headers?: ReplyHeaders): Reply<Body> {
  return new Reply(status, body, headers);
}

/** @example return reply.redirect('/login'); */
reply.redirect = (location: string, status: 301 | 302 | 303 | 307 | 308 = 302): Reply<undefined> =>
  new Reply(status, undefined, { location });

/** Sends a file, with ranges and conditional requests. @example return reply.file(name, { root: 'public' }); */
reply.file = (path: string, options: FileOptions = {}): Reply => new Reply(200, new FileBody(path, options));

/**
 * Offers the body as a file with this name. CSV and NDJSON add their extension, if the name lacks it.
 *
 * @example
 * return reply.download(this.orders.stream(), `orders of ${year}`);
 */
reply.download = <Body>(body: Body, name: string): Reply<Body> =>
  Object.assign(new Reply(200, body), { downloadAs: name });

/** One server-sent event with a name or an id. @example yield reply.event(order, { event: 'created', id: '7' }); */
reply.event = <Data>(data: Data, fields: ServerEvent['fields']): ServerEvent<Data> => new ServerEvent(data, fields);
