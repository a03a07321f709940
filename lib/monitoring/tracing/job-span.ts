import { context, ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import type { Context, SpanContext, Tracer as Spans } from '@opentelemetry/api';
import { currentScope } from '../../core/scope.js';
import { errorType, exceptionOf } from './exceptions.js';

const TRACEPARENT = /^00-([\da-f]{32})-([\da-f]{16})-([\da-f]{2})$/;

/** Written here, since the SDK's propagator may be another one, and would add baggage to what is stored. */
export const traceparentOf = ({ traceId, spanId, traceFlags }: SpanContext): string =>
  `00-${traceId}-${spanId}-${traceFlags.toString(16).padStart(2, '0')}`;

function contextOf(traceparent: string | undefined): Context {
  const [, traceId, spanId, flags] = TRACEPARENT.exec(traceparent ?? '') ?? [];
  if (!traceId || !spanId || !flags) return ROOT_CONTEXT;
  return trace.setSpanContext(ROOT_CONTEXT, { traceId, spanId, traceFlags: parseInt(flags, 16), isRemote: true });
}

/** One attempt of the scope's job, as a child of the span that added it. */
export async function inJobSpan<Failure extends { readonly error: unknown }>(
  spans: Spans,
  traceparent: string | undefined,
  attempt: () => Promise<Failure | undefined>,
): Promise<Failure | undefined> {
  const { job } = currentScope();
  const parent = contextOf(traceparent);
  const attributes = {
    'messaging.system': 'pg-boss',
    'messaging.operation.type': 'process',
    'messaging.destination.name': job?.name,
    'messaging.message.id': job?.id,
  };
  const span = spans.startSpan(`process ${job?.name}`, { kind: SpanKind.CONSUMER, attributes }, parent);
  const failure = await context.with(trace.setSpan(parent, span), attempt);
  if (failure) {
    span.recordException(exceptionOf(failure.error));
    span.setAttribute('error.type', errorType(failure.error)).setStatus({ code: SpanStatusCode.ERROR });
  }
  span.end();
  return failure;
}
