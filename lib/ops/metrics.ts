import type { Metric, Registry } from 'prom-client';
import { send } from '../http/results/send.js';
import type { Gauge } from '../subject/subject.js';
import type { BuiltIn } from './built-in.js';
import { BUCKET_SECONDS, type RequestMetrics, type Series } from './request-metrics.js';

const DURATION = 'http_request_duration_seconds';

interface Sample {
  value: number;
  labels: object;
  metricName?: string;
}

const countOf = ({ counts }: Series, buckets: number = counts.length): number =>
  counts.slice(0, buckets).reduce((sum, count) => sum + count, 0);

function histogramSamples(series: Series): Sample[] {
  const { labels, seconds } = series;
  return [
    ...[...BUCKET_SECONDS, '+Inf'].map((le, index) => ({
      metricName: `${DURATION}_bucket`,
      labels: { ...labels, le },
      value: countOf(series, index + 1),
    })),
    { metricName: `${DURATION}_sum`, labels, value: seconds },
    { metricName: `${DURATION}_count`, labels, value: countOf(series) },
  ];
}

/** Each app has its own registry. prom-client's default metrics are left out: their timers cannot be stopped. */
async function createRegistry(
  requests: RequestMetrics,
  inFlight: () => number,
  gauges: readonly Gauge[],
): Promise<Registry> {
  const registry = new (await import('prom-client')).Registry();
  const add = (name: string, type: string, help: string, read: () => Sample[] | number | Promise<Sample[]>): void => {
    const get = async (): Promise<object> => {
      const values = await read();
      return { name, type, help, values: typeof values === 'number' ? [{ value: values, labels: {} }] : values };
    };
    registry.registerMetric({ name, type, get } as unknown as Metric);
  };
  add('http_requests_total', 'counter', 'Requests answered.', () =>
    requests.all().map((series) => ({ labels: series.labels, value: countOf(series) })),
  );
  add(DURATION, 'histogram', 'Time from the start of a request to the end of its response.', () =>
    requests.all().flatMap(histogramSamples),
  );
  add('http_requests_in_flight', 'gauge', 'Requests being handled.', inFlight);
  add(
    'process_cpu_seconds_total',
    'counter',
    'User and system CPU time.',
    () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6,
  );
  add('process_resident_memory_bytes', 'gauge', 'Resident memory.', () => process.memoryUsage.rss());
  add('nodejs_heap_size_used_bytes', 'gauge', 'JavaScript heap in use.', () => process.memoryUsage().heapUsed);
  add(
    'nodejs_eventloop_active_seconds_total',
    'counter',
    'Time that the event loop was busy.',
    () => performance.eventLoopUtilization().active / 1000,
  );
  for (const { name, help, read } of gauges) add(name, 'gauge', help, read);
  return registry;
}

export function metricsEndpoint(requests: RequestMetrics, inFlight: () => number, gauges: readonly Gauge[]): BuiltIn {
  let creating: Promise<Registry> | undefined;
  return {
    group: 'metrics',
    suffix: '',
    serve: async (exchange) => {
      const registry = await (creating ??= createRegistry(requests, inFlight, gauges));
      send(exchange, { status: 200, contentType: registry.contentType, body: await registry.metrics() });
    },
  };
}
