import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { RunApp, ServerApi } from 'corbel';
import { createClient } from 'redis';
import { serveLogged } from '../../../support/logged.js';
import { scratchFolder } from '../../../support/paths.js';
import { freshDatabase, sql } from '../../../support/postgres.js';
import { eventually, freePort } from '../../../support/processes.js';
import { startRedis } from '../../../support/redis.js';
import { cookieOf } from '../../../support/replica.js';
import { bootError, QUIET, SECRET, serve } from '../../../support/serve.js';
import { gate, SessionApi } from '../../../support/session-app.js';
import { setVariables } from '../../../support/surroundings.js';
import { bearer, sign } from '../tokens/signing.js';

for (const store of ['Postgres', 'Redis']) {
  describe(`sessions in ${store}`, () => {
    let api, settings;
    before(async function () {
      const redis = store === 'Redis' ? { url: (await startRedis(this)).url } : {};
      settings = { redis, databases: { default: { url: (await freshDatabase()).superuserUrl, poolSize: 1 } } };
      api = await serve(SessionApi, settings);
    });
    const logIn = async (who = {}, headers = {}) => cookieOf(await api.post('/login', who, headers));

    it('stand in for a token, tenant and roles included', async () => {
      const [first, second] = [await logIn({ note: 'mine' }), await logIn({ id: 'u2', tenant: 2 })];
      expect((await api.get('/notes', first)).body.items).to.containSubset([
        { text: 'mine', createdBy: 'u1', sysClient: 1 },
      ]);
      expect((await api.get('/notes', second)).body.items).to.deep.equal([]);
      expect((await api.get('/notes', await logIn({ roles: [] }))).status).to.equal(403);
    });

    it('give way to a token, good or bad', async () => {
      const session = await logIn();
      expect((await api.get('/me', { ...session, ...bearer(sign({ sub: 'other' })) })).body.id).to.equal('other');
      expect((await api.get('/me', { ...session, ...bearer('bad') })).status).to.equal(401);
    });

    it('have an HttpOnly, SameSite=Lax cookie, which is only sent once there is something to keep', async () => {
      expect((await api.get('/data')).headers.getSetCookie()).to.deep.equal([]);
      expect((await api.post('/login', {})).headers.getSetCookie().join()).to.match(
        /^corbel\.sid=[^;]+; Path=\/; Expires=[^;]+; HttpOnly; SameSite=Lax$/,
      );
    });

    it("get a new id at login, keep a visitor's data, and drop another user's", async () => {
      const visitor = cookieOf(await api.post('/data', { basket: ['a\0b'] }));
      expect((await api.get('/me', visitor)).status).to.equal(401);
      const first = await logIn({}, visitor);
      expect([(await api.get('/data', first)).body, (await api.get('/data', visitor)).body]).to.deep.equal([
        { basket: ['a\0b'] },
        {},
      ]);
      const second = await logIn({ id: 'u2' }, first);
      expect([
        (await api.get('/me', first)).status,
        (await api.get('/me', second)).body.id,
        (await api.get('/data', second)).body,
      ]).to.deep.equal([401, 'u2', {}]);
    });

    it('stay ended when a request that holds one writes to it after the logout', async () => {
      const session = await logIn();
      const reached = once(gate, 'reached');
      const inFlight = api.post('/data?held=true', { late: true }, session);
      await reached;
      expect((await api.post('/logout', undefined, session)).headers.getSetCookie().join()).to.match(
        /^corbel\.sid=;.*1970[^=]+=Lax$/,
      );
      gate.emit('open');
      expect((await inFlight).headers.getSetCookie()).to.deep.equal([]);
      expect([(await api.get('/me', session)).status, (await api.get('/data', session)).body]).to.deep.equal([401, {}]);
    });

    it('send no cookie for one that a plain route saves after its end', async () => {
      const session = await logIn();
      const reached = once(gate, 'reached');
      const inFlight = api.get('/late', session);
      await reached;
      await logIn({}, session);
      gate.emit('open');
      expect((await inFlight).headers.getSetCookie()).to.deep.equal([]);
    });

    it('are stored before the answer when the handler does not await the login', async () => {
      expect((await api.get('/me', cookieOf(await api.post('/hasty-login')))).body.id).to.equal('hasty');
    });

    it("reach a plain route whose path also fits a controller's", async () => {
      const session = cookieOf(await api.get('/visits'));
      for (const path of ['/people/visits', '/people/mounted'])
        expect((await api.get(path, session)).body, path).to.equal(1);
    });

    it('are not started by a login whose request fails, or that names no proper user', async () => {
      for (const [who, status] of [
        [{ fail: true }, 409],
        [{ tenant: '1; drop' }, 500],
        [{ id: '' }, 500],
      ]) {
        const answer = await api.post('/login', who);
        expect([
          answer.status,
          answer.headers.getSetCookie().filter((cookie) => !cookie.startsWith('corbel.sid=;')),
        ]).to.deep.equal([status, []]);
      }
    });

    it('refuse data over the limit, and keep what they had', async () => {
      const session = cookieOf(await api.post('/data', { small: 1 }));
      expect((await api.post('/data', { big: 'x'.repeat(70_000) }, session)).status).to.equal(500);
      expect((await api.get('/data', session)).body).to.deep.equal({ small: 1 });
    });

    it('refuse writes from another site, but not reads or tokens', async () => {
      const session = await logIn();
      for (const from of [
        { origin: 'https://evil.test' },
        { origin: 'null' },
        { 'sec-fetch-site': 'cross-site' },
        { 'sec-fetch-site': 'same-site' },
      ]) {
        for (const path of ['/notes', '/data', '/logout', '/plain'])
          expect((await api.post(path, { text: 'x' }, { ...session, ...from })).body.code, path).to.equal(
            'CROSS_SITE_REQUEST',
          );
        expect((await api.post('/login', {}, from)).status).to.equal(403);
        expect((await api.get('/me', { ...session, ...from })).status).to.equal(200);
      }
      const token = bearer(sign({ sys_client: 1, roles: ['user'] }));
      expect(
        (await api.post('/notes', { text: 'by token' }, { ...session, ...token, origin: 'https://evil.test' })).status,
      ).to.equal(201);
      expect((await api.post('/notes', { text: 'own site' }, { ...session, origin: api.app.url })).status).to.equal(
        201,
      );
      const trusting = await serve(SessionApi, { ...settings, session: { trustedOrigins: 'https://app.test' } });
      expect(
        (await trusting.post('/data', {}, { ...session, origin: 'https://app.test', 'sec-fetch-site': 'cross-site' }))
          .status,
      ).to.equal(204);
    });

    it('reach plain routes', async () => {
      const session = cookieOf(await api.get('/visits'));
      expect((await api.get('/visits', session)).body).to.deep.equal({ visits: 2 });
    });

    it('outlive a change of secret while the old one is listed, and reject a forged cookie', async () => {
      const session = await logIn();
      const rotated = await serve(SessionApi, { ...settings, hmacSecret: [`new-${SECRET}`, QUIET.hmacSecret] });
      const replaced = await serve(SessionApi, { ...settings, hmacSecret: `new-${SECRET}` });
      expect([(await rotated.get('/me', session)).status, (await replaced.get('/me', session)).status]).to.deep.equal([
        200, 401,
      ]);
      expect((await api.get('/me', { cookie: session.cookie.slice(0, -4) })).status).to.equal(401);
    });

    it('expire', async () => {
      const brief = await serve(SessionApi, { ...settings, session: { maxAgeSeconds: 1 } });
      const session = cookieOf(await brief.post('/login', {}));
      await sleep(2100);
      expect((await brief.get('/me', session)).status).to.equal(401);
    });

    it('have a Secure cookie in production, where they can also be the only way in', async () => {
      setVariables({ NODE_ENV: 'production' });
      const production = await serve(SessionApi, { ...settings, host: '127.0.0.1', jwt: false });
      const answer = await production.post('/login', {});
      expect(answer.headers.getSetCookie().join()).to.match(/; Secure$/);
      expect([
        (await production.get('/me', cookieOf(answer))).status,
        (await production.get('/me', bearer(sign()))).status,
      ]).to.deep.equal([200, 401]);
    });

    it('open in the form that the first release stored', async () => {
      const stored =
        '{"cookie":{"originalMaxAge":1209600000,"expires":"2099-01-01T00:00:00.000Z","httpOnly":true,"path":"/","sameSite":"lax"},"principal":{"id":"u7","tenant":3,"roles":["user"],"claims":{}},"data":{"a":1}}';
      const session = await logIn();
      const [, id] = /s%3A([^.]+)/.exec(session.cookie);
      if (store === 'Redis') {
        const redis = await createClient({ url: settings.redis.url }).connect();
        await redis.set(`corbel:session:${id}`, stored).finally(() => redis.destroy());
      } else {
        await sql(settings.databases.default.url, 'update corbel_sessions set data = $2 where id = $1', [id, stored]);
      }
      expect([(await api.get('/me', session)).body, (await api.get('/data', session)).body]).to.deep.equal([
        { id: 'u7', tenant: 3 },
        { a: 1 },
      ]);
    });

    if (store === 'Postgres') {
      it("are hidden from the app's own SQL", async () => {
        expect((await api.get('/peek', await logIn())).body).to.deep.equal([]);
        expect(await sql(settings.databases.default.url, 'select id from corbel_sessions')).to.not.be.empty;
      });
    }
  });
}

