import { expect } from 'chai';
import { Controller, db, Get, ServerApi, Session } from 'corbel';
import { TestContext } from 'corbel/testing';
import { postgresProxy } from '../../../support/postgres-proxy.js';
import { freshDatabase, managedUrl, sql } from '../../../support/postgres.js';
import { eventually } from '../../../support/processes.js';
import { startRedis } from '../../../support/redis.js';
import { rejection, serve } from '../../../support/serve.js';
import { byHeader, hourly, inTurn, newKey, statuses } from './fixtures/limited-app.js';

/** It has no row class. */
function appWith(limit: number, title = 'Shop') {
  @Controller({ name: '' })
  class Calls {
    @Get('/limited') @hourly(limit, byHeader) limited() {}
    @Get('/free') free() {}
  }
  return { controllers: [Calls], openapi: { title } };
}

describe('the stores of rate limits', () => {
  for (const store of ['Postgres', 'Redis'])
    it(`answers 503 while ${store} is away, or lets calls pass if told to`, async function () {
      const proxy = postgresProxy();
      const settings =
        store === 'Redis'
          ? { redis: { url: await proxy.via((await startRedis(this)).url) } }
          : { databases: { default: { url: await proxy.via((await freshDatabase()).url), poolTimeoutMs: 1500 } } };
      const strict = await serve(appWith(1), settings);
      const lax = await serve(appWith(1), { ...settings, rateLimits: { whenUnavailable: 'allow' } });
      const spent = newKey();
      for (const { get } of [strict, lax]) await get('/limited', spent);
      for (const fail of [proxy.freeze, proxy.cut]) {
        fail();
        const answers = await Promise.all([
          ...[strict, lax].flatMap(({ get }) => [get('/limited', newKey()), get('/limited', spent), get('/free')]),
          ...[strict, lax].map(({ get }) => get('/health/ready')),
        ]);
        expect(statuses(answers)).to.deep.equal([503, 429, 204, 204, 429, 204, 503, store === 'Redis' ? 200 : 503]);
        expect(answers[0].headers.get('retry-after')).to.equal('1');
      }
      proxy.restore();
      await eventually(async () => expect((await strict.get('/limited', newKey())).status).to.equal(204));
    });

  it('keeps counts through a change of the limit, and apart between two apps', async function () {
    const [redis, key] = [{ url: (await startRedis(this)).url }, newKey()];
    const callsTo = async (...app: Parameters<typeof serve>) => {
      const { get } = await serve(app[0], { redis, ...app[1] });
      return statuses(await inTurn(2, () => get('/limited', key)));
    };
    expect(await callsTo(appWith(1))).to.deep.equal([204, 429]);
    expect(await callsTo(appWith(2))).to.deep.equal([204, 429]);
    expect(await callsTo(appWith(1, 'Other'))).to.deep.equal([204, 429]);
    expect(await callsTo(appWith(1), { rateLimits: { namespace: 'staging' } })).to.deep.equal([204, 429]);
  });

  it('shares the connection to Redis with sessions, and makes no table', async function () {
    @Controller({ name: 'me' })
    class Me {
      @Get('/') @hourly(1, 'ip') me(@Session() session: object) {
        return Object.keys(session).length;
      }
    }
    const [redis, { url }] = [await startRedis(this), await freshDatabase()];
    const settings = { redis: { url: redis.url }, databases: { default: { url } } };
    const { get } = await serve({ controllers: [Me], database: true }, settings);
    expect(statuses(await inTurn(2, () => get('/me')))).to.deep.equal([200, 429]);
    expect(`${await redis.command('INFO clients')}`).to.match(/connected_clients:2\b/);
    expect(await sql(url, `select to_regclass('corbel_rate_limits') as found`)).to.deep.equal([{ found: null }]);
  });

  for (const role of ['an owner', 'a superuser', 'a managed role'])
    it(`hides the counts from the SQL of an app that connects as ${role}`, async () => {
      const { url: owner, superuserUrl } = await freshDatabase();
      const url = role === 'an owner' ? owner : role === 'a superuser' ? superuserUrl : await managedUrl(superuserUrl);
      const { app, get } = await serve(appWith(1), { databases: { default: { url } } });
      expect((await get('/limited')).status).to.equal(204);
      await app.runAs({ id: 'u', tenant: 1 }, async () => {
        expect(await db().query('select * from corbel_rate_limits')).to.deep.equal([]);
        await db().query('delete from corbel_rate_limits');
      });
      await rejection(app.runAs({ id: 'u', tenant: 1 }, () => db().query('truncate corbel_rate_limits')));
      expect(await sql(superuserUrl, 'select calls from corbel_rate_limits')).to.deep.equal([{ calls: '1' }]);
    });

  it('removes the counts whose window has ended', async () => {
    const { url } = await freshDatabase();
    await (await serve(appWith(1), { databases: { default: { url } } })).get('/limited');
    await sql(url, `insert into corbel_rate_limits select n, 1, now() from generate_series(1, 10001) n`);
    await serve(appWith(1), { databases: { default: { url } } });
    await eventually(async () => expect(await sql(url, 'select from corbel_rate_limits')).to.have.length(1));
  });

  for (const store of ['Postgres', 'Redis'])
    it(`starts each journey with no counts in ${store}`, async function () {
      @ServerApi(appWith(1))
      class Api {}
      const settings = store === 'Redis' ? { redis: { url: (await startRedis(this)).url } } : {};
      await inTurn(2, async () => {
        const ctx = await TestContext.start(Api, { settings });
        const calls = await inTurn(2, () => ctx.anonymous.get('/limited')).finally(() => ctx.close());
        expect(statuses(calls)).to.deep.equal([204, 429]);
      });
    });
});
