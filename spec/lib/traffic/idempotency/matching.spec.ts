import { randomUUID } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { expect } from 'chai';
import express, { type Request } from 'express';
import { Any, Body, Controller, Field, Guard, Header, Idempotent, Model, Multipart, Post, Req } from 'corbel';
import { Secured, t, Use, type UploadedFile } from 'corbel';
import { freshDatabase } from '../../../support/postgres.js';
import { rawRequest } from '../../../support/raw-http.js';
import { serve } from '../../../support/serve.js';
import { ANN, newKey } from './fixtures/keyed-app.js';

@Model()
class Transfer {
  @Field(t.int32) cents: number;
  @Field(t.int32, { optional: true }) fee?: number;
  @Field(t.string) reference: string = randomUUID();
}

@Model()
class Scan {
  @Field(t.file) file: UploadedFile;
}

let isOpen = true;

@Controller({ name: '' })
@Idempotent()
class Calls {
  @Post('/to/<account>') to(
    account: string,
    @Body() _: Transfer,
    @Header('x-bank', { optional: true }) _bank?: string,
  ) {
    return account + randomUUID();
  }
  @Post('/scan') async scan(@Multipart() { file }: Scan) {
    return `${await file.buffer()} ${randomUUID()}`;
  }
  @Post('/raw') async raw(@Req() request: Request) {
    return `${await text(request)} ${randomUUID()}`;
  }
  @Post('/parsed') @Use(express.json()) parsed() {
    return randomUUID();
  }
  @Any('/any') any() {
    return randomUUID();
  }
  @Post('/strict') @Idempotent({ required: true }) strict() {}
  @Post('/own') @Secured('clerk') @Guard(() => isOpen) own() {
    return randomUUID();
  }
}

function upload(content: string, name = 'a.txt') {
  const form = new FormData();
  form.set('file', new Blob([content]), name);
  return form;
}

