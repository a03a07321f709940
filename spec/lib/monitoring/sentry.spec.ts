import { expect } from 'chai';
import jwt from 'jsonwebtoken';
import { eventually } from '../../support/processes.js';
import { ISSUER, SECRET } from '../../support/serve.js';
import { fromManual, startTraced } from './traced.js';

/** The transport keeps everything in memory, so nothing is sent to the made-up DSN. */
const SDK = `
const items = [];
const transport = () => ({ send: async ([, sent]) => (items.push(...sent), {}), flush: async () => true });
globalThis.sdk = {
  handlerTimeoutMs: 3000,
  capture: (error, id) => Sentry.captureException(error, { user: { id } }),
  recorded: () => Sentry.flush().then(() => items),
};
${fromManual('sentry.mjs', 'dsn: process.env.SENTRY_DSN,', "dsn: 'http://key@sentry.invalid/1', transport,")}`;

const token = jwt.sign({ sub: 'bob' }, SECRET, { issuer: ISSUER, expiresIn: 600 });
const KEY = { 'x-api-key': 'ann-sesame' };

for (const usesOpenTelemetry of [true, false]) {
  describe(`Sentry ${usesOpenTelemetry ? 'as the manual sets it up' : 'without OpenTelemetry'}`, () => {
    let app: Awaited<ReturnType<typeof startTraced>>;
    before(async function () {
      this.timeout(90_000);
      app = await startTraced(usesOpenTelemetry ? SDK : SDK.replace('enableOpenTelemetrySetup: true,', ''));
    });
    const sent = async (type: string) =>
      (await app.recorded()).filter(([header]) => header.type === type).map(([, item]) => item);

    it('gets each error with its own request and user, also from the timer of the time limit', async () => {
      await Promise.all([
        app.get('/stuck', { authorization: `Bearer ${token}` }),
        app.post('/raise', undefined, KEY),
        app.post('/teams/1/v1/members/7'),
      ]);
      const events = await eventually(async () => {
        const all = await sent('event');
        expect(all).to.have.length(3);
        return all;
      });
      expect(events.map(({ request, user }) => [new URL(request.url).pathname, user?.id])).to.have.deep.members([
        ['/stuck', 'bob'],
        ['/raise', 'ann'],
        ['/teams/1/v1/members/7', undefined],
      ]);
      if (usesOpenTelemetry)
        expect(events.map(({ transaction }) => transaction)).to.include('POST /teams/:team/v1/members/:id');
      expect(JSON.stringify(await app.recorded()))
        .to.not.include('sesame')
        .and.not.include(token);
    });

    it(`is ${usesOpenTelemetry ? 'not ' : ''}the subject of a warning`, () => {
      expect(app.lines().some(({ msg }) => msg.includes('enableOpenTelemetrySetup'))).to.equal(!usesOpenTelemetry);
    });

    if (!usesOpenTelemetry) return;

    it('names a transaction by its route, with one span for each statement and the trace id of the log', async () => {
      await app.request('HEAD', '/nap?n=1');
      await app.post('/notes', { text: 'a note' }, KEY);
      await app.get('/notes/1', { ...KEY, 'x-request-id': 'read' });
      const spans = await eventually(async () => {
        const all = (await sent('span')).flatMap(({ items }) => items);
        expect(all.map(({ name }) => name)).to.include.members(['POST /notes', 'GET /notes/{id}']);
        return all;
      });
      const read = spans.find(({ name }) => name === 'GET /notes/{id}');
      expect(read).to.containSubset({
        is_segment: true,
        attributes: { 'sentry.segment.name.source': { value: 'route' }, 'http.response.status_code': { value: 200 } },
      });
      const statementsOf = (name: string) => {
        const { trace_id } = spans.find((span) => span.name === name);
        return spans
          .filter((span) => span.trace_id === trace_id && span.attributes['db.system.name'])
          .map(({ attributes }) => [attributes['sentry.op']?.value, attributes['db.query.text']?.value.split(' ')[0]]);
      };
      expect(statementsOf('POST /notes')).to.deep.equal([
        ['db', 'select'],
        ['db', 'INSERT'],
        ['db', 'COMMIT'],
      ]);
      await eventually(() => expect(app.lines()).to.containSubset([{ requestId: 'read', traceId: read.trace_id }]));
      // Sentry leaves HEAD requests out.
      expect(spans.map(({ name }) => name).join()).to.not.include('HEAD');
    });

    it("gets a job's error with its user, in the trace of the request that added it", async () => {
      await app.post('/print', undefined, KEY);
      const [event, spans] = await eventually(async () => {
        const found = (await sent('event')).find(({ exception }) => exception.values[0].value === 'no paper');
        const ofTrace = (await sent('span'))
          .flatMap(({ items }) => items)
          .filter(({ trace_id }) => trace_id === found.contexts.trace.trace_id);
        expect(ofTrace.filter(({ name }) => name === 'process print')).to.have.length(2);
        return [found, ofTrace];
      });
      expect(event.user.id).to.equal('ann');
      expect(spans.map(({ name }) => name)).to.include('POST /print');
    });
  });
}
