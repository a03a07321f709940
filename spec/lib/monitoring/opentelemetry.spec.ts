import { randomBytes } from 'node:crypto';
import { expect } from 'chai';
import { subscribe } from '../../support/event-source.js';
import { sql } from '../../support/postgres.js';
import { eventually, run } from '../../support/processes.js';
import { root } from '../../support/paths.js';
import { QUIET, rejection } from '../../support/serve.js';
import { fromManual, startTraced } from './traced.js';

const SDK = `
import { trace } from '@opentelemetry/api';
import { InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
const exporter = new InMemorySpanExporter();
const started = [];
class Recorder extends SimpleSpanProcessor {
  onStart(span) { started.push(span); }
}
globalThis.sdk = {
  inSpan: (name, work) => trace.getTracer('app').startActiveSpan(name, (span) => work().finally(() => span.end())),
  recorded: () => started.map((span) => ({
    ...span.spanContext(), name: span.name, kind: span.kind, parent: span.parentSpanContext?.spanId,
    attributes: span.attributes, status: span.status, events: span.events, by: span.instrumentationScope.name,
    isEnded: exporter.getFinishedSpans().includes(span),
  })),
};
${fromManual('tracing.mjs', 'new BatchSpanProcessor(new ConsoleSpanExporter())', 'new Recorder(exporter)')}`;

const INSTRUMENTATIONS = `
import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
import { PgInstrumentation } from '@opentelemetry/instrumentation-pg';
new HttpInstrumentation({ ignoreIncomingRequestHook: ({ url }) => url.includes('ignored') });
new PgInstrumentation({ enhancedDatabaseReporting: true });`;

const [SERVER, CONSUMER, ERROR] = [1, 4, 2];
const KEY = { 'x-api-key': 'ann-hunter2' };
const textsOf = (spans) => spans.map(({ attributes }) => attributes['db.query.text']);

