import { join } from 'node:path';
import { expect } from 'chai';
import { Field, History, Repo, t } from 'corbel';
import { rejection, serve } from '../../../support/serve.js';
import { docsApp, docsModule, type DocFields } from '../schema/docs-app.js';
import { inProduction, project } from '../schema/project.js';
import { on } from '../tenants/provider.js';

const RECORDED = { history: true };

async function releases() {
  const site = await project();
  const settings = { ...on(site.url), migrationsDir: join(site.folder, 'migrations') };
  async function boot(fields: DocFields) {
    const { Api, Doc } = docsApp(fields, RECORDED);
    const { app } = await serve(Api, settings);
    return (tenant, work) => app.runAs({ id: 'ann', tenant }, () => work(app.repository(Doc))) as Promise<any>;
  }
  const migrate = (fields: DocFields, args: string) => site.ok(docsModule(fields, RECORDED), args);
  const stored = async () => JSON.stringify(await site.sql('select changes from corbel_history_docs order by id'));
  return { ...site, settings, boot, migrate, stored };
}

describe('the old entries of a history', function () {
  this.timeout(180_000);

  it('lose the values of a field that becomes hidden, also under a new name, and only once', async () => {
    const { boot, migrate, stored } = await releases();
    const first: DocFields = { title: ['string', {}], pin: ['string', {}] };
    const second: DocFields = { title: ['string', {}], code: ['string', { hidden: true }] };
    await migrate(first, 'generate');
    await (
      await boot(first)
    )(undefined, (docs) => docs.insert({ title: 'kept', pin: 'SECRET' }));

    expect(await migrate(second, 'generate --rename docs.pin=code')).to.include('deleted for good');
    await migrate(second, 'run');
    expect(await stored())
      .to.include('kept')
      .and.not.include('SECRET');
    await inProduction(() => boot(second));
    expect(await migrate({ ...second, more: ['int32', { nullable: true }] }, 'generate')).not.to.include('hidden');
  });

  it('lose the members of a JSON model that become hidden, and no others', async () => {
    const { ok, sql, stored } = await releases();
    const release = (
      hidden: string[],
      more = '',
    ) => `import { Field, History, Repo, ServerApi, t } from '${import.meta.resolve('corbel')}';
      const text = (name) => t.with(t.string, { hidden: ${JSON.stringify(hidden)}.includes(name) });
      const inner = t.object({ open: t.string, key: text('key') });
      class Doc {}
      Field(t.int32)(Doc.prototype, 'id');
      Field(t.object({ pin: text('pin'), all: t.array(inner), ${more} }))(Doc.prototype, 'login');
      History()(Doc);
      Repo({ table: 'docs' })(Doc);
      export class Api {}
      ServerApi({ schemas: [Doc] })(Api);`;
    await ok(release([]), 'sync');
    await sql(`insert into docs values (1, '{"pin": "PIN", "all": [{"open": "OPEN", "key": "KEY"}]}')`);
    await ok(release(['pin']), 'sync');
    expect(await stored())
      .to.include('KEY')
      .and.not.include('PIN');
    expect(await ok(release(['pin'], 'note: t.string'), 'sync')).not.to.include('hidden');
    await ok(release(['pin', 'key']), 'sync');
    expect(await stored())
      .to.include('OPEN')
      .and.not.include('KEY');
  });

  for (const primary of [false, true])
    it(`go to their row's tenant when a ${primary ? 'part of the key' : 'field'} becomes that, and back`, async () => {
      const { boot, migrate, sql } = await releases();
      const key = { code: ['string', { primary: true }] } as DocFields;
      const shared: DocFields = { org: ['string', { primary }], ...key };
      const confined: DocFields = { org: ['string', { primary, auto: 'tenant' }], ...key };
      await migrate(shared, 'generate');
      const before = await boot(shared);
      await sql(`insert into docs (id, org, code) values (1, 'acme', 'a'), (2, 'globex', '${primary ? 'a' : 'b'}')`);

      for (const verb of ['generate', 'run']) await migrate(confined, verb);
      const as = await inProduction(() => boot(confined));
      const seen = async (tenant) =>
        (await as(tenant, (docs) => docs.history('a'))).map(({ changes }) => changes.id.to);
      expect([await seen('acme'), await seen('globex')]).to.eql([[1], primary ? [2] : []]);
      await migrate(confined, 'revert');
      expect(
        await before(undefined, (docs) => docs.history(primary ? { org: 'acme', code: 'a' } : 'a')),
      ).to.have.length(1);
    });

  it("are never shared among tenants by a class that has lost auto: 'tenant'", async () => {
    const { settings } = await releases();
    const slugs = (options: object) => {
      @Repo()
      @History()
      class Slug {
        @Field(t.string, { primary: true }) slug!: string;
        @Field(t.string, options) org!: string;
      }
      return { schemas: [Slug] };
    };
    await serve(slugs({ auto: 'tenant' }), settings);
    expect((await rejection(serve(slugs({}), settings))).message).to.include('would mix their entries');
  });
});
