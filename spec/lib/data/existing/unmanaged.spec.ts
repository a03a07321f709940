import { expect } from 'chai';
import { Controller, Crud, db, Field, Locked, Public, Repo, RootRow, SchemaRoot, t } from 'corbel';
import { sql } from '../../../support/postgres.js';
import { bootError, rejection } from '../../../support/serve.js';
import { inProduction } from '../schema/project.js';
import { legacy, newRole, sqlIn } from './legacy.js';

const POSTS = `create table "Post" (id serial primary key, title text not null unique, "createdAt" timestamp(3) not null,
  "updatedAt" timestamp(3) not null, author text not null, editor text not null, gone timestamp)`;

@Repo({ table: 'Post', managed: false })
class Post {
  @Locked() @Field(t.int32) id: number;
  @Field(t.string, { unique: true }) title: string;
  @Field(t.dateTime, { auto: 'createdAt', column: 'createdAt' }) createdAt: Date;
  @Field(t.dateTime, { auto: 'updatedAt', column: 'updatedAt' }) updatedAt: Date;
  @Field(t.string, { auto: 'createdBy' }) author: string;
  @Field(t.string, { auto: 'updatedBy' }) editor: string;
}

function crudOf(row, options = {}) {
  @Controller({ name: 'rows' })
  @Public()
  @Crud(row, options)
  class Rows {}
  return { controllers: [Rows] };
}

const linesOf = ({ mistakes }) => mistakes.map(({ where, message, fix }) => `${where}: ${message} ${fix}`);

function expectLines(lines: string[], patterns: RegExp[]) {
  for (const pattern of patterns)
    expect(
      lines.filter((line) => pattern.test(line)),
      `${pattern}\n${lines.join('\n')}`,
    ).to.have.length(1);
  expect(lines, lines.join('\n')).to.have.length(patterns.length);
}

