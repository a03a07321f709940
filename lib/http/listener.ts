import { once } from 'node:events';
import { createServer, Server as HttpServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { Server as HttpsServer } from 'node:https';
import type { AddressInfo, Server as NetServer, Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Settings } from '../settings/settings.js';
import { answerClientError } from './client-errors.js';
import type { InFlight } from './exchange/in-flight.js';
import { wrapHandle, type TunedExpress } from './express-internals.js';
import { drainingUnreadBodies } from './input/unread-body.js';

const DRAIN_POLL_MS = 10;

/** The HTTP server of one app: its own, or one that the caller already has. */
export class Listener {
  private readonly http: HttpServer | HttpsServer;
  /** What accepts connections: `http`, unless the caller gave a plain TCP server. */
  private readonly acceptor: NetServer;
  private readonly sockets = new Set<Socket>();

  constructor(
    private readonly express: TunedExpress,
    private readonly settings: Settings,
    given: NetServer | undefined,
  ) {
    const { headersTimeoutMs, requestTimeoutMs, keepAliveTimeoutMs } = settings.limits;
    const headersTimeout = Math.min(headersTimeoutMs, requestTimeoutMs);
    this.http =
      given instanceof HttpServer || given instanceof HttpsServer
        ? given
        : createServer({ ...express.classes, connectionsCheckingInterval: Math.min(1000, headersTimeout) });
    Object.assign(this.http, {
      headersTimeout,
      requestTimeout: requestTimeoutMs,
      keepAliveTimeout: keepAliveTimeoutMs,
    });
    this.acceptor = given ?? this.http;
  }

  /** Starts answering, and gives the address as a URL. */
  async start(routesConnect: boolean): Promise<string> {
    const { http, acceptor, settings } = this;
    wrapHandle(this.express.app, (handle) => drainingUnreadBodies(handle, settings.limits.drainBytes));
    const answer = (request: IncomingMessage, response: ServerResponse): void =>
      void this.express.app(request, response);
    (http as HttpServer).on('request', answer);
    // Node would invite the body at once. Waiting until it is read spares the client an upload that is refused anyway.
    (http as HttpServer).on('checkContinue', (request, response) => {
      const invite = (): unknown =>
        request.off('newListener', onListener).off('resume', invite) &&
        !response.headersSent &&
        response.writeContinue();
      const onListener = (event: string): unknown => event === 'readable' && invite();
      request.on('resume', invite).on('newListener', onListener);
      answer(request, response);
    });
    if (http.listenerCount('clientError') === 0) (http as HttpServer).on('clientError', answerClientError);
    if (routesConnect)
      (http as HttpServer).on('connect', (request, socket) => this.answerConnect(request, socket as Socket));
    acceptor.on('connection', (socket) => {
      this.sockets.add(socket.once('close', () => this.sockets.delete(socket)));
      if (acceptor !== http) http.emit('connection', socket);
    });
    // Node starts its time limits for requests on this event, which a server fed by another never gets.
    if (acceptor !== http) http.emit('listening');
    if (!acceptor.listening) await once(acceptor.listen(settings.port, settings.host), 'listening');
    return urlOf(acceptor.address() ?? '', http instanceof HttpsServer);
  }

  /** Lets running requests finish until the deadline, and then cuts what is left. */
  async stop(inFlight: InFlight): Promise<void> {
    const { shutdownDelayMs, shutdownTimeoutMs } = this.settings.limits;
    const drain = async (isBusy: () => boolean, deadline: number): Promise<void> => {
      for (; isBusy() && performance.now() < deadline; await sleep(DRAIN_POLL_MS)) inFlight.windDown();
    };
    // Still accepting, so that a load balancer can see the readiness check fail and move its traffic away.
    const start = performance.now() + (this.acceptor.listening ? shutdownDelayMs : 0);
    await drain(() => true, start);
    await drain(inFlight.watchCurrent(), start + shutdownTimeoutMs / 2);
    for (const server of new Set([this.acceptor, this.http])) server.close(() => undefined);
    await drain(() => inFlight.size > 0, start + shutdownTimeoutMs);
    this.http.closeAllConnections();
    for (const socket of this.sockets) socket.destroy();
  }

  /** Node hands CONNECT over as a bare socket, with no response to write to. */
  private answerConnect(request: IncomingMessage, socket: Socket): void {
    const response = new this.express.classes.ServerResponse(request);
    response.shouldKeepAlive = false;
    response.assignSocket(socket.on('error', () => socket.destroy()));
    response.on('finish', () => socket.destroySoon());
    this.express.app(request, response);
  }
}

function urlOf(address: AddressInfo | string, isSecure: boolean): string {
  if (typeof address === 'string') return `http+unix://${encodeURIComponent(address)}`;
  const isAnywhere = address.address === '0.0.0.0' || address.address === '::';
  const host = isAnywhere ? '127.0.0.1' : address.family === 'IPv6' ? `[${address.address}]` : address.address;
  return `${isSecure ? 'https' : 'http'}://${host}:${address.port}`;
}
