import { expect } from 'chai';
import { Allow, caller, db, Field, History, Locked, Repo, t } from 'corbel';
import { freshDatabase, managedUrl, sql } from '../../../support/postgres.js';
import { rejection } from '../../../support/serve.js';
import { inProduction } from '../schema/project.js';
import { legacy, newRole } from './legacy.js';

const docs = (org = 'text', more = '') =>
  `create table docs (id serial, org ${org} not null, title text not null, primary key (org, id)) ${more};`;
const ROWS = `insert into docs (org, title) values ('a', 'of a'), ('b', 'of b');`;

function rowOf(table = 'docs', managed = false, ...decorators: ClassDecorator[]) {
  @Repo({ table, managed })
  class Doc {
    @Locked() @Field(t.int32) id: number;
    @Field(t.string, { auto: 'tenant' }) org: string;
    @Field(t.string) title: string;
  }
  for (const decorate of decorators) decorate(Doc);
  Object.defineProperty(Doc, 'name', { value: table });
  return Doc;
}
const Doc = rowOf();

const titlesIn = (table: string) => async () =>
  (await db().query(`select title from ${table} order by 1`)).map(({ title }) => title);

describe('what an unmanaged class asks Postgres to enforce', function () {
  this.timeout(60_000);

  it('has a rule with a pattern on a native enum', async () => {
    const site = await legacy(`create type stage as enum ('draft', 'sent', 'sent twice');
      create table letters (id int primary key, stage stage not null);
      insert into letters values (1, 'draft'), (2, 'sent twice')`);
    @Repo({ table: 'letters', managed: false })
    @Allow('read', { where: { stage: { like: 'sent%' } } })
    class Letter {
      @Field(t.int32) id: number;
      @Field(t.string) stage: string;
    }
    await site.mend([Letter]);
    const { by, of } = await site.boot([Letter]);
    expect(await by(1, () => of(Letter).find({ select: ['id'] }))).to.deep.equal([{ id: 2 }]);
    expect(await by(1, () => db().query('select id from letters'))).to.deep.equal([{ id: 2 }]);
  });

  for (const role of ['owner', 'superuser', 'managed', 'stranger'])
    it(`stops the boot until the printed SQL has run, as the ${role}`, async () => {
      const database = await freshDatabase();
      if (role === 'managed') database.url = await managedUrl(database.superuserUrl);
      const site = await legacy(
        `create table bills (id serial primary key, org int not null, number int default 0, author text not null, memo text not null);
        insert into bills (org, number, author, memo) values (1, 7, 'ann', 'Café Zürich'), (1, 8, 'bob', 'cafe'), (2, 1, 'ann', 'cafe')`,
        database,
      );
      const stranger = await newRole(site.superuserUrl);
      await site.sql(`grant all on bills, bills_id_seq to ${stranger.name}`);
      const url = { superuser: site.superuserUrl, stranger: stranger.url }[role] ?? site.url;
      @Repo({ table: 'bills', managed: false })
      @History()
      @Allow('all', { where: { author: caller.id } })
      class Bill {
        @Locked() @Field(t.int32) id: number;
        @Field(t.int32, { auto: 'tenant' }) org: number;
        @Field(t.int32, { auto: 'sequence' }) number: number;
        @Field(t.string, { auto: 'createdBy' }) author: string;
        @Field(t.string, { search: true }) memo: string;
      }
      const before = await site.version();
      await site.refusal([Bill], url);
      expect(await site.version()).to.eql(before);
      expect(await site.mend([Bill], url)).to.have.length(2);

      const { of, by } = await inProduction(() => site.boot([Bill], url));
      const bill = await by(1, () => of(Bill).insert({ memo: 'tea' }));
      expect(bill).to.include({ org: 1, number: 9, author: 'ann' });
      expect(await by(1, () => db().query('select number from bills order by 1'))).to.eql([
        { number: 7 },
        { number: 9 },
      ]);
      expect(await by(1, () => of(Bill).find({ search: 'caf', select: ['number'] }))).to.eql([{ number: 7 }]);
      expect(await by(1, () => of(Bill).history(bill.id))).to.have.length(1);
      await sql(
        stranger.url,
        `set corbel.tenant = '*'; insert into bills (org, author, memo) values (1, 'ann', 'cafeteria')`,
      );
      expect(await by(1, () => of(Bill).find({ search: 'cafet', select: ['number'] }))).to.eql([{ number: 10 }]);
    });

  it('is found altered, and is replaced when a rule changes', async () => {
    const site = await legacy(docs() + ROWS);
    await site.mend([Doc]);
    for (const damage of [
      'alter policy corbel_tenant on docs using (true)',
      'alter table docs no force row level security',
      'alter table docs disable trigger corbel_refuse_truncate',
      'drop policy corbel_permit on docs',
      `create or replace function corbel_tenant_text() returns text language sql as 'select null'`,
    ]) {
      await sql(site.url, damage);
      await site.mend([Doc]);
      expect(await (await site.boot([Doc])).by('a', titlesIn('docs')), damage).to.eql(['of a']);
    }
    for (const title of ['other', 'of a']) {
      const Ruled = rowOf('docs', false, Allow('all', { where: { title } }));
      await site.mend([Ruled]);
      expect(await (await site.boot([Ruled])).by('a', titlesIn('docs'))).to.eql(title === 'other' ? [] : ['of a']);
    }
  });

  it('needs a tenant column that is compared exactly', async () => {
    const loose = `create collation loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);`;
    for (const ddl of [loose + docs('text collate loose'), `create extension citext; ${docs('citext')}`]) {
      const site = await legacy(ddl + ROWS);
      expect((await site.refusal([Doc])).message).to.include('would not be kept apart');
      await site.mend([Doc]);
      expect(await (await site.boot([Doc])).by('A', titlesIn('docs'))).to.eql([]);
    }
    const managed = await legacy(loose + docs('text collate loose'));
    expect((await managed.refusal([rowOf('docs', true)])).message).to.include('would not be kept apart');
    expect((await (await legacy(docs('uuid'))).refusal([Doc])).message).to.include('Use t.uuid');

    const padded = await legacy(docs('char(4)') + ROWS);
    await padded.mend([Doc]);
    const { of, by } = await padded.boot([Doc]);
    expect(await by('a', () => of(Doc).insert({ title: 'new' }))).to.include({ org: 'a' });
    expect(await by('a', () => of(Doc).count())).to.equal(2);
    expect(await by('a ', () => of(Doc).count())).to.equal(0);
    expect(await by('a ', titlesIn('docs'))).to.eql([]);
    expect((await rejection(by('a ', () => of(Doc).insert({ title: 'new' })))).status).to.equal(403);
  });

  it('closes partitions and children, and refuses a parent that is open', async () => {
    const parted = await legacy(
      `${docs('text', 'partition by list (org)')} create table rest partition of docs default; ${ROWS}`,
    );
    const inherited = await legacy(`${docs()} create table rest () inherits (docs); ${ROWS.replace('docs', 'rest')}`);
    for (const site of [parted, inherited]) {
      expect((await site.refusal([rowOf('rest')])).message).to.include('past its policies, through public.docs');
      await site.mend([Doc]);
      const { by } = await site.boot([Doc]);
      expect([await by('a', titlesIn('docs')), await by('a', titlesIn('rest'))]).to.eql([['of a'], []]);
      expect((await rejection(by('a', () => db().query('truncate rest')))).message).to.include('every tenant');
    }
    await sql(parted.url, `create table later partition of docs for values in ('c')`);
    expect((await parted.mend([Doc]))[0].message).to.include('later');
    await parted.boot([Doc]);
    expect((await inherited.refusal([rowOf('docs', false, History())])).message).to.include(
      'do not fire for the rows of public.rest',
    );
  });

  it("does not widen the team's own policies, or shut their owner out", async () => {
    const site = await legacy(`${docs() + ROWS} insert into docs (org, title) values ('a', 'secret');
      alter table docs enable row level security; create policy open on docs using (title <> 'secret')`);
    const app = await newRole(site.superuserUrl);
    await site.sql(`grant select on docs to ${app.name}`);
    await site.mend([Doc], app.url);
    expect(await (await site.boot([Doc], app.url)).by('a', titlesIn('docs'))).to.eql(['of a']);
    expect(await sql(`${site.url}&options=-c%20corbel.tenant%3D*`, 'select from docs')).to.have.length(3);

    await site.sql('drop policy open on docs');
    expect((await site.bootLogged([Doc], app.url)).warnings.join()).to.include('so it sees no rows');
    await site.sql(`create policy open on docs using (title <> 'secret')`);
    await site.boot([rowOf('docs', true)]);
    expect(await (await site.boot([Doc], app.url)).by('a', titlesIn('docs'))).to.eql(['of a']);
    await site.sql('alter policy corbel_permit on docs to public');
    expect((await site.bootLogged([Doc])).warnings.join()).to.include('open of public.docs have no effect');
  });

  it('takes a view only if Postgres confines it', async () => {
    const site = await legacy(`${docs() + ROWS} create table kinds (id int primary key); insert into kinds values (1);
      create view below as select * from docs; create view shown as select * from below;
      create view joined with (security_invoker) as select docs.* from docs, kinds;
      create materialized view copied as select * from docs;
      create view over_copy with (security_invoker) as select * from copied;
      create function peek() returns text language sql as 'select 1::text';
      create view calling with (security_invoker) as select id, org, peek() as title from docs`);
    const Shown = rowOf('shown');
    expect(await site.mend([Shown])).to.have.length(2);
    expect(await (await site.boot([Shown])).by('a', titlesIn('shown'))).to.eql(['of a']);
    await site.sql('alter policy corbel_tenant on docs using (org is not null)');
    await site.mend([Shown]);

    const refusals = {
      joined: 'reads public.kinds, and nothing says',
      copied: 'materialised view, which cannot have a tenant policy',
      over_copy: 'reads public.copied',
      calling: 'calls peek()',
    };
    for (const [view, words] of Object.entries(refusals))
      expect((await site.refusal([rowOf(view)])).message).to.include(words);
    @Repo({ table: 'kinds', managed: false })
    class Kind {
      @Field(t.int32) id: number;
    }
    await site.boot([rowOf('joined'), Kind]);

    const ruled = (table: string) => rowOf(table, false, Allow('read', { where: { title: 'none' } }));
    expect((await site.refusal([ruled('shown'), Doc])).message).to.include('no table below it has the same rules');
    await site.mend([ruled('shown'), ruled('docs')]);
    expect(await (await site.boot([ruled('shown'), ruled('docs')])).by('a', titlesIn('shown'))).to.eql([]);
  });
});
