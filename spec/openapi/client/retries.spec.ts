import { getEventListeners } from 'node:events';
import { expect } from 'chai';
import { eventually } from '../../support/processes.js';
import { rejection } from '../../support/serve.js';
import { all, generated, openOffice } from './generated.js';
import { desk } from './office.js';

type Fault = (send: () => Promise<Response>) => Promise<Response>;

const loseAnswer: Fault = async (send) => {
  await (await send()).arrayBuffer();
  throw new TypeError('fetch failed');
};
const answer =
  (status: number, headers = {}): Fault =>
  async () =>
    new Response('From a proxy', { status, headers });
const hang: Fault = () => new Promise(() => undefined);

/** An event stream that arrives a byte at a time, and then ends, breaks or falls silent. */
const trickle =
  (text: string, end: 'close' | 'error' | 'silence'): Fault =>
  async () => {
    const bytes = [...Buffer.from(text)];
    const pull = (stream) => (bytes.length > 0 ? stream.enqueue(Uint8Array.of(bytes.shift())) : stream[end]?.());
    const body = new ReadableStream({ pull }, { highWaterMark: 0 });
    return new Response(body, { headers: { 'content-type': 'text/event-stream' } });
  };

describe('a generated client on a bad network', function () {
  this.timeout(120_000);
  let office: Awaited<ReturnType<typeof openOffice>>, module;
  before(async () => ([office, module] = await Promise.all([openOffice(), generated('office')])));
  beforeEach(() => Object.assign(desk, { runs: 0, gate: Promise.resolve() }));

  /** A client whose first requests meet these faults. `sent` has the headers of each request. */
  function through(faults: Fault[], options = {}) {
    const sent: Headers[] = [];
    const statuses: number[] = [];
    async function faulty(url: string, init: RequestInit) {
      const fault = faults[sent.push(init.headers as Headers) - 1] ?? ((send) => send());
      const response = await fault(() => fetch(url, init));
      statuses.push(response.status);
      return response;
    }
    const usual = { baseUrl: office.app.url, token: office.newToken(), retryDelayMs: 1, fetch: faulty };
    return { ...module.createClient({ ...usual, ...options }), sent, statuses };
  }

  describe('retries', () => {
    it('a keyed write under one key, so that it happens once', async () => {
      const { task, sent } = through([loseAnswer, answer(502), loseAnswer]);
      const { headers } = await task.create.response({ body: { title: 'a' } });
      expect(headers.get('idempotent-replayed')).to.equal('true');
      await task.create({ body: { title: 'b' } });
      const keys = sent.map((each) => each.get('idempotency-key'));
      expect(keys.map((key) => keys.indexOf(key))).to.eql([0, 0, 0, 0, 4]);
      expect((await task.list()).items).to.have.length(2);
    });

    it('as often as it may, and then gives the key to go on with', async () => {
      const api = through([loseAnswer, loseAnswer], { retries: 1 });
      const error = await rejection(api.desk.pay());
      expect([error.name, api.sent.length]).to.eql(['ApiNetworkError', 2]);
      expect(await api.desk.pay({ headers: { 'Idempotency-Key': error.idempotencyKey } })).to.equal(1);
    });

    it('while its first attempt is in flight, without using up its retries', async () => {
      let open: () => void;
      desk.gate = new Promise((resolve) => (open = resolve));
      const leaveRunning: Fault = async (send) => {
        send().then((response) => response.text());
        await eventually(() => expect(desk.runs).to.equal(1));
        throw new TypeError('fetch failed');
      };
      const api = through([leaveRunning], { retries: 1 });
      const paid = api.desk.pay();
      await eventually(() => expect(api.statuses).to.include(409)).finally(open);
      expect([await paid, desk.runs]).to.eql([1, 1]);
    });

    it('no write without a key, and no refusal that would only come again', async () => {
      for (const fault of [loseAnswer, answer(503, { 'retry-after': '0' })]) {
        const api = through([fault]);
        await rejection(api.desk.unkeyed({}, { retries: 5 }));
        expect(api.sent).to.have.length(1);
      }
      const { task, statuses } = through([]);
      await task.create({ body: { title: 'a' } });
      await rejection(task.create({ body: { title: 'a' } }));
      expect(statuses).to.eql([201, 409]);
    });

    it('no sooner than Retry-After, and not at all if that is too long', async () => {
      const api = through([]);
      await api.desk.limited();
      expect((await rejection(api.desk.limited())).status).to.equal(429);
      expect(api.sent).to.have.length(2);
      const dated = through([answer(503, { 'retry-after': new Date(Date.now() + 3_600_000).toUTCString() })]);
      expect((await rejection(dated.task.list())).status).to.equal(503);
    });

    it('a read that gets no answer in time', async () => {
      const api = through([hang, hang], { retries: 1, timeoutMs: 20 });
      expect([(await rejection(api.account.open())).isTimeout, api.sent.length]).to.eql([true, 2]);
    });

    it('until it is aborted, in a request or in a wait, and leaves no listener', async () => {
      for (const fault of [hang, answer(503, { 'retry-after': '3600' })]) {
        const controller = new AbortController();
        const api = through([(send) => send(), fault], { signal: controller.signal, maxWaitMs: Infinity });
        await api.task.list();
        expect(getEventListeners(controller.signal, 'abort')).to.eql([]);
        const failed = rejection(api.task.list());
        await eventually(() => expect(api.sent).to.have.length(2));
        controller.abort('enough');
        expect([await failed, api.sent.length]).to.eql(['enough', 2]);
      }
    });
  });

  describe('follows events', () => {
    it('across a restart of the service, with no gap and no repeat', async () => {
      const replica = await openOffice({}, office.url);
      const token = office.newToken();
      const [listener, writer] = [through([], { token, baseUrl: replica.app.url }), through([], { token })];
      const events = listener.task.changes();
      expect((await events.next()).value.event).to.equal('ready');
      const first = await writer.task.create({ body: { title: 'a' } });
      expect((await events.next()).value.data).to.eql({ operation: 'insert', key: first.id });
      const next = events.next();
      await replica.app.close();
      await writer.task.remove({ path: { id: first.id } });
      await eventually(() => expect(listener.sent.length).to.be.above(6));
      await openOffice({ port: Number(new URL(replica.app.url).port) }, office.url);
      expect((await next).value.data).to.eql({ operation: 'remove', key: first.id });
      await events.return();
    });

    it('from the last whole frame, however the bytes are cut', async () => {
      const api = through([
        trickle('\ufeff:hi\r\n\r\nid:é\r\ndata: [1,\r\ndata:2]\r\n\r\nid: 9\ndata: 9', 'error'),
        trickle('id: 5\r\r', 'close'),
        (send) => send(),
        answer(503),
        async () => new Response(null, { status: 204 }),
      ]);
      expect(await all(api.desk.count({ headers: { 'Last-Event-ID': '3' } }))).to.eql([
        { event: 'message', data: [1, 2], id: 'é' },
        { event: 'message', data: 6, id: '6' },
      ]);
      expect(api.sent.map((headers) => headers.get('last-event-id'))).to.eql(['3', '\xc3\xa9', '5', '6', '6']);
    });

    it('past a connection that falls silent, and up to a refusal or the limit on waits', async () => {
      const silent = through([trickle('id: 1\n\n', 'silence'), answer(401)]);
      expect((await rejection(all(silent.desk.count({}, { timeoutMs: 200 })))).status).to.equal(401);
      const away = through([trickle('id: 1\n\n', 'close'), ...Array(99).fill(answer(503))]);
      expect((await rejection(all(away.desk.count({}, { maxWaitMs: 100 })))).status).to.equal(503);
    });

    it('once, if the route cannot resume', async () => {
      expect(await all(through([]).desk.words())).to.eql([
        { event: 'message', data: '12', id: undefined },
        { event: 'last', data: 'two\nlines', id: 'é' },
      ]);
      expect(await all(through([]).desk.ticks())).to.containSubset([{ data: new Date(0).toJSON() }]);
      const broken = through([trickle('id: 1\ndata: a\n\n', 'error')]);
      expect([(await rejection(all(broken.desk.words()))).name, broken.sent.length]).to.eql(['ApiNetworkError', 1]);
    });

    it('until it is aborted', async () => {
      const controller = new AbortController();
      const events = through([]).task.changes({}, { signal: controller.signal });
      await events.next();
      const waiting = events.next();
      controller.abort();
      expect((await waiting).done).to.equal(true);
    });

    it('of no more than 16 MiB', async () => {
      const headers = { 'content-type': 'text/event-stream' };
      for (const piece of ['x'.repeat(2 ** 20), `data: ${'x'.repeat(2 ** 20)}\n`]) {
        const body = new ReadableStream({ pull: (stream) => stream.enqueue(Buffer.from(piece)) });
        const api = through([async () => new Response(body, { headers })]);
        expect(await rejection(all(api.desk.count()))).to.be.instanceOf(RangeError);
      }
    });
  });
});
