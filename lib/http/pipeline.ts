import { usesContext, type RouteDescription } from '../../registry/description/description.js';
import { isThenable } from '../values/thenable.js';
import type { Exchange, Step } from './exchange/exchange.js';
import { middlewareStep } from './exchange/middleware-step.js';
import { pathKey } from './exchange/path-key.js';
import { guardStep } from './guard-step.js';
import { argumentsStep, type ArgumentTools } from './input/arguments.js';
import { bodyStep } from './input/body-step.js';
import { RouteAnswers } from './results/answers.js';
import { Reply } from './results/reply.js';
import { send } from './results/send.js';
import { discard } from './results/streams.js';

export type Handler = (...args: unknown[]) => unknown;

/** What the app's subjects add to a route. */
export interface SubjectSteps {
  readonly beforeMiddleware?: readonly Step[];
  /** After `@Use` middleware. The first finds out who is calling, and no role has been checked yet. */
  readonly withCaller?: readonly Step[];
  /** Before the body is read. */
  readonly beforeGuards?: readonly Step[];
  /** Once the input is known to be valid. */
  readonly beforeHandler?: readonly Step[];
}

/** One route's steps. */
export class Pipeline {
  private readonly input: Step[];
  private readonly answers: RouteAnswers;

  constructor(
    readonly route: RouteDescription,
    tools: ArgumentTools,
  ) {
    const body = route.bindings.find((binding) => binding.kind === 'body');
    this.input = [...(body ? [bodyStep(body, tools.limits)] : []), argumentsStep(route, tools)];
    this.answers = new RouteAnswers(route, tools.codecs);
  }

  async steps(controller: object, handler: Handler, added: Required<SubjectSteps>): Promise<Step[]> {
    const { middleware, guards, rateLimits, label } = this.route;
    const showsRequest =
      middleware.length + guards.length + rateLimits.length > 0 || usesContext(this.route, 'request');
    const guardSteps: Step[] = [];
    for (const guard of guards) guardSteps.push(await guardStep(guard, controller, this.answers, label));
    return [
      ...(showsRequest ? [this.paramsStep()] : []),
      ...added.beforeMiddleware,
      ...middleware.map(middlewareStep),
      ...added.withCaller,
      ...added.beforeGuards,
      ...guardSteps,
      ...this.input,
      ...added.beforeHandler,
      this.handlerStep(controller, handler),
    ];
  }

  private paramsStep(): Step {
    const { path } = this.route;
    const keys = path.parameters.map(({ name }) => [name, pathKey(path, name) ?? ''] as const);
    return ({ request, pathValues }) => {
      request.params = Object.fromEntries(keys.map(([name, key]) => [name, pathValues?.[key] ?? '']));
    };
  }

  private handlerStep(controller: object, handler: Handler): Step {
    const { answers, route } = this;
    const mayOwnResponse = usesContext(route, 'response') && route.success.status !== 204;
    const finish = (exchange: Exchange, value: unknown): void => {
      const { request, response } = exchange;
      if (value === response || (mayOwnResponse && value === undefined)) return;
      if (value instanceof Error) throw value;
      if (exchange.isAnswered || response.headersSent) return discard(value instanceof Reply ? value.body : value);
      const answer = answers.of(value, request);
      if (response.statusCode !== 200 && !(value instanceof Reply)) answer.status = response.statusCode;
      send(exchange, answer);
    };
    return (exchange) => {
      const result = handler.apply(controller, exchange.args ?? []);
      if (!isThenable(result)) return finish(exchange, result);
      const fail = (error: unknown): void => {
        exchange.isHandling = false;
        exchange.host.fail(exchange, error);
      };
      exchange.isHandling = true;
      result.then((value) => {
        exchange.isHandling = false;
        try {
          finish(exchange, value);
        } catch (error) {
          fail(error);
        }
      }, fail);
    };
  }
}
