import { readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect } from 'chai';
import { db } from 'corbel';
import pg from 'pg';
import { afterTest } from '../../../support/lifetime.js';
import { AWKWARD_NAMES, namedTenants } from '../../../support/named-tenants.js';
import { root, scratchFolder } from '../../../support/paths.js';
import { installedPostgresOrSkip, startPostgres } from '../../../support/postgres-versions.js';
import { freshDatabase, sql } from '../../../support/postgres.js';
import { run } from '../../../support/processes.js';
import { rejection, serve } from '../../../support/serve.js';
import { on } from './provider.js';

const UUIDS = [
  '00000000-0000-0000-0000-000000000000',
  'aaaabbbb-0000-cccc-1111-dddd2222eeee',
  'ffffffff-ffff-ffff-ffff-ffffffffffff',
];
const EVERYONE = { id: 'job', allTenants: true };

/** Gives each tenant one row with the same unique text, all at once, so that they also queue for the pool. */
async function filled(type, tenants: string[], url: string) {
  const { Api, Memo } = namedTenants(type);
  const api = await serve(Api, { databases: { default: { url, poolSize: 2 } } });
  const users = tenants.map((tenant) => api.as({ id: 'u1', tenant }));
  const rows = await Promise.all(users.map(async (user) => (await user.post('/memos', { text: 'same' })).body));
  return { ...api, Api, memos: api.app.repository(Memo), users, rows };
}

/** As someone in psql would. */
async function withSetting(url: string, setting: string, query: string) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    await client.query(`SET corbel.tenant = ${pg.escapeLiteral(setting)}`);
    return (await client.query(query)).rows;
  } finally {
    await client.end();
  }
}

for (const [type, tenants] of Object.entries({ string: AWKWARD_NAMES, uuid: UUIDS })) {
  describe(`tenants in a t.${type} column`, () => {
    let api: Awaited<ReturnType<typeof filled>>;
    let url: string;

    before(async () => {
      ({ url } = await freshDatabase());
      api = await filled(type, tenants, url);
    });

    it('are stored as they are named', () => {
      expect(api.rows.map(({ org }) => org)).to.eql(tenants);
    });

    it('see only their own rows, over HTTP, in a repository and in raw SQL', async () => {
      for (const [index, tenant] of tenants.entries()) {
        const [user, own, other] = [api.users[index], api.rows[index], api.rows.at(index - 1)];
        expect((await user.get(`/memos/${own.id}`)).body).to.eql(own);
        expect((await user.get(`/memos/${other.id}`)).status).to.equal(404);
        expect((await user.get('/raw')).body).to.eql([{ org: tenant }]);
        const found = await api.app.runAs({ id: 'u1', tenant }, () => api.memos.find());
        expect(found.map(({ id }) => id)).to.eql([own.id]);
      }
    });

    it("cannot write another's rows in raw SQL", async () => {
      for (const [index, tenant] of tenants.entries()) {
        const query = (text, ...values) => api.app.runAs({ id: 'u1', tenant }, () => db().query(text, values));
        const other = tenants.at(index - 1);
        expect(await query('with u as (update memos set text = text returning org) table u')).to.eql([{ org: tenant }]);
        for (const text of [
          `insert into memos (org, text) values ($1, 'planted')`,
          `update memos set org = $1, text = 'moved'`,
        ])
          expect((await rejection(query(text, other))).message).to.include('row-level security');
      }
    });

    it('are all seen with allTenants, and none without a tenant', async () => {
      expect(await api.app.runAs(EVERYONE, () => api.memos.count())).to.equal(tenants.length);
      for (const work of [() => api.memos.count(), () => db().query('table memos')])
        expect((await rejection(api.app.runAs({ id: 'u1' }, work))).message).to.match(
          /needs a tenant|without a tenant/,
        );
    });

    it('are chosen by SET corbel.tenant outside the app, where * is all of them', async () => {
      const orgs = async (setting) => (await withSetting(url, setting, 'select org from memos')).map(({ org }) => org);
      expect(await orgs('*')).to.have.members(tenants);
      for (const tenant of tenants) expect(await orgs(tenant)).to.eql([tenant]);
      for (const nobody of ['none', '']) expect((await rejection(orgs(nobody))).message).to.include('without a tenant');
      expect((await rejection(sql(url, 'table memos'))).message).to.include('without a tenant');
    });

    if (type === 'string')
      it('are not taken for those of an integer app in the same process', async () => {
        const { Api, Memo } = namedTenants('int32');
        const { app } = await serve(Api, on((await freshDatabase()).url));
        await app.runAs({ id: 'u1', tenant: 7 }, () => app.repository(Memo).insert({ text: 'of 7' }));
        const error = await rejection(api.app.runAs({ id: 'u1', tenant: '07' }, () => app.repository(Memo).find()));
        expect(error.code).to.equal('TENANT_REQUIRED');
      });
  });
}

describe('a tenant that is longer than its column', () => {
  it('is not cut down to the name of another', async () => {
    const api = await serve(namedTenants('string', { maxLength: 4 }).Api, on((await freshDatabase()).url));
    const owner = api.as({ id: 'u1', tenant: 'acme' });
    const { id } = (await owner.post('/memos', { text: 'mine' })).body;
    // Postgres drops the spaces that do not fit a varchar, with no error.
    for (const tenant of ['acme ', 'acme2']) {
      const user = api.as({ id: 'u2', tenant });
      expect((await user.get(`/memos/${id}`)).status).to.equal(404);
      expect((await user.get('/raw')).body).to.eql([]);
      expect((await user.post('/memos', { text: 'planted' })).status).to.be.oneOf([400, 403]);
    }
    expect((await owner.get('/raw')).body).to.have.length(1);
  });
});

describe("the manual's backup of an app with text tenants", function () {
  this.timeout(120_000);

  it('restores each row to its tenant', async function () {
    // pg_dump cannot read a newer server, so the original is on its own version.
    const programs = installedPostgresOrSkip(this);
    const server = await startPostgres(scratchFolder(), 'temporary', programs);
    afterTest(() => server.stop());
    const [original, { url: copy }] = [await server.urlOf('named'), await freshDatabase()];
    const { Api, rows } = await filled('string', AWKWARD_NAMES, original);

    const page = readFileSync(join(root, 'docs/postgres.md'), 'utf8');
    const section = page.split('### As an ordinary owner\n')[1].split('\n#')[0];
    const script = [...section.matchAll(/^```sh\n(.*?)^```$/gms)].map(([, code]) => code).join('');
    const env = { PATH: programs + delimiter + process.env.PATH, DATABASE_URL: original, RESTORE_URL: copy };
    const { code, output } = await run('sh', ['-ec', script], { cwd: scratchFolder(), env });
    expect(code, output).to.equal(0);

    const restored = await serve(Api, on(copy));
    for (const [index, tenant] of AWKWARD_NAMES.entries()) {
      const user = restored.as({ id: 'u1', tenant });
      expect((await user.get('/raw')).body).to.eql([{ org: tenant }]);
      expect((await user.get(`/memos/${rows[index].id}`)).body).to.eql(rows[index]);
    }
  });
});
