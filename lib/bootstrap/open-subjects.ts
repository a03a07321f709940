import type { RouteDescription, TenantType } from '../../registry/description/description.js';
import type { Class } from '../../registry/types/class.js';
import type { Background } from '../core/background.js';
import { currentScope, type RunningApp, type Tracer } from '../core/scope.js';
import type { Step } from '../http/exchange/exchange.js';
import type { Handler, SubjectSteps } from '../http/pipeline.js';
import type { AnyRoute, Around, Opening, OpenSubject, Serving, Subject } from '../subject/subject.js';

export interface AllServing extends Required<Omit<Serving, 'around'>> {
  /** The outermost first. */
  readonly arounds: readonly Around[];
}

/** The subjects of one running app, spoken to as one. */
export class OpenSubjects implements RunningApp {
  private readonly all: OpenSubject[] = [];
  private readonly parts = new Map<unknown, object>();
  /** One failure of a request can come by several ways, as from a stream and from the response that it feeds. */
  private readonly reported = new WeakMap<object, Set<unknown>>();
  tracer: Tracer | undefined = undefined;

  constructor(
    readonly tenantType: TenantType,
    readonly background: Background,
  ) {}

  async open(subjects: readonly Subject[], opening: Omit<Opening, 'running'>): Promise<void> {
    for (const subject of subjects) {
      opening.resources.signal.throwIfAborted();
      const opened = await subject.open({ ...opening, running: this });
      this.all.push(opened);
      this.tracer ??= opened.tracer;
      for (const part of opened.parts ?? []) this.parts.set(part.constructor, part);
    }
  }

  part<T extends object>(type: Class<T>): T {
    const part = this.parts.get(type);
    if (!part) throw new Error(`No subject has opened the ${type.name}. Check the order of the subjects.`);
    return part as T;
  }

  translate(error: unknown): unknown {
    return this.all.reduce((meant, subject) => subject.translate?.(meant) ?? meant, error);
  }

  report(error: unknown): void {
    const request = currentScope().origin?.request;
    if (request) {
      const earlier = this.reported.get(request) ?? new Set();
      if (earlier.has(error)) return;
      this.reported.set(request, earlier.add(error));
    }
    for (const subject of this.all) subject.report?.(error);
  }

  get joinsTransactions(): boolean {
    return this.all.some((subject) => subject.joinsTransactions);
  }

  get plainRouteSteps(): Step[] {
    return this.all.flatMap((subject) => subject.plainRouteStep ?? []);
  }

  steps(route: AnyRoute): Required<SubjectSteps> {
    const given = this.all.flatMap((subject) => subject.steps?.(route) ?? []);
    return {
      beforeMiddleware: given.flatMap(({ beforeMiddleware = [] }) => beforeMiddleware),
      withCaller: given.flatMap(({ withCaller = [] }) => withCaller),
      beforeGuards: given.flatMap(({ beforeGuards = [] }) => beforeGuards),
      beforeHandler: given.flatMap(({ beforeHandler = [] }) => beforeHandler),
    };
  }

  handler(route: RouteDescription): Handler | undefined {
    return this.all.flatMap((subject) => subject.handler?.(route) ?? [])[0];
  }

  serve(countInFlight: () => number): AllServing {
    const healthChecks = Object.fromEntries(this.all.flatMap((subject) => Object.entries(subject.healthChecks ?? {})));
    const gauges = this.all.flatMap((subject) => subject.gauges ?? []);
    const given = this.all.flatMap((subject) => subject.serve?.({ healthChecks, gauges, countInFlight }) ?? []);
    const observers = given.flatMap(({ observe }) => observe ?? []);
    return {
      routes: given.flatMap(({ routes = [] }) => routes),
      arounds: given.flatMap(({ around }) => around ?? []),
      observe: (exchange) => {
        for (const observe of observers) observe(exchange);
      },
    };
  }
}