describe('which requests repeat an idempotency key', () => {
  let served: Awaited<ReturnType<typeof serve>>;
  before(async () => {
    const { url } = await freshDatabase();
    const settings = { databases: { default: { url } }, trustProxy: 1, limits: { bodyBytes: 200_000 } };
    served = await serve({ controllers: [Calls] }, settings);
  });

  type Call = [path: string, body?: unknown, headers?: Record<string, string>];
  const JSON_TYPE = { 'content-type': 'application/json' };
  const cents = { cents: 1 };
  const long = 'x'.repeat(150_000);
  const PAIRS: [string, 'repeat' | 'new' | 422, Call, Call][] = [
    [
      'JSON spelt differently',
      'repeat',
      ['/to/a', { cents: 1, fee: 2 }],
      ['/to/a', '{"fee":2, "cents":1.0}', JSON_TYPE],
    ],
    ['a query in another order', 'repeat', ['/to/a?x=1&y=2', cents], ['/to/%61?y=2&x=1', cents]],
    ['a header that is no input', 'repeat', ['/to/a', cents], ['/to/a', cents, { 'user-agent': 'other' }]],
    ['the same upload', 'repeat', ['/scan', upload('one')], ['/scan', upload('one')]],
    ['the same undeclared body', 'repeat', ['/raw', long], ['/raw', long]],
    ['the same undeclared upload', 'repeat', ['/raw', upload('one')], ['/raw', upload('one')]],
    ['the same parsed body', 'repeat', ['/parsed', cents], ['/parsed', cents]],
    ['another body', 422, ['/to/a', cents], ['/to/a', { cents: 2 }]],
    ['another path', 422, ['/to/a', cents], ['/to/b', cents]],
    ['another query', 422, ['/to/a?x=1&x=2', cents], ['/to/a?x=2&x=1', cents]],
    ['another header input', 422, ['/to/a', cents], ['/to/a', cents, { 'x-bank': 'b' }]],
    ['another upload', 422, ['/scan', upload('one')], ['/scan', upload('two')]],
    ['another file name', 422, ['/scan', upload('one')], ['/scan', upload('one', 'b.txt')]],
    ['another undeclared body', 422, ['/raw', `${long}a`], ['/raw', `${long}b`]],
    ['another parsed body', 422, ['/parsed', cents], ['/parsed', { cents: 2 }]],
    ['another anonymous address', 422, ['/any'], ['/any', undefined, { 'x-forwarded-for': '10.0.0.2' }]],
    ['another anonymous session', 422, ['/any'], ['/any', undefined, { cookie: 'corbel.sid=other' }]],
    ['credentials that the route does not read', 422, ['/any'], ['/any', undefined, { authorization: 'Basic eDp5' }]],
    ['another route', 'new', ['/any'], ['/parsed']],
  ];

  const outcome = (first, second) => {
    expect(first.status, first.text).to.equal(200);
    return second.status !== 200 ? second.status : second.text === first.text ? 'repeat' : 'new';
  };

  for (const [name, expected, ...calls] of PAIRS)
    it(`gives ${expected} for ${name}`, async () => {
      const key = newKey();
      const send = ([path, body, headers]: Call) => served.post(path, body, { ...key, ...headers });
      expect(outcome(await send(calls[0]), await send(calls[1]))).to.equal(expected);
    });

  it('leaves the body for the handler, and refuses one that it cannot compare', async () => {
    expect((await served.post('/raw', long, newKey())).text.split(' ')[0]).to.equal(long);
    expect((await served.post('/scan', upload('one'), newKey())).text).to.match(/^one /);
    expect((await served.post('/raw', long + long, newKey())).status).to.equal(413);
    expect((await served.post('/raw', long + long)).status).to.equal(200);
    const deep = '['.repeat(20_000) + ']'.repeat(20_000);
    expect((await served.post('/parsed', deep, { ...newKey(), ...JSON_TYPE })).status).to.equal(400);
  });

  it('keeps keys apart by tenant and caller, and checks access before a replay', async () => {
    const key = newKey();
    const send = (who: object) => served.as({ ...ANN, roles: ['clerk'], ...who }).post('/own', undefined, key);
    const first = await send({});
    expect(outcome(first, await send({ roles: ['clerk', 'more'] }))).to.equal('repeat');
    expect(outcome(first, await send({ id: 'bob' }))).to.equal('new');
    expect(outcome(first, await send({ tenant: 2 }))).to.equal('new');
    expect(outcome(first, await send({ roles: [] }))).to.equal(403);
    expect(outcome(first, await served.post('/own', undefined, key))).to.equal(401);
    isOpen = false;
    expect(outcome(first, await send({}))).to.equal(403);
  });

  it('keeps keys apart by method, and ignores one on a read', async () => {
    const key = newKey();
    expect(outcome(await served.post('/any', undefined, key), await served.put('/any', undefined, key))).to.equal(
      'new',
    );
    expect(outcome(await served.get('/any', key), await served.get('/any', key))).to.equal('new');
    expect(outcome(await served.post('/any'), await served.post('/any'))).to.equal('new');
  });

  it('takes a key quoted or bare', async () => {
    const send = (key: string) => served.post('/any', undefined, newKey(key));
    expect(outcome(await send(`a'b"c\\`), await send(`"a'b\\"c\\\\"`))).to.equal('repeat');
    expect(outcome(await send('k'.repeat(255)), await send(`"${'k'.repeat(255)}"`))).to.equal('repeat');
  });

  it('refuses a key that is malformed, doubled, or missing where it is required', async () => {
    for (const key of ['', '""', '"open', '"a"b"', 'é', 'k'.repeat(256), undefined]) {
      const { body } = await served.post('/strict', undefined, key === undefined ? {} : newKey(key));
      expect([body.status, body.errors[0].path], key).to.deep.equal([400, 'Idempotency-Key']);
    }
    const doubled = await rawRequest(served.app.url, 'POST /strict', ['Idempotency-Key: a', 'Idempotency-Key: b']);
    expect(doubled.status).to.equal(400);
    expect((await served.post('/strict', undefined, newKey())).status).to.equal(204);
  });
});
