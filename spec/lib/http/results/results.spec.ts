import { expect } from 'chai';
import {
  Controller,
  Delete,
  Field,
  Get,
  HttpError,
  Model,
  Post,
  reply,
  Res,
  Returns,
  ReturnsOverride,
  t,
} from 'corbel';
import { serve } from '../../../support/serve.js';

@Model()
class User {
  @Field(t.int32) id!: number;
  @Field({ hidden: true }) passwordHash!: string;
}
const user = () => Object.assign(new User(), { id: 1, passwordHash: 'secret', extra: 'secret' });
const Team = t.object({ members: t.array(t.object({ id: t.int32 })) });

@Controller({ name: '' })
class Results {
  @Get('/object') object() {
    return { a: 1 };
  }
  @Get('/string') string() {
    return '<b>é</b>';
  }
  @Get('/empty') empty() {
    return '';
  }
  @Get('/zero') zero() {
    return 0;
  }
  @Get('/false') false() {
    return Promise.resolve(false);
  }
  @Get('/null') null() {
    return null;
  }
  @Get('/nullable') @Returns(200, t.nullable(User)) nullable() {
    return null;
  }
  @Get('/nullable-reply') @Returns(200, t.nullable(User)) nullableReply() {
    return reply(200, null);
  }
  @Get('/nothing') nothing() {}
  @Get('/missing') @Returns(200, User) missing() {}
  @Get('/either') @Returns(200, User) @Returns(204) either() {}
  @Get('/accepted') @Returns(409) @Returns(202) accepted() {}
  @Get('/created') @Returns([201, 200], User) created() {
    return user();
  }
  @Get('/nested') @Returns(200, Team) nested() {
    return { members: [{ id: 1, passwordHash: 'secret' }], more: 1 };
  }
  @Get('/untyped') untyped() {
    return { users: [user()] };
  }
  @Get('/reflected') reflected(): User {
    return { ...user() };
  }
  @Get('/undeclared') @Returns(200, User) undeclared() {
    return reply(201, { ...user() });
  }
  @Get('/conflict') @Returns(200, User) @Returns(409, t.object({ by: t.int32 })) conflict() {
    return reply(409, { by: 2, more: 1 });
  }
  @Get('/status') status(@Res() response) {
    response.status(201);
    return { a: 1 };
  }
  @Get('/html') html() {
    return reply(200, 'é', { 'Content-Type': 'text/html' });
  }
  @Get('/csv') @Returns(200, t.string, { mime: 'text/csv' }) csv() {
    return 'a,b';
  }
  @Get('/form') @Returns(200, User, { mime: 'form' }) form() {
    return user();
  }
  @Get('/buffer') buffer() {
    return Buffer.from('abc');
  }
  @Get('/array-buffer') arrayBuffer() {
    return new TextEncoder().encode('abc').buffer;
  }
  @Get('/blob') blob() {
    return new Blob(['abc']);
  }
  @Get('/reset') reset() {
    return reply(205, 'dropped');
  }
  @Get('/overridden') @ReturnsOverride(User, { status: 201 }) overridden(): User {
    return user();
  }
  @Get('/late') late(@Res() response) {
    setImmediate(() => response.type('text').send('late'));
  }

  @Get('/own-error') @Returns(400, Team) ownError(_n: number) {}
  @Get('/returned-error') returnedError() {
    return new HttpError(410);
  }
  @Get('/mismatch') @Returns(200, User) mismatch() {
    return { id: 'secret' };
  }
  @Get('/negotiated') @Returns(200, User) @Returns(200, User, { mime: 'form' }) negotiated() {
    return user();
  }
  @Post('/cookies') cookies() {
    return reply(201, user(), { location: '/users/é', 'x-list': ['a', 'b'], 'x-none': undefined })
      .cookie('a', 'b; c')
      .clearCookie('old');
  }
  @Get('/redirect') redirect(to: string) {
    return reply.redirect(to, 303);
  }
  @Get('/header') header(value: string) {
    return reply(200, 'ok', { 'x-first': '1', 'set-cookie': 'a=1', 'x-value': value });
  }
  @Delete('/dropped') @Returns(204) dropped() {
    return user();
  }
}

const JSON_TYPE = 'application/json; charset=utf-8';
const TEXT = 'text/plain; charset=utf-8';
const BYTES = 'application/octet-stream';

