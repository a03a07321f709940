import { expect } from 'chai';
import { db, Field, Locked, Repo, t } from 'corbel';
import { root } from '../../../support/paths.js';
import { freshDatabase, sql } from '../../../support/postgres.js';
import { rejection } from '../../../support/serve.js';
import { project } from '../schema/project.js';
import { legacy, sqlIn } from './legacy.js';

const PEOPLE = `create table teams (id serial primary key, org int not null, unique (id, org));
  create table people (id serial primary key, org int not null, "eMail" text not null, nick text not null, team_id int, gone timestamptz,
    constraint in_team foreign key (team_id, org) references teams (id, org), constraint short check (length(nick) < 9), unique (org, id));
  create unique index on people (lower("eMail"), org) where gone is null; create index on people (team_id);
  insert into teams (org) values (1), (2);`;

function rowsOf(managed: boolean) {
  @Repo({ table: 'teams', managed })
  class Team {
    @Locked() @Field(t.int32) id: number;
    @Field(t.int32, { auto: 'tenant' }) org: number;
  }
  @Repo({ table: 'people', managed })
  class Person {
    @Locked() @Field(t.int32) id: number;
    @Field(t.int32, { auto: 'tenant' }) org: number;
    @Field(t.string, { unique: 'ignoreCase', column: 'eMail' }) email: string;
    @Field(t.string, { unique: true, column: 'nick' }) handle: string;
    @Field(t.int32, { nullable: true, references: () => Team }) teamId: number;
    @Field(t.dateTime, { auto: 'deletedAt' }) gone: Date;
  }
  return Person;
}

const MADE = `select relname as name from pg_class where relkind = 'i' and relname ~ '^corbel_(?!migrations)'
  union all select conname from pg_constraint where conname ~ '^corbel_(?!migrations)' order by 1`;

/** The module of an app with a class for each entry, which gives its options and its fields. */
const moduleOf = (classes: Record<string, [options: string, fields: string]>) => `
  import { Field, Locked, Repo, ServerApi, t } from '${root}/dist/index.js';
  const rows = {};
  ${Object.entries(classes)
    .map(
      ([name, [options, fields]]) => `rows.${name} = class ${name} {};
      Locked()(rows.${name}.prototype, 'id');
      for (const [key, [type, options]] of Object.entries({ id: [t.int32], ${fields} })) Field(type, options ?? {})(rows.${name}.prototype, key);
      Repo({ table: '${name}', ${options} })(rows.${name});`,
    )
    .join('\n')}
  export class Api {}
  ServerApi({ schemas: Object.values(rows) })(Api);`;

