// The settings come from the manual. The addresses and the claims here are those that each provider describes.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { namedTenants } from '../../../support/named-tenants.js';
import { freshDatabase } from '../../../support/postgres.js';
import { serveLogged } from '../../../support/logged.js';
import { root } from '../../../support/paths.js';
import { SECRET } from '../../../support/serve.js';
import { enterFolder, setVariables } from '../../../support/surroundings.js';
import { listening, signingKey } from './key-server.js';
import { bearer, sign, WhoController } from './signing.js';

const page = readFileSync(join(root, 'docs/identity-providers.md'), 'utf8');
const blocksIn = (text: string) => [...text.matchAll(/^```yaml\n(.*?)^```$/gms)].map(([, yaml]) => yaml);
const blocksOf = (name: string) => blocksIn(page.split(/^## /m).find((section) => section.startsWith(`${name}\n`)));

const ENTRA = 'https://login.microsoftonline.com';
const [TID, STRANGER] = ['aaaabbbb-0000-cccc-1111-dddd2222eeee', '99999999-0000-cccc-1111-dddd2222eeee'];
const CLIENT = '6e74172b-be56-4843-9ff4-e66a39bb12e3';
const POOL = 'https://cognito-idp.eu-west-1.amazonaws.com/eu-west-1_Acme';
const REALM = 'https://login.acme.example/realms/acme';
const entra = {
  name: 'Entra',
  discovery: `${ENTRA}/organizations/v2.0`,
  issuer: `${ENTRA}/{tenantid}/v2.0`,
  keyIssuer: `${ENTRA}/{tenantid}/v2.0`,
  jwks: `${ENTRA}/organizations/discovery/v2.0/keys`,
  caller: { roles: ['Orders.Admin'] },
};

const providers: any[] = [
  {
    name: 'Auth0',
    discovery: 'https://acme.eu.auth0.com',
    jwks: 'https://acme.eu.auth0.com/.well-known/jwks.json',
    claims: {
      iss: 'https://acme.eu.auth0.com/',
      sub: 'auth0|64f1',
      aud: ['https://api.acme.example', 'https://acme.eu.auth0.com/userinfo'],
      azp: 'Xy12',
      scope: 'openid profile',
      org_id: 'org_9ybs',
      permissions: ['read:orders'],
      'https://acme.example/roles': ['admin'],
    },
    caller: { roles: ['read:orders', 'admin'] },
    refused: [{ aud: 'Xy12' }],
  },
  {
    name: 'Clerk',
    jwks: 'https://clerk.acme.example/.well-known/jwks.json',
    claims: {
      iss: 'https://clerk.acme.example',
      sub: 'user_2abc',
      azp: 'https://acme.example',
      sid: 'sess_2abc',
      v: 2,
      o: { id: 'org_2abc', rol: 'admin', slg: 'acme' },
    },
    caller: { roles: ['admin'] },
    refused: [{ azp: 'https://blog.acme.example' }, { azp: undefined }],
  },
  {
    name: 'WorkOS',
    jwks: 'https://api.workos.com/sso/jwks/client_01ACME',
    claims: {
      iss: 'https://api.workos.com/user_management/client_01ACME',
      sub: 'user_01HB',
      client_id: 'client_01ACME',
      sid: 'session_01HQ',
      org_id: 'org_01HR',
      role: 'member',
      roles: ['member', 'billing'],
    },
    caller: { roles: ['member', 'billing'] },
    refused: [{ client_id: 'client_01OTHER' }],
  },
  {
    ...entra,
    claims: { iss: `${ENTRA}/${TID}/v2.0`, sub: 'HKZp', aud: CLIENT, tid: TID, ver: '2.0', roles: ['Orders.Admin'] },
    refused: [
      { iss: `${ENTRA}/${STRANGER}/v2.0`, tid: STRANGER },
      { iss: `${ENTRA}/${STRANGER}/v2.0` },
      { iss: `https://sts.windows.net/${TID}/` },
      { aud: '00000003-0000-0000-c000-000000000000' },
    ],
  },
  {
    ...entra,
    block: 1,
    claims: {
      iss: `https://sts.windows.net/${TID}/`,
      sub: 'HKZp',
      aud: `api://${CLIENT}`,
      tid: TID,
      roles: ['Orders.Admin'],
    },
    accepted: [{ iss: `${ENTRA}/${TID}/v2.0`, aud: CLIENT }],
    refused: [{ iss: `https://sts.windows.net/${STRANGER}/`, tid: STRANGER }],
  },
  {
    name: 'Cognito',
    discovery: POOL,
    jwks: `${POOL}/.well-known/jwks.json`,
    claims: {
      iss: POOL,
      sub: '5a1b2c3d-1111-4222-8333-444455556666',
      client_id: '1example23456789',
      token_use: 'access',
      'cognito:groups': ['admin'],
      'custom:tenant': '7',
    },
    caller: { roles: ['admin'], tenant: 7 },
    refused: [{ client_id: 'another' }, { token_use: 'id', aud: '1example23456789' }],
  },
  {
    name: 'Supabase',
    alg: 'ES256',
    jwks: 'https://acme.supabase.co/auth/v1/.well-known/jwks.json',
    claims: {
      iss: 'https://acme.supabase.co/auth/v1',
      sub: '123e4567-e89b-12d3-a456-426614174000',
      aud: 'authenticated',
      role: 'authenticated',
      is_anonymous: false,
      app_metadata: { provider: 'email', roles: ['admin'], tenant: 7 },
      user_metadata: { roles: ['owner'], tenant: 8 },
    },
    caller: { roles: ['admin'], tenant: 7 },
    refused: [{ is_anonymous: true }, { aud: 'anon' }],
  },
  {
    name: 'Keycloak',
    discovery: REALM,
    jwks: `${REALM}/protocol/openid-connect/certs`,
    claims: {
      iss: REALM,
      sub: 'f3a1b2c3-1111-4222-8333-444455556666',
      aud: ['shop', 'account'],
      typ: 'Bearer',
      azp: 'web',
      realm_access: { roles: ['user'] },
      resource_access: { shop: { roles: ['admin'] }, account: { roles: ['manage-account'] } },
      tenant: '7',
    },
    caller: { roles: ['user', 'admin'], tenant: 7 },
    refused: [{ aud: 'account' }, { typ: 'ID' }],
  },
];

/** Starts an app with the manual's block, whose key server alone is moved to loopback. */
async function appFor(
  { name, block = 0, discovery, issuer, keyIssuer, jwks, claims }: any,
  jwk: object,
  tenants?: any,
) {
  const documents = new Map<string, object>();
  const url = await listening((request, response) => {
    const document = documents.get(url + request.url);
    response.writeHead(document ? 200 : 404).end(JSON.stringify(document));
  });
  const local = (address: string) => address.replace('https:/', url);
  documents.set(local(jwks), { keys: [{ ...jwk, use: 'sig', issuer: keyIssuer }] });
  if (discovery)
    documents.set(local(`${discovery}/.well-known/openid-configuration`), {
      issuer: issuer ?? claims.iss,
      jwks_uri: local(jwks),
    });
  enterFolder({ 'corbel.yaml': blocksOf(name)[block].replace(/(?<=Url: ).*/g, local) });
  if (!tenants) return serveLogged({ controllers: [WhoController] }, { jwt: {} });
  return serveLogged(
    { controllers: [WhoController], schemas: [namedTenants(tenants.type).Memo] },
    { jwt: { tenantClaim: tenants.claim }, databases: { default: { url: (await freshDatabase()).url } } },
  );
}

describe("the manual's settings", () => {
  const keys = { RS256: signingKey('RS256', 'k1'), ES256: signingKey('ES256', 'k2') };

  it('are all tried here', () => expect(blocksIn(page)).to.have.length(providers.length));

  for (const provider of providers) {
    const { name, block, alg = 'RS256', claims, caller, accepted = [], refused } = provider;
    it(`take the tokens of ${name}${block ? ' in both versions' : ''}, and not those for another app`, async () => {
      const api = await appFor(provider, keys[alg].jwk);
      const me = async (change = {}) => api.get('/me', await keys[alg].headers({ ...claims, ...change }));
      expect(api.warnings.filter((text) => text.includes('jwt'))).to.eql([]);
      for (const change of [{}, ...accepted]) {
        const { id, tenant, roles } = (await me(change)).body;
        expect({ id, tenant, roles }).to.eql({ id: claims.sub, tenant: undefined, ...caller });
      }
      for (const change of [...refused, { iss: 'https://other.test' }])
        expect((await me(change)).status, JSON.stringify(change)).to.equal(401);
    });
  }

  for (const [name, tenant] of Object.entries({
    Auth0: 'org_9ybs',
    Clerk: 'org_2abc',
    WorkOS: 'org_01HR',
    Entra: TID,
  })) {
    it(`make a tenant of the organisation of ${name}`, async () => {
      const [, claim, type] = new RegExp(`^\\|[^|]*${name}[^|]*\\| \`(\\S+)\` +\\| \`@Field\\(t\\.(\\w+)`, 'm').exec(
        page,
      );
      const provider = providers.find((one) => one.name === name);
      const api = await appFor(provider, keys.RS256.jwk, { claim, type });
      expect((await api.get('/me', await keys.RS256.headers(provider.claims))).body.tenant).to.equal(tenant);
    });
  }

  it("take the tokens of Supabase's shared secret", async () => {
    const supabase = providers.find(({ name }) => name === 'Supabase');
    setVariables({ CORBEL_JWT__SECRET: SECRET });
    const api = await appFor(supabase, {});
    expect((await api.get('/me', bearer(sign(supabase.claims)))).body).to.deep.include(supabase.caller);
  });
});
