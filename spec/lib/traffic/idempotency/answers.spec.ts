import { randomUUID } from 'node:crypto';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import compression from 'compression';
import type { Response } from 'express';
import { afterCommit, Controller, CurrentUser, Get, Idempotent, Post, RateLimit, reply, Res } from 'corbel';
import { Secured, Session, Use } from 'corbel';
import { freshDatabase } from '../../../support/postgres.js';
import { eventually } from '../../../support/processes.js';
import { cookieOf } from '../../../support/replica.js';
import { serve } from '../../../support/serve.js';
import { ANN, newKey, PaymentController } from './fixtures/keyed-app.js';

let runs = 0;
const fresh = () => `${++runs} é ${randomUUID()}`;
const followed: string[] = [];

const WRITERS: Record<string, (response: Response) => unknown> = {
  value: () => ({ text: fresh() }),
  text: () => fresh(),
  nothing: () => void fresh(),
  bytes: () => Buffer.from([0, 10, 255, fresh().length]),
  reply: () => reply(201, [fresh()], { location: `/a b/${runs}`, 'x-own': ['1', '2'] }).cookie('own', `${runs}`),
  redirect: (response) => response.redirect(303, `/${fresh()}`),
  mixed: (response) => (response.status(202).set('x-own', `${runs}`).vary('x-own'), [fresh()]),
  json: (response) => response.status(201).cookie('own', `${runs}`).json({ text: fresh() }),
  later: (response) => void setTimeout(() => response.send(fresh()), 5),
  head: (response) => response.writeHead(202, 'Fine', { 'X-Own': runs }).end(fresh(), 'latin1'),
  list: (response) => response.writeHead(200, ['x-own', 'a', 'x-own', 'b']).end(fresh()),
  pieces: (response) => (response.type('png').write(fresh()), response.end('!')),
  compressed: (response) => response.type('text').send(fresh().repeat(40)),
};

const UNKEPT: Record<string, (response: Response) => unknown> = {
  large: () => reply(201, fresh().padEnd(5000), { location: '/there' }),
  largeSent: (response) => response.status(201).location('/there').send(fresh().padEnd(5000)),
  stream: () => reply(201, Readable.from([fresh().padEnd(5000)]), { location: '/there' }),
  slow: async (response) => {
    response.status(201).location('/there').write(fresh().padEnd(5000).slice(0, 100));
    await sleep(20);
    return response.end(' '.repeat(4900));
  },
};

@Controller({ name: '' })
@Idempotent()
class Answers {
  @Post('/write/<how>')
  @RateLimit({ limit: 1000, seconds: 3600, per: 'ip' })
  @Use((_, response, next) => (response.cookie('visit', randomUUID()), next()))
  write(how: string, @Res() response: Response) {
    const value = (WRITERS[how] ?? UNKEPT[how])(response);
    return how === 'nothing' ? reply(204) : value;
  }

  @Post('/refuse') refuse(@Res() response: Response) {
    response.status(402).send(fresh());
  }

  @Post('/follow') follow() {
    afterCommit(() => void followed.push(fresh()));
  }

  @Post('/join') async join(@Session() session: Session) {
    await session.login({ id: fresh(), tenant: 1 });
  }

  @Get('/me') @Secured() me(@CurrentUser() user) {
    return user.id;
  }
}

