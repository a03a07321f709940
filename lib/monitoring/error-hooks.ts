import { AsyncResource } from 'node:async_hooks';
import type { Request } from 'express';
import { apartFromRequest, currentScope, enterScope } from '../core/scope.js';
import { withinTime } from '../core/time-limit.js';
import type { Opening, Subject } from '../subject/subject.js';

const HOOK_TIMEOUT_MS = 5000;

/** Calls the `@OnError` methods. Nobody waits for them but the shutdown. */
class ErrorHooks {
  private readonly arrivals = new WeakMap<Request, AsyncResource>();

  constructor(private readonly opening: Opening) {}

  /** A tracker keeps a scope of its own for each request, and a timer that finds the failure is outside it. */
  remember(request: Request): void {
    this.arrivals.set(request, new AsyncResource('corbel.request', { requireManualDestroy: true }));
  }

  report(error: unknown): void {
    const scope = currentScope();
    const request = scope.origin?.request;
    const arrival = request && this.arrivals.get(request);
    if (arrival) arrival.runInAsyncScope(() => enterScope(scope, () => this.call(error, request)));
    else this.call(error, request);
  }

  private call(error: unknown, request: Request | undefined): void {
    const { app, running, callHook } = this.opening;
    const { job } = currentScope();
    const callAll = (): void => {
      for (const hook of app.hooks.onError) {
        const calling = Promise.resolve().then(() =>
          callHook(hook, error, { ...(request && { request }), ...(job && { job: job.name }) }),
        );
        const limited = withinTime(calling, HOOK_TIMEOUT_MS, hook.label);
        running.background.add(limited, `the @OnError hook ${hook.label} failed`);
      }
    };
    apartFromRequest(callAll, { app: running });
  }
}

export const subject: Subject = {
  open(opening) {
    const hooks = new ErrorHooks(opening);
    return {
      report: (error) => hooks.report(error),
      serve: () => ({
        around(request, _response, proceed) {
          hooks.remember(request);
          proceed();
        },
      }),
    };
  },
};
