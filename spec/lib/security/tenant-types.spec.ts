import { expect } from 'chai';
import { TestContext } from 'corbel/testing';
import { afterTest } from '../../support/lifetime.js';
import { capturedLog } from '../../support/logged.js';
import { AWKWARD_NAMES, namedTenants, packed, REFUSED_NAMES } from '../../support/named-tenants.js';
import { freshDatabase, sql } from '../../support/postgres.js';
import { ISSUER, rejection, SECRET, serve } from '../../support/serve.js';
import { on } from '../data/tenants/provider.js';
import { bearer, sign } from './tokens/signing.js';

const UUID = 'aaaabbbb-0000-cccc-1111-dddd2222eeee';
const NOT_UUIDS = ['*', 'none', '', 'acme', `${UUID}\n`, `{${UUID}}`, UUID.replaceAll('-', ''), 7, [UUID]];

const KINDS = {
  text: { type: 'string', accepted: AWKWARD_NAMES.map((name) => [name, name]), refused: REFUSED_NAMES },
  UUIDs: {
    type: 'uuid',
    accepted: [UUID, UUID.toUpperCase(), '00000000-0000-0000-0000-000000000000'].map((id) => [id, id.toLowerCase()]),
    refused: NOT_UUIDS.map((tenant) => [tenant, '8-4-4-4-12']),
  },
} as const;

const logIn = (api, tenant) => api.post('/login', { tenant: packed(tenant) });
const cookieOf = ({ headers }) => ({ cookie: headers.getSetCookie()[0].split(';')[0] });

describe('a caller', () => {
  let lines: any[];
  before(() => (lines = capturedLog()));

  for (const [kind, { type, accepted, refused }] of Object.entries(KINDS)) {
    describe(`in an app whose tenants are ${kind}`, () => {
      const { Api } = namedTenants(type);
      const [[someTenant]] = accepted;
      let api: Awaited<ReturnType<typeof serve>>;
      let url: string;
      const lineOf = ({ headers }, has: string) =>
        lines.find((line) => line.requestId === headers.get('x-request-id') && has in line);
      const namesTheCause = (message, cause) => expect(message).to.include(`tenants are ${kind}`).and.include(cause);

      before(async () => {
        ({ url } = await freshDatabase());
        api = await serve(Api, { ...on(url), log: { level: 'info', format: 'json' } });
      });

      const ways = {
        "a provider's token": (tenant) => bearer(sign({ sys_client: tenant })),
        signToken: (tenant) => bearer(api.app.signToken({ id: 'u1', tenant })),
        'a session': async (tenant) => cookieOf(await logIn(api, tenant)),
        '@Authenticator': (tenant) => ({ 'x-key': packed(tenant) }),
        '@Identify': (tenant) => ({ ...bearer(sign()), 'x-org': packed(tenant) }),
      };

      for (const [way, headersFor] of Object.entries(ways)) {
        it(`the tenant of ${way} reaches the handler, the guard and the log`, async () => {
          for (const [given, tenant] of accepted) {
            const headers = await headersFor(given);
            // The second answer is from the token cache.
            const answers = [await api.get('/me', headers), await api.get('/me', headers)];
            for (const answer of answers) {
              expect(answer.body).to.eql({ tenant, current: tenant });
              expect(answer.headers.get('x-guarded')).to.equal(packed([tenant]));
            }
            expect(lineOf(answers[0], 'status').tenant).to.equal(tenant);
          }
        });
      }

      it('a token with a bad tenant is a 401 that names the cause', async () => {
        for (const [tenant, cause] of refused) {
          const { status, body, headers } = await api.get('/me', bearer(sign({ sys_client: tenant })));
          expect([status, body.code]).to.eql([401, 'INVALID_TOKEN']);
          namesTheCause(body.detail, cause);
          expect(headers.get('www-authenticate')).to.match(/error_description="[^"\\]+"$/);
        }
      });

      it('a bad tenant from a hook or a login lets nobody in, and the log names the cause', async () => {
        for (const [tenant, cause] of refused) {
          const answers = [
            await api.get('/raw', ways['@Authenticator'](tenant)),
            await api.get('/raw', ways['@Identify'](tenant)),
            await logIn(api, tenant),
          ];
          for (const answer of answers) {
            expect([answer.status, answer.headers.getSetCookie()]).to.eql([500, []]);
            namesTheCause(lineOf(answer, 'err').err.message, cause);
          }
        }
      });

      it('runAs and signToken refuse a bad tenant, and a number', async () => {
        for (const [tenant, cause] of [...refused, [7, 'is not']] as any) {
          for (const who of [{ id: 'u1', tenant }, { anonymous: true, tenant } as const])
            namesTheCause((await rejection(api.app.runAs(who, () => 'ran'))).message, cause);
          expect(() => api.app.signToken({ id: 'u1', tenant })).to.throw(cause);
        }
      });

      it('a token may have no tenant', async () => {
        for (const sys_client of [undefined, null]) {
          const { status, body } = await api.get('/me', bearer(sign({ sys_client })));
          expect([status, body]).to.eql([200, {}]);
        }
      });

      it('a stored session whose tenant does not fit is signed out, and can log in again', async () => {
        for (const tenant of [7, '*', 'none', ...(type === 'uuid' ? ['acme', UUID.toUpperCase()] : [])]) {
          await sql(url, 'delete from corbel_sessions');
          const cookie = cookieOf(await logIn(api, someTenant));
          expect((await api.get('/data', cookie)).body).to.eql({ basket: 'tea' });
          await sql(url, `update corbel_sessions set data = jsonb_set(data::jsonb, '{principal,tenant}', $1)`, [
            JSON.stringify(tenant),
          ]);
          expect((await api.get('/me', cookie)).status).to.equal(401);
          expect((await api.get('/data', cookie)).body).to.eql({});
          const again = cookieOf(await api.post('/login', { tenant: packed(someTenant) }, cookie));
          expect((await api.get('/me', again)).body.tenant).to.equal(someTenant);
        }
      });

      if (type === 'string')
        it("a token's whole number stands for its digits", async () => {
          expect((await api.get('/me', bearer(sign({ sys_client: 42 })))).body.tenant).to.equal('42');
        });
    });
  }
});