describe('the answer to a repeated idempotency key', () => {
  let served: Awaited<ReturnType<typeof serve>>;
  before(async () => {
    const { url } = await freshDatabase();
    served = await serve(
      { controllers: [Answers, PaymentController], middleware: [compression()] },
      {
        databases: { default: { url } },
        cors: ['https://a.test', 'https://b.test'],
        idempotency: { answerBytes: 4096 },
      },
    );
  });
  const OF_THE_ATTEMPT = /^(date|x-request-id|ratelimit|idempotent-replayed|content-length|transfer-encoding)$/;
  const lasting = ({ status, text, headers }) => ({
    status,
    text,
    headers: [...headers].filter(([name, value]) => !OF_THE_ATTEMPT.test(name) && !value.startsWith('visit=')),
  });

  for (const how of Object.keys(WRITERS))
    it(`is the first one, written as: ${how}`, async () => {
      const [key, before] = [newKey(), runs];
      const first = await served.post(`/write/${how}`, undefined, key);
      const second = await served.post(`/write/${how}`, undefined, key);
      expect(first.status, first.text).to.be.below(400);
      expect(lasting(second)).to.deep.equal(lasting(first));
      expect([first, second].map(({ headers }) => headers.get('idempotent-replayed'))).to.deep.equal([null, 'true']);
      expect(runs).to.equal(before + 1);
    });

  it('has the request id, rate limit, CORS headers and middleware cookie of its own request', async () => {
    const key = newKey();
    const first = await served.post('/write/json', undefined, { ...key, origin: 'https://a.test' });
    const second = await served.post('/write/json', undefined, { ...key, origin: 'https://b.test' });
    for (const name of ['x-request-id', 'ratelimit', 'access-control-allow-origin'])
      expect(second.headers.get(name)).to.be.a('string').and.not.equal(first.headers.get(name));
    expect(second.headers.getSetCookie()).to.have.length(2).and.not.include(first.headers.getSetCookie()[0]);
    expect(second.headers.get('access-control-expose-headers')).to.include('Idempotent-Replayed');
  });

  for (const how of Object.keys(UNKEPT))
    it(`is 410, with no second effect, after an answer that is: ${how}`, async () => {
      const [key, before] = [newKey(), runs];
      const first = await served.post(`/write/${how}`, undefined, key);
      const second = await served.post(`/write/${how}`, undefined, key);
      expect([first.status, first.text.length]).to.deep.equal([201, 5000]);
      expect(second.body).to.include({ status: 410, code: 'IDEMPOTENT_ANSWER_GONE' });
      expect([second.headers.get('location'), runs]).to.deep.equal(['/there', before + 1]);
    });

  it('is a new one if the handler itself sent a refusal', async () => {
    const key = newKey();
    const [first, second] = [
      await served.post('/refuse', undefined, key),
      await served.post('/refuse', undefined, key),
    ];
    expect([second.status, second.text === first.text]).to.deep.equal([402, false]);
  });

  it('does not run afterCommit again', async () => {
    const key = newKey();
    for (const headers of [key, key, newKey()]) await served.post('/follow', undefined, headers);
    await eventually(() => expect(followed.at(-1)).to.match(new RegExp(`^${runs} `)));
    expect(followed).to.have.length(2);
  });

  it('carries the cookie of the session that the first request began', async () => {
    const key = newKey();
    const [first, second] = [await served.post('/join', undefined, key), await served.post('/join', undefined, key)];
    const timeless = ({ headers }) => headers.getSetCookie().map((line) => line.replace(/Expires=[^;]+/, 'Expires'));
    expect(timeless(second)).to.deep.equal(timeless(first)).and.have.length(1);
    expect((await served.get('/me', cookieOf(second))).text).to.match(new RegExp(`^${runs} `));
  });

  it("is the first one for each of @Crud's writes, with children", async () => {
    const ann = served.as(ANN);
    const twice = async (method: string, path: string, body?: object, headers = {}) => {
      const sent = { ...newKey(), ...headers };
      const [first, second] = [
        await ann.request(method, path, body, sent),
        await ann.request(method, path, body, sent),
      ];
      expect(first.status, first.text).to.be.below(300);
      expect(lasting(second)).to.deep.equal(lasting(first));
      return second;
    };
    const made = await twice('POST', '/payments', { memo: 'a', parts: [{ name: 'x' }] });
    const path = made.headers.get('location');
    const parts = [{ id: made.body.parts[0].id }, { name: 'y' }];
    const changed = await twice('PATCH', path, { parts }, { 'if-match': made.headers.get('etag') });
    expect((await ann.get(path)).body.parts)
      .to.deep.equal(changed.body.parts)
      .and.have.length(2);
    await twice('PATCH', path, { memo: 'b' }, { 'content-type': 'application/merge-patch+json' });
    await twice('DELETE', path);
    expect((await ann.get('/payments')).body.items).to.deep.equal([]);
  });
});