describe("a table's own constraints", function () {
  this.timeout(180_000);

  for (const managed of [true, false])
    it(`are used, and name their fields, on ${managed ? 'a managed' : 'an unmanaged'} table`, async () => {
      const site = await legacy(`${PEOPLE} create unique index on people (org, nick) where gone is null`);
      const Person = rowsOf(managed);
      if (!managed) await site.mend([Person]);
      const { of, by } = await site.boot([Person]);
      expect(await site.sql(MADE)).to.eql([]);
      const { id } = await by(1, () => of(Person).insert({ email: 'a@x', handle: 'a', teamId: 1 }));
      const refusals = [
        [{ email: 'A@x', handle: 'b' }, 409, 'email'],
        [{ email: 'b@x', handle: 'a' }, 409, 'handle'],
        [{ email: 'b@x', handle: 'b', teamId: 2 }, 400, 'teamId'],
        ...(managed ? [] : [[{ email: 'b@x', handle: 'far too long' }, 400, 'handle']]),
      ] as const;
      for (const [row, status, path] of refusals) {
        const error = await rejection(by(1, () => of(Person).insert(row)));
        expect([error.status, error.errors.map((each) => each.path)]).to.eql([status, [path]]);
      }
      const [same] = await by(1, () => of(Person).upsert([{ email: 'A@X', handle: 'c' }], { on: 'email' }));
      expect(same).to.include({ id, handle: 'c' });
      await by(1, () => db().upsert(Person, { email: 'A@x', handle: 'd' }, ['email']));
      expect(await by(1, () => of(Person).get(id))).to.include({ handle: 'd' });
    });

  it('serve an upsert though they lack the tenant and count removed rows', async () => {
    const site = await legacy(
      `${PEOPLE} alter table people add unique (nick), drop constraint in_team, add foreign key (team_id) references teams`,
    );
    const Person = rowsOf(false);
    await site.mend([Person]);
    const { of, by, warnings } = await site.bootLogged([Person]);
    for (const words of [
      'people_nick_key lacks org',
      'A removed row keeps its value of (nick)',
      'people_team_id_fkey lacks the tenant',
    ])
      expect(
        warnings.filter((line) => line.includes(words)),
        words,
      ).to.have.length(1);
    const upserts = [
      (email) => of(Person).upsert([{ email, handle: 'a' }], { on: 'handle' }),
      (email) => db().upsert(Person, { email, handle: 'a' }, ['handle']),
    ];
    for (const [at, upsert] of upserts.entries()) await by(1, () => upsert(`${at}@x`));
    const refused = async (tenant: number) => {
      const error = await rejection(by(tenant, () => upserts[0]('other@x')));
      expect([error.status, error.errors[0].path]).to.eql([409, '0.handle']);
      expect(await site.sql('select org, "eMail" from people')).to.eql([{ org: 1, eMail: '1@x' }]);
    };
    await rejection(by(2, () => upserts[1]('other@x')));
    await refused(2);
    await by(1, () => of(Person).removeWhere({ handle: 'a' }));
    await refused(1);
  });

  for (const [clauses, write, left] of [
    ['on delete set null', 'delete from teams where id = 1', [{ org: 1, team_id: null }]],
    ['on delete cascade', 'delete from teams where id = 1', []],
    ['on update cascade', 'update teams set id = 7 where id = 1', [{ org: 1, team_id: 7 }]],
    ['deferrable initially deferred', 'delete from teams where id = 1; delete from people', []],
  ] as const)
    it(`pass "${clauses}" on to the foreign key that adds the tenant`, async () => {
      const site = await legacy(
        `${PEOPLE} alter table people add unique (org, nick), drop constraint in_team, add constraint loose foreign key (team_id) references teams ${clauses};
        insert into people (org, "eMail", nick, team_id) values (1, 'a@x', 'a', 1)`,
      );
      const Person = rowsOf(false);
      await site.mend([Person]);
      const { warnings } = await site.bootLogged([Person]);
      for (const statement of sqlIn(warnings.find((line) => line.includes('loose lacks the tenant'))).split('\n'))
        await site.sql(statement);
      // Which of the two acts first can change with a restore, so the new one must do by itself.
      await site.sql('alter table people drop constraint loose');
      await site.sql(write);
      expect(await site.sql('select org, team_id from people')).to.eql(left);
    });

  it('are not repeated by a generated file, which still makes them in an empty database', async () => {
    const site = await project();
    await sql(
      site.url,
      `create table teams (id serial primary key);
      create table people (id serial primary key, email text not null unique, team_id int not null references teams); create index on people (team_id)`,
    );
    const app = moduleOf({
      teams: ['', ''],
      people: ['', `email: [t.string, { unique: true }], teamId: [t.int32, { references: () => rows.teams }]`],
    });
    await site.ok(app, 'generate');
    await site.ok(app, 'run');
    expect(await site.sql(MADE)).to.eql([]);
    expect(await site.ok(app, 'status')).to.include('up to date');
    expect(await site.ok(app, 'generate')).to.include('No changes');
    const { url } = await freshDatabase();
    await site.ok(app, 'run', { DATABASE_URL: url });
    expect(await sql(url, MADE)).to.have.length(3);
    await site.ok(app, 'revert');
    expect(
      await site.sql(`select from pg_constraint where conrelid = 'people'::regclass and contype in ('u', 'f')`),
    ).to.have.length(2);
  });
});

