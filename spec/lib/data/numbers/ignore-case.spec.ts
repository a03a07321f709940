import { expect } from 'chai';
import { Controller, Crud, db, Field, Repo, Schema, Secured, t, TenantRow } from 'corbel';
import { sql } from '../../../support/postgres.js';
import { bootError, rejection, serve } from '../../../support/serve.js';
import { expectRefusal, openShop, type Shop } from '../../../support/shop-rows.js';
import { project } from '../schema/project.js';

@Schema('public', { table: 'members' })
class Member extends TenantRow {
  @Field(t.string, { unique: 'ignoreCase', maxLength: 40, name: 'user_name' }) handle: string;
}

@Controller({ name: 'members' })
@Secured()
@Crud(Member)
class MemberController {}

const SAME = [
  ['Ann', 'aNN'],
  ['Émile', 'éMILE'],
  ['Жук', 'жУК'],
  ['ΟΔΟΣ', 'οδοσ', 'οδος'],
  ['Straße', 'STRASSE', 'STRAẞE'],
];
const DIFFERENT = ['emile', 'Ann ', 'Anne'];

async function expectFolding(app) {
  const members = app.repository(Member);
  await app.runAs({ id: 'u1', tenant: 1 }, async () => {
    for (const [first, ...others] of SAME) {
      expect((await members.insert({ handle: first })).handle).to.equal(first);
      for (const handle of others) await expectRefusal(members.insert({ handle }), 409, 'user_name');
    }
    await members.insertMany(DIFFERENT.map((handle) => ({ handle })));
  });
}

describe("unique: 'ignoreCase'", () => {
  let shop: Shop;

  before(async () => {
    shop = await openShop({ controllers: [MemberController] });
  });

  it('holds for letters beyond ASCII', () => expectFolding(shop.app));

  it('holds for them in a database whose locale is C', async () => {
    const url = new URL(shop.url);
    url.pathname += '_c';
    const options = `template template0 encoding 'UTF8' locale_provider libc locale 'C' owner ${url.username}`;
    await sql(shop.superuserUrl, `create database ${url.pathname.slice(1)} ${options}`);
    expect(await sql(url.href, `select lower('É')`)).to.eql([{ lower: 'É' }]);
    await expectFolding((await serve({ schemas: [Member] }, { databases: { default: { url: url.href } } })).app);
  });

  it('is for one tenant, and does not count removed rows', async () => {
    const [ann, bob] = [shop.as(shop.newcomer()), shop.as(shop.newcomer())];
    const { id } = (await ann.post('/members', { user_name: 'Zoë' })).body;
    const { status, body } = await ann.post('/members', { user_name: 'ZOË' });
    expect([status, body.errors]).to.eql([409, [{ in: 'body', path: 'user_name', message: 'is already taken' }]]);
    expect((await bob.post('/members', { user_name: 'ZOË' })).status).to.equal(201);
    expect((await ann.patch(`/members/${id}`, { user_name: 'zoë' })).status).to.equal(200);
    await ann.delete(`/members/${id}`);
    expect((await ann.post('/members', { user_name: 'ZOË' })).status).to.equal(201);
  });

  it('can be named in ON CONFLICT', () =>
    shop.alone(async () => {
      const members = shop.app.repository<any>(Member);
      await members.insert({ handle: 'Zoë' });
      expect(await members.insertIfAbsent({ handle: 'ZOË' })).to.equal(null);
      await db().query(`insert into members (handle) values ('zoË')
        on conflict (sys_client, upper(lower(handle collate "und-x-icu"))) where status <> 'deleted'
        do update set handle = excluded.handle`);
      expect((await members.find()).map(({ handle }) => handle)).to.eql(['zoË']);
    }));

  it('replaces a plain unique index, unless rows differ only in case', async function () {
    this.timeout(120_000);
    const { boot, ok, sql, bootProduction } = await project();
    const fields = (unique) => ({ title: ['string', { unique }] }) as any;
    await boot(fields(true));
    await sql(`insert into notes (sys_client, title) values (1, 'é'), (1, 'É')`);
    expect((await rejection(boot(fields('ignoreCase')))).message).to.include('could not create unique index');
    await sql(`delete from notes where title = 'É'`);
    await ok(fields('ignoreCase'), 'generate');
    await ok(fields('ignoreCase'), 'run');
    await expectRefusal((await bootProduction(fields('ignoreCase'))).insert({ title: 'É' }), 409, 'title');
  });

  it('stops the boot on a field that is not text, or when misspelt', async () => {
    @Repo({ table: 'bad' })
    class Bad {
      @Field(t.uuid, { unique: 'ignoreCase' }) token: string;
      @Field(t.string, { unique: 'ignorecase' as any }) name: string;
    }
    const { mistakes } = await bootError({ schemas: [Bad] });
    expect(mistakes.map(({ where }) => where)).to.eql(['Bad.token', 'Bad.name']);
  });
});