describe('the session store', () => {
  it('warns of a table whose policy was altered, with the SQL that mends it', async () => {
    const { url } = await freshDatabase();
    const warning = async () => {
      const { app, warnings } = await serveLogged(SessionApi, { databases: { default: { url } } });
      await app.close();
      return warnings.find((text) => text.includes('corbel_sessions'));
    };
    await warning();
    for (const change of [
      'alter policy store_only on corbel_sessions using (true)',
      'alter table corbel_sessions no force row level security',
    ]) {
      await sql(url, change);
      await sql(url, (await warning()).split('run: ')[1]);
    }
    expect(await warning()).to.equal(undefined);
  });

  for (const [fault, mend] of [
    ['kill', 'start'],
    ['freeze', 'thaw'],
  ]) {
    it(`gives 503 after a ${fault} of Redis, to the routes that need it only, and recovers`, async function () {
      const redis = await startRedis(this);
      const api = await serve(SessionApi, {
        redis: { url: redis.url },
        databases: { default: { url: (await freshDatabase()).url } },
      });
      const session = cookieOf(await api.post('/login', {}));
      await redis[fault]();
      const failing = await Promise.all([
        api.get('/me', session),
        api.post('/login', {}),
        api.post('/data', { a: 1 }),
        api.get('/visits'),
        api.get('/health/ready'),
      ]);
      expect(failing.map(({ status, headers }) => [status, headers.getSetCookie()])).to.deep.equal(
        Array(5).fill([503, []]),
      );
      expect(failing.at(-1).body.checks).to.deep.equal({ 'database default': 'ok', redis: 'down' });
      const working = await Promise.all([
        api.get('/open', session),
        api.get('/health', session),
        api.get('/me', { ...session, ...bearer(sign()) }),
      ]);
      expect(working.map(({ status }) => status)).to.deep.equal([200, 200, 200]);
      await redis[mend]();
      await eventually(async () => expect((await api.get('/me', session)).body.id).to.equal('u1'));
    });
  }

  it('stops the boot when Redis is not there, without showing its password', async () => {
    const settings = {
      redis: { url: `redis://:hunter2@127.0.0.1:${await freePort()}` },
      databases: { default: { url: (await freshDatabase()).url } },
    };
    expect((await bootError(SessionApi, settings)).message)
      .to.match(/sessions in redis: .*ECONNREFUSED/)
      .and.not.include('hunter2');
  });

  it('is started for a plain route only when one first stores something', async function () {
    this.timeout(90_000);
    @ServerApi()
    class Plain {
      @RunApp() configure(app) {
        app.get('/hello', (request, response) => response.send('hello'));
        app.get('/visits', (request, response) =>
          response.json((request.session.visits = (request.session.visits ?? 0) + 1)),
        );
      }
    }
    const dataDir = scratchFolder();
    const api = await serve(Plain, { dataDir });
    expect([(await api.get('/hello')).text, existsSync(join(dataDir, 'postgres'))]).to.deep.equal(['hello', false]);
    expect((await api.get('/visits', cookieOf(await api.get('/visits')))).body).to.equal(2);
  });
});