describe('migrations beside an unmanaged table', function () {
  this.timeout(180_000);
  const ORG = `org: [t.int32, { auto: 'tenant' }]`;

  it('leave it out, reference it, and go on replaying whatever becomes of its class', async () => {
    const site = await project();
    await sql(
      site.url,
      'create table teams (id serial primary key, org int not null); insert into teams (org) values (1)',
    );
    const teams: [string, string] = ['managed: false', ORG];
    const before = await site.version();
    expect(await site.ok(moduleOf({ teams }), 'generate')).to.include('No changes');
    expect(await site.ok(moduleOf({ teams }), 'sync')).to.include('Made 0');
    expect(await site.version()).to.eql(before);

    const notes: [string, string] = ['', `${ORG}, teamId: [t.int32, { references: () => rows.teams }]`];
    const app = moduleOf({ teams, notes });
    const printed = [...(await site.ok(app, 'status')).matchAll(/^(BEGIN;[^]*?^COMMIT;|CREATE UNIQUE.*)$/gm)];
    expect(printed).to.have.length(2);
    for (const [statements] of printed) await sql(site.url, statements);
    await site.ok(app, 'generate');
    await site.ok(app, 'run');
    expect(await site.ok(app, 'status')).to.include('up to date');
    expect(await site.ok(app, 'generate')).to.include('No changes');

    const managed = moduleOf({ teams: ['', `${ORG}, name: [t.string, { nullable: true }]`], notes });
    await site.ok(managed, 'generate');
    await site.ok(managed, 'run');
    expect(await site.ok(managed, 'generate')).to.include('No changes');
    expect(await site.sql('select * from teams')).to.eql([{ id: 1, org: 1, name: null }]);
    expect(await site.ok(moduleOf({ others: ['', ''] }), 'generate')).to.include('create the table others');
  });

  it("keep a table's own policies in force when it becomes managed", async () => {
    const site = await project();
    await sql(
      site.url,
      `create table teams (id serial primary key, org int not null, made timestamp); insert into teams (org) values (1), (1);
      alter table teams enable row level security; create policy first on teams using (id = 1)`,
    );
    const app = moduleOf({ teams: ['', `${ORG}, made: [t.dateTime, { auto: 'createdAt' }]`] });
    await site.ok(app, 'generate');
    await site.ok(app, 'run');
    expect(await sql(`${site.url}&options=-c%20corbel.tenant%3D1`, 'select id from teams')).to.eql([{ id: 1 }]);
    expect(await site.ok(app, 'status')).to.include('up to date');
    expect(await site.ok(app, 'generate')).to.include('No changes');
    const { url } = await freshDatabase();
    await site.ok(app, 'run', { DATABASE_URL: url });
    expect(await site.ok(app, 'status', { DATABASE_URL: url })).to.include('up to date');
  });

  it('drop nothing when a table stops being managed, and refuse to revert what made it', async () => {
    const site = await project();
    const fields = `${ORG}, name: [t.string, { unique: 'ignoreCase' }], changed: [t.dateTime, { auto: 'updatedAt' }]`;
    const [managed, unmanaged] = ['', 'managed: false'].map((options) => moduleOf({ teams: [options, fields] }));
    await site.ok(managed, 'generate');
    await site.ok(managed, 'run');
    const before = await site.version();
    expect(await site.ok(unmanaged, 'generate')).to.include('No changes');
    expect(await site.ok(unmanaged, 'status'))
      .to.include('up to date')
      .and.not.include('Warning');
    const { code, output } = await site.migrate(unmanaged, 'revert');
    expect([code, output]).to.satisfy(() => code === 1 && output.includes('would change public.teams'));
    expect(await site.version()).to.eql(before);
    await site.ok(managed, 'revert');
  });
});