for (const isInstrumented of [true, false]) {
  describe(`an OpenTelemetry SDK ${isInstrumented ? 'with' : 'without'} the http and pg instrumentations`, () => {
    let app: Awaited<ReturnType<typeof startTraced>>;
    before(async function () {
      this.timeout(90_000);
      app = await startTraced(SDK + (isInstrumented ? INSTRUMENTATIONS : ''));
    });

    function newTrace(flags = '01') {
      const traceId = randomBytes(16).toString('hex');
      return { traceId, headers: { traceparent: `00-${traceId}-b7ad6b7169203331-${flags}` } };
    }

    /** Waits until a trace has one server span, and `count` others if that is given, all of them ended. */
    const spansOf = (traceId: string, count?: number) =>
      eventually(async () => {
        const spans = (await app.recorded()).filter((span) => span.traceId === traceId);
        const [server, ...others] = spans;
        expect(spans.filter(({ kind }) => kind === SERVER)).to.deep.equal([server]);
        expect(spans.filter(({ isEnded }) => !isEnded)).to.deep.equal([]);
        if (count !== undefined) expect(textsOf(others)).to.have.length(count);
        return { server, others };
      });

    async function traced(method: string, path: string, { body = undefined, headers = {}, count = undefined } = {}) {
      const trace = newTrace();
      await app.request(method, path, body, { ...trace.headers, ...headers });
      return spansOf(trace.traceId, count);
    }

    it('keeps the polls for changes out of the trace of a subscriber', async () => {
      const { traceId, headers } = newTrace();
      const stream = await subscribe(`${app.url}/notes/changes`, { ...headers, ...KEY });
      stream.close();
      const { others } = await spansOf(traceId);
      expect(textsOf(others).join()).to.include('split_part').and.not.include('corbel_changes');
    });

    it('names the span of every kind of route, and gives its status', async () => {
      for (const [method, path, route, status] of [
        ['GET', '/nap?n=1', '/nap', 204],
        ['GET', '/notes/7', '/notes/{id}', 401],
        ['PUT', '/nap', '/nap', 405],
        ['GET', '/health/ready', '/health/ready', 200],
        ['GET', '/plain/7', '/plain/:id', 200],
        ['GET', '/teams/1/v1/members', '/teams/:team/v1/members', 200],
        ['GET', '/teams/teams/v1/members/7', '/teams/:team/v1/members/:id', 200],
        ['POST', '/teams/a%20b%2Fc/v1/members/7', '/teams/:team/v1/members/:id', 500],
        ['GET', '/sub/v2/7', '/sub/v:version/:id', 200],
        ['GET', '/teams/1/missing', undefined, 404],
      ] as const) {
        const { server } = await traced(method, path);
        expect(server).to.include({
          name: route ? `${method} ${route}` : method,
          parent: 'b7ad6b7169203331',
          by: isInstrumented ? '@opentelemetry/instrumentation-http' : 'corbel',
        });
        expect(server.attributes['http.route']).to.equal(route);
        expect(server.attributes['http.response.status_code'], path).to.equal(status);
        expect(server.status.code === ERROR, path).to.equal(status === 500);
      }
    });

    it("gives one child for each of a hook's, a repository's and a session's statements, without values", async () => {
      const { server, others } = await traced('POST', '/notes', { body: { text: 'hunter2' }, headers: KEY });
      expect(others.map(({ name }) => name)).to.deep.equal(['SELECT', 'INSERT', 'COMMIT']);
      for (const span of others) expect(span).to.include({ parent: server.spanId, by: 'corbel' });
      expect(others[0].attributes).to.include({
        'db.query.text': "select split_part($1, '-', 1) as id",
        'db.system.name': 'postgresql',
        'db.namespace': new URL(app.database).pathname.slice(1),
      });
      const visit = await traced('POST', '/visit');
      expect(textsOf(visit.others)).to.deep.equal(['INSERT INTO corbel_sessions VALUES ($1, $2, $3)']);
      expect(JSON.stringify(await app.recorded())).to.not.include('hunter2');
    });

    it('keeps statements with their request after a wait for the pool, or middleware that loses the context', async () => {
      const traces = Array.from({ length: 12 }, () => newTrace());
      await Promise.all(traces.map(({ headers }, n) => app.get(`/nap?n=${n}${n % 2 ? '&lose=1' : ''}`, headers)));
      for (const [n, { traceId }] of traces.entries()) {
        const { server, others } = await spansOf(traceId);
        expect(others.map(({ name, parent, attributes }) => [name, parent, attributes['db.query.text']])).to.deep.equal(
          [
            ['SELECT', server.spanId, `select pg_sleep(0.02), ${n} as first`],
            ['SELECT', server.spanId, `/* again */ select ${n} as second`],
          ],
        );
      }
    });

    it("puts a statement under the app's own span", async () => {
      const { server, others } = await traced('GET', '/nested', { count: 2 });
      expect(others.map(({ parent }) => parent)).to.deep.equal([server.spanId, others[0].spanId]);
    });

    it('records a failed statement and its error, without the value that Postgres quotes', async () => {
      const { server, others } = await traced('POST', '/raise', { headers: KEY, count: 6 });
      expect(textsOf(others)).to.include.members([
        'RELEASE SAVEPOINT corbel_nested',
        'ROLLBACK',
        'select 1 as reported',
      ]);
      expect(others.filter(({ status }) => status.code === ERROR))
        .to.containSubset([{ attributes: { 'db.query.text': 'select current_setting($1)', 'error.type': '42704' } }])
        .and.have.length(1);
      expect(server.events.map(({ attributes }) => attributes['exception.message'])).to.deep.equal([
        'A statement failed with SQLSTATE 42704.',
      ]);
      expect(server.events[0].attributes['exception.stacktrace']).to.match(/\n +at /);
      await eventually(() => expect(JSON.stringify(app.lines())).to.include('hunter2'));
      expect(JSON.stringify(await app.recorded())).to.not.include('hunter2');
    });

    it('ends the span of a statement that is cancelled because its client left', async () => {
      const { traceId, headers } = newTrace();
      const leaving = new AbortController();
      const failed = rejection(fetch(`${app.url}/long`, { headers, signal: leaving.signal }));
      const sleeping = "select from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'";
      await eventually(async () => expect(await sql(app.database, sleeping)).to.have.length(1));
      leaving.abort();
      await failed;
      const { server, others } = await spansOf(traceId, 1);
      expect([server.name, others[0].status.code]).to.deep.equal(['GET /long', ERROR]);
    });

    it('records an error that cuts a response, once', async () => {
      const { traceId, headers } = newTrace();
      await rejection(app.get('/cut', headers));
      const { server } = await spansOf(traceId);
      expect(server.events.map(({ attributes }) => attributes['exception.message'])).to.deep.equal(['cut short']);
      expect(server.status.code).to.equal(ERROR);
    });

    it("gives every log line of a request its span's trace id", async () => {
      await app.get('/nap?n=99&lose=1', { 'x-request-id': 'fine' });
      await app.post('/teams/logged/v1/members/7', undefined, { 'x-request-id': 'faulty' });
      const linesOf = (id: string) => app.lines().filter(({ requestId }) => requestId === id);
      await eventually(() => expect([linesOf('fine').length, linesOf('faulty').length]).to.deep.equal([2, 3]));
      for (const [id, name] of [
        ['fine', 'GET /nap'],
        ['faulty', 'POST /teams/:team/v1/members/:id'],
      ]) {
        const { traceId } = (await app.recorded()).findLast((span) => span.name === name);
        for (const line of linesOf(id)) expect(line.traceId, line.msg).to.equal(traceId);
      }
    });

    it("continues a request's trace and log in its jobs, and records none of the worker's polling", async () => {
      const earlier = (await app.recorded()).length;
      const { traceId, headers } = newTrace();
      await app.post('/print', undefined, { ...headers, ...KEY, 'x-request-id': 'print' });
      const lines = () => app.lines().filter(({ job }) => job === 'print');
      await eventually(() => expect(lines().map(({ msg }) => msg)).to.include('reported'));
      expect(lines().filter(({ msg }) => msg === 'printing')).to.have.length(2);
      for (const line of lines()) expect(line, line.msg).to.include({ requestId: 'print', traceId, user: 'ann' });

      const { server, others } = await spansOf(traceId);
      const [first, second] = others.filter(({ kind }) => kind === CONSUMER);
      expect(first).to.deep.include({ name: 'process print', parent: server.spanId, events: [] });
      expect(first.attributes).to.include({ 'messaging.message.id': lines()[0].jobId });
      expect([second.parent, second.status.code]).to.deep.equal([first.spanId, ERROR]);
      expect(second.events.map(({ attributes }) => attributes['exception.message'])).to.deep.equal(['no paper']);
      const printed = others.filter(({ attributes }) => attributes['db.query.text'] === 'select 1 as printed');
      expect(printed.map(({ parent }) => parent)).to.deep.equal([first.spanId, second.spanId]);

      const later = (await app.recorded()).slice(earlier);
      const strays = later.filter((span) => span.kind !== SERVER && (span.traceId !== traceId || /-pg$/.test(span.by)));
      expect(strays.map(({ name }) => name)).to.deep.equal([]);
      expect(JSON.stringify([later, lines()])).to.not.include('hunter2');
    });

    it('records nothing of a request that is not sampled or is ignored, and leaves no span open', async () => {
      await app.get('/nap?n=404', newTrace('00').headers);
      if (isInstrumented) await app.get('/nap?n=404&ignored=1');
      const spans = await app.recorded();
      expect(textsOf(spans).join()).to.not.include('404 as');
      expect(spans.filter(({ isEnded }) => !isEnded).map(({ kind }) => kind)).to.deep.equal([SERVER]);
      // The boot's statements show that the instrumentation is at work.
      expect(spans.some(({ by }) => by === '@opentelemetry/instrumentation-pg')).to.equal(isInstrumented);
    });
  });
}

describe('an app with no OpenTelemetry SDK that it can use', () => {
  it('loads no tracing code, and starts with a warning if the SDK has an earlier API', async () => {
    const program = `
      import { createRequire } from 'node:module';
      import { bootstrap, ServerApi } from 'corbel';
      const { cache } = createRequire(process.cwd() + '/');
      async function boot() {
        class Api {}
        ServerApi({})(Api);
        const app = await bootstrap(Api, { ...${JSON.stringify(QUIET)}, log: { level: 'warn', format: 'json' } });
        await fetch(app.url + '/health/live');
        await app.close();
        console.log('loaded', Object.keys(cache).some((path) => path.includes('@opentelemetry')));
      }
      await boot();
      globalThis[Symbol.for('opentelemetry.js.api.1')] = { version: '1.4.0', trace: {} };
      await boot();`;
    const { code, output } = await run(process.execPath, ['--input-type=module', '-e', program], { cwd: root });
    expect(code, output).to.equal(0);
    expect(output).to.match(/loaded false[^]*adds nothing to the traces.*The SDK uses 1\.4\.0[^]*loaded true/);
  });
});
