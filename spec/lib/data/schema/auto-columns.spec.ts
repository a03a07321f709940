import { expect } from 'chai';
import { freshDatabase } from '../../../support/postgres.js';
import { rejection, serve } from '../../../support/serve.js';
import { inProduction, project } from './project.js';
import { docsApp, docsModule, type DocFields } from './docs-app.js';

const TITLE: DocFields = { title: ['string', {}] };
const TENANT: DocFields = { org: ['int32', { auto: 'tenant' }] };
const STAMPS: DocFields = {
  made: ['dateTime', { auto: 'createdAt' }],
  changed: ['dateTime', { auto: 'updatedAt' }],
  gone: ['dateTime', { auto: 'deletedAt' }],
};

async function open(site: Awaited<ReturnType<typeof project>>, fields: DocFields) {
  const { Api, Doc } = docsApp(fields);
  const settings = { migrationsDir: `${site.folder}/migrations`, databases: { default: { url: site.url } } };
  const { app } = await serve(Api, settings);
  return (tenant: number, work) => app.runAs({ id: 'u1', tenant }, () => work(app.repository(Doc))) as Promise<any>;
}

describe('auto columns in migrations', function () {
  this.timeout(120_000);

  it('confine a table that has rows, follow a rename, and can be reverted', async () => {
    const site = await project();
    await site.ok(docsModule(TITLE), 'generate --name first');
    await site.ok(docsModule(TITLE), 'run');
    await site.sql(`insert into docs (title) values ('old')`);

    const confined = { ...TITLE, ...TENANT, ...STAMPS };
    await site.ok(docsModule(confined), 'generate --name second --fill docs.org=7');
    await site.ok(docsModule(confined), 'run');
    const as = await inProduction(() => open(site, confined));
    expect(await as(8, (docs) => docs.insert({ title: 'new' }))).to.include({ org: 8 });
    expect(await as(7, (docs) => docs.find({ select: ['title'] }))).to.deep.equal([{ title: 'old' }]);

    const { org, changed, ...rest } = confined;
    const renamed = { ...rest, team: org, edited: changed };
    await site.ok(docsModule(renamed), 'generate --name third --rename docs.org=team --rename docs.changed=edited');
    await site.ok(docsModule(renamed), 'run');
    const later = await inProduction(() => open(site, renamed));
    const row = await later(7, (docs) => docs.update(1, { title: 'older' }));
    expect(row.edited).to.be.above(row.made);
    expect(await site.ok(docsModule(renamed), 'generate --name fourth')).to.include('No changes');

    await site.ok(docsModule(renamed), 'revert');
    expect(await as(7, (docs) => docs.update(1, { title: 'oldest' }))).to.include({ org: 7 });
    await site.ok(docsModule(renamed), 'revert');
    expect(await site.sql('select * from docs order by id')).to.deep.equal([
      { id: 1, title: 'oldest' },
      { id: 2, title: 'new' },
    ]);
  });

  it('take over the columns of an older table, and leave the rest of it alone', async () => {
    const site = await project();
    const owner = new URL(site.url).username;
    await site.sql(`
      create table docs (id serial primary key, title varchar(20), org bigint not null, legacy text not null default '',
        made timestamp not null, changed timestamp not null, gone timestamp);
      insert into docs (title, org, made, changed) values ('old', 7, '2020-01-01', '2020-01-01');
      alter table docs owner to ${owner};
      alter database ${new URL(site.url).pathname.slice(1)} set timezone = 'Asia/Tokyo'`);
    const as = await open(site, { ...TITLE, ...TENANT, ...STAMPS });
    const { id, made } = await as(8, (docs) => docs.insert({ title: 'new' }));
    const { changed, gone } = await as(8, (docs) => docs.remove(id));
    for (const instant of [made, changed, gone]) expect(instant.getTime()).to.be.closeTo(Date.now(), 60_000);
    expect(await as(7, (docs) => docs.count())).to.equal(1);
    const columns = await site.sql(
      `select data_type, is_nullable from information_schema.columns
       where table_name = 'docs' and column_name in ('title', 'legacy') order by ordinal_position`,
    );
    expect(columns).to.deep.equal([
      { data_type: 'character varying', is_nullable: 'YES' },
      { data_type: 'text', is_nullable: 'NO' },
    ]);
    await inProduction(() => open(site, { ...TITLE, ...TENANT, ...STAMPS }));
  });

  it('keep a table confined when its class loses the tenant', async () => {
    const site = await project();
    const as = await open(site, { ...TITLE, ...TENANT });
    await as(1, (docs) => docs.insert({ title: 'private' }));
    const careless = await open(site, TITLE);
    expect(await careless(2, (docs) => docs.count())).to.equal(0);
    expect(await site.ok(docsModule(TITLE), 'sync')).to.include('still keeps its rows apart by tenant');
    await site.sql('alter table docs no force row level security');
    const refusal = await rejection(inProduction(() => open(site, { ...TITLE, ...TENANT })));
    expect(refusal.message).to.include('force row-level security on docs');
  });
});

describe('an auto column with a maxLength', () => {
  it('refuses a caller whose tenant or id it could not hold whole', async () => {
    const { Api, Doc } = docsApp({
      org: ['string', { auto: 'tenant', maxLength: 4 }],
      author: ['string', { auto: 'createdBy', maxLength: 3 }],
    });
    const { app } = await serve(Api, { databases: { default: { url: (await freshDatabase()).url } } });
    const insert = (id: string, tenant: string) =>
      app.runAs({ id, tenant }, () => app.repository(Doc).insert({} as any));
    expect(await insert('🙂🙂🙂', 'acme')).to.include({ org: 'acme', author: '🙂🙂🙂' });
    for (const extra of ['x', ' ']) {
      const refusal = await rejection(insert('ann', `acme${extra}`));
      expect([refusal.code, refusal.message]).to.eql([
        'TENANT_REQUIRED',
        "The caller's tenant is longer than the maxLength of org.",
      ]);
      expect(await rejection(insert(`ann${extra}`, 'acme'))).to.include({ code: 'PRINCIPAL_REQUIRED' });
    }
  });
});
