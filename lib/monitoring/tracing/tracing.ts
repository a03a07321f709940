import { context, isSpanContextValid, trace, type Context, type SpanContext } from '@opentelemetry/api';
import { currentScope, type Scope, type Tracer } from '../../core/scope.js';
import type { Opening, OpenSubject } from '../../subject/subject.js';
import { inJobSpan, traceparentOf } from './job-span.js';
import { openTelemetryGlobals } from './present-sdks.js';
import { RequestSpan } from './request-span.js';
import { StatementSpans } from './statement-spans.js';

function contextIn({ origin }: Scope): Context {
  return RequestSpan.of(origin?.request)?.currentContext() ?? context.active();
}

function spanIn(parent: Context): SpanContext | undefined {
  const span = trace.getSpanContext(parent);
  return span && isSpanContextValid(span) ? span : undefined;
}

/** Throws if this copy of the API cannot reach the SDK, which would otherwise lose every span without a word. */
export function openTracing({ app, settings }: Opening): OpenSubject {
  const { trace: provider, version } = openTelemetryGlobals();
  if (trace.getTracerProvider() !== provider) throw new Error(`The SDK uses ${version}, and Corbel found a later one.`);

  const spans = trace.getTracer('corbel');
  const statements = new StatementSpans(spans, settings);
  const tracer: Tracer = {
    traceIdIn: (scope) => spanIn(contextIn(scope))?.traceId,
    traceparentIn(scope) {
      const span = spanIn(contextIn(scope));
      return span && traceparentOf(span);
    },
    job: (traceparent, attempt) => inJobSpan(spans, traceparent, attempt),
    unseen: (send) => statements.unseen(send),
    statement(database, text, send) {
      const parent = contextIn(currentScope());
      // Outside any trace, each statement of a timer would be a trace of its own.
      return spanIn(parent) ? statements.trace(parent, database, text, send) : statements.unseen(send);
    },
  };
  const tools = {
    spans,
    bootSpan: trace.getActiveSpan(),
    hasPlainRoutes: app.runAppMethods.length > 0 || (app.options.middleware ?? []).length > 0,
  };
  return {
    tracer,
    report: (error) => RequestSpan.of(currentScope().origin?.request)?.record(error),
    serve: () => ({
      around: (request, response, proceed) => RequestSpan.around(request, response, tools, proceed),
    }),
  };
}
