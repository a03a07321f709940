import type { Request, Response } from 'express';
import type { Extensions } from '../../../registry/records/options.js';
import type { AnyPrincipal } from '../../../registry/records/principal.js';
import { isMutating } from '../../../registry/syntax/methods.js';
import type { Class } from '../../../registry/types/class.js';
import type { Listed } from '../../core/roster.js';
import type { Origin, RunningApp, Scope } from '../../core/scope.js';
import { UnitOfWork } from '../../core/unit-of-work.js';
import { holdResponse } from './hold-response.js';
import { traceIdOf } from './request-id.js';

export const EXCHANGE: unique symbol = Symbol('corbel.exchange');

/** What an exchange needs from its app. */
export interface ExchangeHost {
  readonly app: RunningApp;
  /** A request that writes gets a unit of work. */
  readonly hasTransactions: boolean;
  readonly context: object;
  /** Answers with an error. It never throws. */
  fail(exchange: Exchange, error: unknown): void;
  watch(exchange: Exchange): void;
}

/** One stage of a route's pipeline. It returns a promise only when it has to wait. */
export type Step = (exchange: Exchange) => void | Promise<void>;

/** An answer that Corbel is about to send. Its other headers are on the response already. */
export interface Outgoing {
  readonly status: number;
  readonly contentType?: string;
  readonly body?: string | Uint8Array;
  readonly stream?: object;
}

/** There is no `outgoing` when other code writes the response. */
type Save = (isSuccess: boolean, outgoing?: Outgoing) => Promise<void> | undefined;

class Attachments implements Extensions {
  private readonly values: object[] = [];

  get<T extends object>(type: Class<T>): T | undefined {
    return this.values.findLast((value): value is T => value instanceof type);
  }

  set(value: object): void {
    this.values.push(value);
  }
}

/** One request and its response. It is also the scope that the request's code runs in. */
export class Exchange implements Scope, Origin, Listed {
  readonly app: RunningApp;
  readonly unit: UnitOfWork | undefined;
  readonly isSafe: boolean;
  readonly startedAt: number = performance.now();
  principal: AnyPrincipal | undefined = undefined;
  /** What `@Session()` gives. */
  session: object | undefined = undefined;
  /** The pattern of the route that matched, for logs and metrics. */
  route: string | undefined = undefined;
  /** The values of the path's parameters, by position: `p0`, `p1` and so on. */
  pathValues: Readonly<Record<string, string | undefined>> | undefined = undefined;
  /** The body as wire data, and then the handler's arguments. */
  body: unknown = undefined;
  args: unknown[] | undefined = undefined;
  /** A response is on its way, so the pipeline goes no further. */
  isAnswered: boolean = false;
  /** The pipeline is waiting for a handler. */
  isHandling: boolean = false;
  isAbandoned: boolean = false;
  /** The `runAs` inside which middleware called `next`. */
  actor: Scope | undefined = undefined;
  /** Ends a response that would otherwise go on for ever, when the app shuts down. */
  interrupt: (() => void) | undefined = undefined;
  place: number = 0;
  /** When the handler's time is up. It is set once the request has fully arrived. */
  deadline: number | undefined = undefined;
  private attachments: Attachments | undefined = undefined;
  private save: Save | undefined = undefined;
  private cleanUp: (() => Promise<void>) | undefined = undefined;
  private release: (() => void) | undefined = undefined;

  constructor(
    readonly request: Request,
    readonly response: Response,
    readonly requestId: string,
    readonly host: ExchangeHost,
  ) {
    this.app = host.app;
    this.isSafe = !isMutating(request.method);
    this.unit = host.hasTransactions && !this.isSafe ? new UnitOfWork(undefined, this) : undefined;
  }

  get origin(): Origin {
    return this;
  }

  /** Credentials that replace the actor end this too. */
  get allTenants(): boolean {
    return this.actor?.allTenants === true && this.actor.principal === this.principal;
  }

  /** Takes the scope in which middleware called `next`. Middleware that queues callbacks may call it in another request's. */
  follow(scope: Scope): void {
    if (scope.origin !== this || scope.app !== this.app || !scope.principal || scope.principal === this.principal)
      return;
    this.actor = scope;
    this.principal = scope.principal;
  }

  get traceId(): string | undefined {
    return traceIdOf(this.request);
  }

  get extensions(): Extensions {
    return (this.attachments ??= new Attachments());
  }

  get hasResponded(): boolean {
    return this.response.headersSent;
  }

  onTransaction(): void {
    // The client may have left already, and an open transaction must not go unwatched.
    this.host.watch(this);
    this.hold();
  }

  /**
   * Adds work that must succeed before the first byte of the response is sent, whoever sends it. If it or the commit
   * fails, it is called again for the error response.
   */
  beforeSend(save: Save): void {
    const earlier = this.save;
    this.save = earlier ? (...args) => earlier(...args)?.then(() => save(...args)) ?? save(...args) : save;
    this.hold();
  }

  /** Does the `beforeSend` work and then ends the transaction. There is no promise when there is nothing to wait for. */
  settle(isSuccess: boolean, outgoing?: Outgoing): Promise<void> | undefined {
    this.release?.();
    const saving = this.save?.(isSuccess, outgoing);
    return saving ? saving.then(() => this.unit?.end(isSuccess)) : this.unit?.end(isSuccess);
  }

  /** Sets what to tidy away once the client has its answer, or has left, and the handler is done. */
  whenOver(cleanUp: () => Promise<void>): void {
    this.cleanUp = cleanUp;
  }

  /** Whether code of this request may still be using the database or an upload. */
  get isBusy(): boolean {
    return this.isHandling || this.unit?.isOpen === true;
  }

  finish(): Promise<void> | undefined {
    return this.cleanUp?.();
  }

  private hold(): void {
    if (this.release || this.response.headersSent) return;
    this.release = holdResponse(this.response, {
      before: (status) => {
        this.isAnswered = true;
        this.release = undefined;
        return this.settle(status < 400);
      },
      onFailure: (error) => this.host.fail(this, error),
    });
  }
}

export function exchangeOf(request: object): Exchange {
  return (request as { [EXCHANGE]: Exchange })[EXCHANGE];
}