describe('results', () => {
  let api;
  before(async () => (api = await serve({ controllers: [Results] })));

  const cases = {
    '/object': [200, JSON_TYPE, '{"a":1}'],
    '/string': [200, TEXT, '<b>é</b>'],
    '/empty': [200, TEXT, ''],
    '/zero': [200, JSON_TYPE, '0'],
    '/false': [200, JSON_TYPE, 'false'],
    '/nullable': [200, JSON_TYPE, 'null'],
    '/nullable-reply': [200, JSON_TYPE, 'null'],
    '/nothing': [204, null, ''],
    '/either': [204, null, ''],
    '/accepted': [202, null, ''],
    '/created': [201, JSON_TYPE, '{"id":1}'],
    '/nested': [200, JSON_TYPE, '{"members":[{"id":1}]}'],
    '/untyped': [200, JSON_TYPE, '{"users":[{"id":1}]}'],
    '/reflected': [200, JSON_TYPE, '{"id":1}'],
    '/undeclared': [201, JSON_TYPE, '{"id":1}'],
    '/conflict': [409, JSON_TYPE, '{"by":2}'],
    '/status': [201, JSON_TYPE, '{"a":1}'],
    '/html': [200, 'text/html; charset=utf-8', 'é'],
    '/csv': [200, 'text/csv; charset=utf-8', 'a,b'],
    '/form': [200, 'application/x-www-form-urlencoded', 'id=1'],
    '/buffer': [200, BYTES, 'abc'],
    '/array-buffer': [200, BYTES, 'abc'],
    '/blob': [200, BYTES, 'abc'],
    '/reset': [205, null, ''],
    '/overridden': [201, JSON_TYPE, '{"id":1}'],
    '/late': [200, TEXT, 'late'],
  };
  for (const [path, expected] of Object.entries(cases)) {
    it(`${path} is ${expected.join(' ')}`, async () => {
      const { status, headers, text } = await api.get(path);
      expect([status, headers.get('content-type'), text]).to.eql(expected);
    });
  }

  for (const [path, status] of Object.entries({
    '/null': 404,
    '/missing': 404,
    '/returned-error': 410,
    '/mismatch': 500,
  })) {
    it(`${path} is a ${status} problem`, async () => {
      const answer = await api.get(path);
      expect([answer.status, answer.body.status]).to.eql([status, status]);
      expect(answer.text).not.to.include('secret');
    });
  }

  it('are dropped where no body is declared', async () => {
    expect(await api.delete('/dropped')).to.include({ status: 204, text: '' });
  });

  it('follow Accept among the declared media types', async () => {
    const { text, headers } = await api.get('/negotiated', { accept: 'application/x-www-form-urlencoded' });
    expect([text, headers.get('vary')]).to.eql(['id=1', 'Accept']);
    expect((await api.get('/negotiated', { accept: 'image/png' })).text).to.equal('{"id":1}');
  });

  it('carry the headers and cookies of a reply', async () => {
    const { status, headers } = await api.post('/cookies');
    expect([status, headers.get('location'), headers.get('x-list'), headers.has('x-none')]).to.eql([
      201,
      '/users/%C3%A9',
      'a, b',
      false,
    ]);
    expect(headers.getSetCookie()).to.eql([
      'a=b%3B%20c; Path=/; HttpOnly; SameSite=Lax',
      'old=; Path=/; Expires=Thu, 01 Jan 1970 00:00:00 GMT; HttpOnly; SameSite=Lax',
    ]);
  });

  it('never let a value become a second header', async () => {
    const value = encodeURIComponent('/a\r\nx-second: 1');
    const [redirect, header] = [await api.get(`/redirect?to=${value}`), await api.get(`/header?value=${value}`)];
    expect([redirect.status, redirect.headers.get('location')]).to.eql([303, '/a%0D%0Ax-second:%201']);
    expect(header.status).to.equal(500);
    expect([...header.headers.keys()].filter((name) => /x-(first|second|value)|cookie/.test(name))).to.eql([]);
  });

  it('are documented with their statuses and media types', () => {
    const documented = (path) =>
      Object.entries<any>(api.app.document().paths[path].get.responses).map(([status, { content }]) =>
        [status, ...Object.keys(content ?? {})].join(' '),
      );
    expect(documented('/nothing')).to.eql(['204', '500 application/problem+json']);
    expect(documented('/accepted')).to.eql(['202', '409 application/problem+json', '500 application/problem+json']);
    expect(documented('/created')).to.include.members(['200 application/json', '201 application/json']);
    expect(documented('/own-error')).to.include('400 application/json application/problem+json');
    expect(documented('/csv')).to.include('200 text/csv');
    expect(documented('/overridden')).to.include('201 application/json').and.not.include('200 application/json');
    expect(documented('/negotiated')).to.include('200 application/json application/x-www-form-urlencoded');
  });
});