describe('a journey', () => {
  it('acts in a text tenant', async () => {
    const { Api, Memo } = namedTenants('string');
    const ctx = await TestContext.start(Api);
    afterTest(() => ctx.close());
    const [ann, bob] = ['acme', 'acme '].map((tenant) => ctx.as({ id: 'u1', tenant }));
    const { id } = await ann.repository(Memo).insert({ text: 'mine' });
    expect((await ann.get(`/memos/${id}`)).body).to.include({ org: 'acme' });
    expect((await bob.get(`/memos/${id}`)).status).to.equal(404);
    expect(() => ctx.as({ id: 'u1', tenant: '*' })).to.throw('reserved');
  });
});

describe('a token that Corbel signs', () => {
  const appWith = async (type, jwt) =>
    serve(namedTenants(type).Api, { ...on((await freshDatabase()).url), jwt: { secret: SECRET, ...jwt } });

  it("has the tenant as Entra's tid, and makes none up", async () => {
    const api = await appWith('uuid', { issuer: 'https://login.test/{tenantid}/v2.0', tenantClaim: 'tid' });
    expect((await api.as({ id: 'u1', tenant: UUID.toUpperCase() }).get('/me')).body.tenant).to.equal(UUID);
    expect((await api.as({ id: 'u1' }).get('/me')).status).to.equal(401);
  });

  for (const [type, allowed, tenant, stranger] of [
    ['uuid', UUID.toUpperCase(), UUID, UUID.replace('a', 'b')],
    ['string', 42, '42', '042'],
  ]) {
    it(`spells the tenant as requiredClaims does: ${allowed}`, async () => {
      const api = await appWith(type, { issuer: ISSUER, requiredClaims: { sys_client: [allowed] } });
      expect((await api.as({ id: 'u1', tenant }).get('/me')).body.tenant).to.equal(tenant);
      expect((await api.as({ id: 'u1', tenant: stranger }).get('/me')).status).to.equal(401);
    });
  }
});
