import { expect } from 'chai';
import { Controller, Get, RateLimit, Service, Use } from 'corbel';
import { freshDatabase } from '../../../support/postgres.js';
import { bootError, serve } from '../../../support/serve.js';
import { byHeader, from, hourly, inTurn, LIMITED, newKey, statuses } from './fixtures/limited-app.js';

const shared = hourly(2, byHeader, 'api');

@hourly(2, byHeader)
abstract class Base {
  @Get('/') list() {}
}
@Controller({ name: 'a' })
class First extends Base {
  @Get('/shared') @shared shared() {}
}
@Controller({ name: 'b' })
class Second extends Base {
  @Get('/shared') @shared shared() {}
}

@Controller({ name: 'keys' })
class Functions {
  @Get('/async/<id>') @hourly(1, async (request) => Number(request.params.id)) later(id: string) {
    return id;
  }
  @Get('/throws') @hourly(1, (request) => request.body.email) @hourly(1, byHeader) throws() {}
  @Get('/object') @hourly(1, () => ({}) as any) object() {}
  @Get('/guarded') @hourly(1, 'ip') @Use((_, response) => void response.sendStatus(401)) guarded() {}
}

describe('whom a rate limit counts', () => {
  let served: Awaited<ReturnType<typeof serve>>;
  before(async () => {
    const { url } = await freshDatabase();
    const controllers = [...LIMITED.controllers, First, Second, Functions];
    served = await serve({ controllers }, { trustProxy: 1, databases: { default: { url } } });
  });
  const passes = async (answer: Promise<{ status: number }>) => (await answer).status !== 429;

  for (const [first, second, isSame] of [
    ['10.1.0.1', '10.1.0.2', false],
    ['10.1.0.3', '::ffff:10.1.0.3', true],
    ['10.1.0.4', '::FFFF:a01:4', true],
    ['10.1.0.5:1000', '10.1.0.5:2000', true],
    ['1.1.1.1, 10.1.0.6', '2.2.2.2, 10.1.0.6', true],
    ['64:ff9b::a01:7', '64:ff9b::a01:8', false],
    ['2001:db8:1:100::1', '[2001:db8:1:1ff:ffff::2]:443', true],
    ['2001:db8:2:100::1', '2001:db8:2:200::1', false],
    ['nonsense', 'other nonsense', true],
  ] as const)
    it(`takes ${first} and ${second} for ${isSame ? 'one client' : 'two clients'}`, async () => {
      expect(await passes(served.get('/address', from(first)))).to.equal(true);
      expect(await passes(served.get('/address', from(second)))).to.equal(!isSame);
    });

  it('ignores X-Forwarded-For without trustProxy', async () => {
    const { get } = await serve({ controllers: [Functions] }, { databases: { default: await freshUrl() } });
    expect(statuses(await inTurn(2, (i) => get('/keys/guarded', from(`10.2.0.${i}`))))).to.deep.equal([401, 429]);
  });

  it('tells apart users of two tenants who have one id', async () => {
    const calls = await inTurn(3, (index) => served.as({ id: 'u', tenant: 1 + (index % 2) }).get('/user'));
    expect(statuses(calls)).to.deep.equal([204, 204, 429]);
  });

  it('counts a caller with no tenant as a user, and one with no user or key by address', async () => {
    const users = await inTurn(3, (index) => served.as({ id: `u${index % 2}` }).get('/tenant'));
    expect(statuses(users)).to.deep.equal([204, 204, 429]);
    for (const path of ['/tenant', '/user', '/one']) {
      const calls = await inTurn(3, (index) => served.get(path, { ...from(`10.3.0.${index % 2}`), 'x-key': '' }));
      expect(statuses(calls)).to.deep.equal([204, 204, 429]);
    }
  });

  it('waits for an async function, and answers 500 for one that fails', async () => {
    expect(statuses(await inTurn(3, (i) => served.get(`/keys/async/${i % 2}`)))).to.deep.equal([200, 200, 429]);
    expect(statuses(await inTurn(2, () => served.get('/keys/throws')))).to.deep.equal([500, 429]);
    expect((await served.get('/keys/object')).status).to.equal(500);
  });

  it('gives each subclass a budget of its own, unless the limit has a name', async () => {
    const key = newKey();
    const inherited = await inTurn(5, (index) => served.get(index % 2 ? '/b' : '/a', key));
    expect(statuses(inherited)).to.deep.equal([204, 204, 204, 204, 429]);
    const other = newKey();
    const named = await inTurn(3, (index) => served.get(index % 2 ? '/b/shared' : '/a/shared', other));
    expect(statuses(named)).to.deep.equal([204, 204, 429]);
    expect(named[0].headers.get('ratelimit-policy')).to.equal('"key";q=2;w=3600, "api";q=2;w=3600');
  });

  it('puts its statuses and headers in the document', () => {
    const { responses } = (served.app.document() as any).paths['/memos'].get;
    expect(responses).to.include.keys('429', '503');
    expect(responses[200].headers).to.have.all.keys('RateLimit', 'RateLimit-Policy', 'X-Omitted-Rows');
    expect(responses[429].headers).to.have.all.keys('RateLimit', 'RateLimit-Policy', 'Retry-After');
  });

  it('reports every bad declaration at boot', async () => {
    @Service()
    @hourly(1, 'ip')
    class Mailer {}
    @Controller()
    class Bad {
      @Get('/a') @RateLimit({ limit: 0, seconds: 1.5, per: 'users', name: 'a"b', second: 1 } as any) a() {}
      @Get('/b') @hourly(1, 'ip', 'n') b() {}
      @Get('/c') @hourly(2, 'ip', 'n') c() {}
      @hourly(1, 'ip') unrouted() {}
    }
    const { message } = await bootError({ controllers: [Bad], services: [Mailer] });
    for (const part of ['limit of', 'seconds of', 'per of', 'name of', '"second"', '"n" differs', 'unrouted', 'Mailer'])
      expect(message).to.include(part);
  });
});

async function freshUrl() {
  return { url: (await freshDatabase()).url };
}