describe('an unmanaged table', function () {
  this.timeout(60_000);

  it('is left as it is by every role and environment, and is read over a read-only connection', async () => {
    const site = await legacy(`${POSTS}; insert into "Post" values (default, 'a', now(), now(), 'x', 'x')`);
    const reader = await newRole(site.superuserUrl);
    await site.sql(
      `grant select on "Post" to ${reader.name}; alter role ${reader.name} set default_transaction_read_only = on`,
    );
    const before = await site.version();
    for (const url of [site.url, site.superuserUrl, reader.url]) {
      const { of, warnings } = await site.bootLogged([Post], url);
      expect(await of(Post).count()).to.equal(1);
      expect(warnings.filter((line) => line.includes('Post'))).to.eql([]);
    }
    await inProduction(() => site.boot([Post], reader.url));
    expect(await site.version()).to.eql(before);
  });

  it('gets its auto columns from repositories and entities, in UTC', async () => {
    const site = await legacy(POSTS);
    await site.sql(`alter database ${new URL(site.url).pathname.slice(1)} set timezone = 'Asia/Tokyo'`);
    const { of, by } = await site.boot([Post]);
    const inserts = {
      one: (title) => of(Post).insert({ title }),
      many: (title) => of(Post).insertMany([{ title }, { title: `${title} too` }]),
      upsert: (title) => of(Post).upsert([{ title }], { on: 'title' }),
      save: (title) => db().save(db().create(Post, { title })),
      listed: (title) => db().createQueryBuilder().insert().into(Post, ['title']).values({ title }).clone().execute(),
    };
    const updates = {
      update: ({ id }) => of(Post).update(id, { title: 'one' }),
      patch: ({ id }) => of(Post).patch({ id }, { title: 'many' }),
      upsert: ({ title }) => db().upsert(Post, { title }, ['title']),
      save: async ({ id }) => db().save(Object.assign(await db().findOneBy(Post, { id }), { title: 'saved' })),
      builder: ({ id }) => db().update(Post, id, { title: 'listed' }),
    };
    for (const [at, [title, insert]] of Object.entries(inserts).entries()) {
      await by(undefined, () => insert(title));
      const row = await of(Post).findOne({ where: { title } });
      expect(row, title).to.include({ author: 'ann', editor: 'ann' });
      for (const instant of [row.createdAt, row.updatedAt]) expect(+instant).to.be.closeTo(Date.now(), 60_000);
      await by(undefined, () => Object.values(updates)[at](row), 'bob');
      const changed = await of(Post).get(row.id);
      expect(changed, title).to.deep.include({ author: 'ann', editor: 'bob', createdAt: row.createdAt });
      expect(+changed.updatedAt).to.be.within(+row.updatedAt + 1, Date.now() + 60_000);
    }
  });

  it('stops a production boot with all its mismatches, each with a suggestion', async () => {
    const site = await legacy(`${POSTS}; create schema billing; create table billing.plans (id int primary key);
      create table items (id int generated always as identity primary key, price text not null, sku text not null,
        "dueOn" date, kind text not null, twice int generated always as (id * 2) stored, note text)`);
    @Repo({ managed: false })
    class Posts {
      @Field(t.int32) id: number;
    }
    @Repo('biling', { table: 'plans', managed: false })
    class Plan {
      @Field(t.int32) id: number;
    }
    @Repo({ table: 'items', managed: false })
    class Item {
      @Field(t.int32) id: number;
      @Field(t.dateTime) price: Date;
      @Field(t.string, { nullable: true }) sku: string;
      @Field(t.date) dueOn: string;
      @Field(t.int32, { nullable: true }) twice: number;
      @Field(t.string) note: string;
    }
    const before = await site.version();
    const error = await inProduction(() => site.refusal({ ...crudOf(Item), schemas: [Posts, Plan] }));
    expectLines(linesOf(error), [
      /^Posts: There is no table or view public.posts. Did you mean "Post"/,
      /^Plan: .* Did you mean the schema "billing"/,
      /^Item.id: .* is generated.* Add @Locked/,
      /^Item.twice: .* is generated/,
      /^Item.price: .* is text.* Use t.string/,
      /^Item.dueOn: .* no column "due_on". Did you mean "dueOn"/,
      /^Item: The column items.kind is required/,
    ]);
    expect(error.message)
      .to.include('Item.sku: The column items.sku is NOT NULL')
      .and.include('Item.note: The column items.note allows NULL');
    expect(await site.version()).to.eql(before);
  });

  it('is told of the constraints that it lacks, with SQL that makes them', async () => {
    const site = await legacy(`create table teams (id int not null);
      create table users (id int primary key, email text not null, team_id int not null, age int not null, secret text not null);
      create unique index on users (email); create unique index on users (age) where age > 5`);
    @Repo({ table: 'teams', managed: false })
    class Team {
      @Field(t.int32) id: number;
    }
    @Repo({ table: 'users', managed: false })
    class User {
      @Field(t.int32) id: number;
      @Field(t.string, { unique: 'ignoreCase' }) email: string;
      @Field(t.int32, { references: () => Team, index: true }) teamId: number;
      @Field(t.int32, { unique: true }) age: number;
    }
    expectLines(linesOf({ mistakes: await site.mend([User]) }), [
      /^User.email: .*whatever the case/,
      /^User.age: Nothing keeps/,
    ]);
    const own = ({ warnings }) => warnings.filter((line) => /^(User|Team)/.test(line));
    const warnings = own(await site.bootLogged([User]));
    expectLines(warnings, [
      /^Team: Nothing keeps the key/,
      /^User.teamId: No foreign key/,
      /no index on team_id/,
      /users.secret is required/,
    ]);
    for (const line of warnings) for (const statement of sqlIn(line)?.split('\n') ?? []) await sql(site.url, statement);
    expectLines(own(await site.bootLogged([User])), [/users.secret is required/]);
  });

  it('is told of the rights that its role lacks', async () => {
    const site = await legacy(`create schema old; create table old.notes (id serial primary key, text text not null)`);
    @Repo('old', { table: 'notes', managed: false })
    class Note {
      @Locked() @Field(t.int32) id: number;
      @Field(t.string) text: string;
    }
    const { url } = await newRole(site.superuserUrl);
    expectLines(linesOf({ mistakes: await site.mend([Note], url) }), [/may not use the schema old/, /lacks SELECT on/]);
    await site.boot([Note], url);
    expectLines(linesOf({ mistakes: await site.mend(crudOf(Note), url) }), [
      /lacks INSERT, UPDATE, DELETE/,
      /notes_id_seq/,
    ]);
    expect((await (await site.boot(crudOf(Note), url)).post('/rows', { text: 'a' })).status).to.equal(201);
  });

  it('may be a view, which is read and never written', async () => {
    const site =
      await legacy(`create table raw (id int primary key, name text not null); insert into raw values (1, 'a'), (2, 'b');
      create view names as select * from raw; create materialized view totals as select count(*) from raw`);
    @Repo({ table: 'names', managed: false })
    class Name {
      @Field(t.int32) id: number;
      @Field(t.string) name: string;
    }
    @Repo({ table: 'totals', managed: false })
    class Total {
      @Field(t.int64) count: number;
    }
    const { of, by, get } = await site.boot({ ...crudOf(Name, { operations: ['list', 'get'] }), schemas: [Total] });
    expect((await get('/rows/2')).body).to.eql({ id: 2, name: 'b' });
    expect((await get('/rows')).body.items).to.have.length(2);
    expect(await of(Total).find({})).to.eql([Object.assign(new Total(), { count: 2 })]);
    const row = { id: 3, name: 'c' };
    const writes = [
      () => of(Name).insert(row),
      () => of(Name).insertMany([row]),
      () => of(Name).upsert([row], { on: 'id' }),
      () => of(Name).update(1, { name: 'c' }),
      () => of(Name).remove(1),
      () => of(Total).patch({ count: 2 }, { count: 3 }),
      () => db().insert(Name, row),
      () => db().update(Name, 1, { name: 'c' }),
      () => db().delete(Name, 1),
    ];
    for (const write of writes)
      expect((await rejection(by(undefined, write))).message, `${write}`).to.include('can only be read');
    expectLines(linesOf(await site.refusal(crudOf(Name))), [/is a view, so @Crud cannot write/]);
  });

  it('cannot have the standard columns', async () => {
    @SchemaRoot({ managed: false })
    class Client extends RootRow {}
    @Repo({ managed: 'no' as never })
    class Other {
      @Field(t.int32) id: number;
    }
    expectLines(linesOf(await bootError({ schemas: [Client, Other] })), [
      /^Client: .* Use @Repo/,
      /^Other: managed cannot be "no"/,
    ]);
  });
});
