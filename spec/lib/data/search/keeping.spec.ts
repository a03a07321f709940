import { expect } from 'chai';
import { db, Field, Locked, Repo, t } from 'corbel';
import { freshDatabase, sql } from '../../../support/postgres.js';
import { rejection, serve } from '../../../support/serve.js';
import { on } from '../tenants/provider.js';
import { ALL, ANN, BOB, EVE, Letter, open, Place, type Opened } from './rows.js';

for (const role of ['owner', 'superuser', 'managed'] as const)
  describe(`the words of rows, as ${role}`, () => {
    let api: Opened;
    let words: string;
    const seenBy = async (who) =>
      (await api.query(who, `select word from ${words} order by 1`)).map(({ word }) => word);
    before(async () => {
      api = await open(role);
      words = await api.wordTable('letters');
    });
    beforeEach(() => sql(api.superuserUrl, 'truncate letters, topics restart identity'));

    it('follow raw SQL', async () => {
      const { query, found, superuserUrl } = api;
      await query(ANN, `insert into letters (owner, text) values ('ann', 'one two'), ('ann', 'three')`);
      await query(ANN, `update letters set text = 'two four' where id = 1`);
      await query(
        ANN,
        `insert into letters (id, owner, text) overriding system value values (2, 'ann', 'five')
         on conflict (id) do update set text = excluded.text`,
      );
      expect(await seenBy(ALL)).to.eql(['FIVE', 'FOUR', 'TWO']);
      await sql(superuserUrl, `update letters set id = default, org = 2, owner = 'eve' where id = 2`);
      expect([await found(ANN, Letter, 'five'), await found(EVE, Letter, 'five')]).to.eql([[], [3]]);
      expect(await found(ALL, Letter, 'f')).to.eql([1, 3]);
      await query(ANN, 'delete from letters');
      expect(await seenBy(ALL)).to.eql(['FIVE']);
      await sql(superuserUrl, 'truncate letters');
      expect(await seenBy(ALL)).to.eql([]);
    });

    it("follow a writer who cannot read the row, and a cascade into another tenant's", async () => {
      const { query, found, by } = api;
      await query(EVE, 'insert into topics values (1)');
      await by(BOB, () =>
        db().transaction(async () => {
          await db().query(`insert into letters (owner, text, topic_id) values ('ann', 'tip', 1)`);
          expect(await db().query('select * from letters')).to.eql([]);
        }),
      );
      expect(await found(ANN, Letter, 'tip')).to.eql([1]);
      await query(EVE, 'delete from topics');
      expect(await seenBy(ALL)).to.eql([]);
    });

    it('are shown only to those who can read the row, and cannot be altered', async () => {
      const { query, found, by, app } = api;
      for (const who of [ANN, BOB, EVE])
        await query(who, `insert into letters (owner, text) values ($1, 'for ' || $1)`, [who.id]);
      for (const [at, who] of [ANN, BOB, EVE].entries()) {
        expect(await found(who, Letter, 'for')).to.eql([at + 1]);
        expect(await seenBy(who)).to.have.members(['FOR', who.id.toUpperCase()]);
      }
      const afterSearch = await by(ANN, () =>
        db().transaction(async () => {
          expect(await app.repository(Letter).count({}, { search: 'bob' })).to.equal(0);
          return db().query(`select word from ${words}`);
        }),
      );
      expect(afterSearch).to.have.length(2);
      await query(ANN, `delete from ${words}`);
      await query(ANN, `update ${words} set word = 'X' || word`);
      for (const text of [`insert into ${words} values (2, 1, 'BOB')`, `truncate ${words}`])
        expect((await rejection(query(ANN, text))).code).to.equal('42501');
      expect(await seenBy(ALL)).to.eql(['ANN', 'BOB', 'EVE', 'FOR', 'FOR', 'FOR']);
    });

    it('are those of the last of concurrent updates', async () => {
      await api.query(ANN, `insert into letters (owner, text) values ('ann', '')`);
      const update = (n) => api.query(ANN, 'update letters set text = $1', [`a${n % 3} b${n}`]);
      await Promise.all(Array.from({ length: 40 }, (_, n) => update(n)));
      const [{ text }] = await api.query(ANN, 'select text from letters');
      expect((await seenBy(ALL)).join(' ')).to.equal(text.toUpperCase());
    });
  });

describe('search on keys of other kinds', () => {
  @Repo('Odd $$ schema', { table: `a table with a name that is long, and has "quotes" and $$ in it` })
  class Reading {
    @Field(t.string, { primary: true, column: 'word' }) sensor!: string;
    @Field(t.dateTime, { primary: true }) at!: Date;
    @Field(t.decimal, { primary: true }) level!: string;
    @Field(t.bytes, { primary: true }) mark!: string;
    @Field(t.uuid, { auto: 'tenant' }) org!: Locked<string>;
    @Field({ search: true, column: 'corbel_text' }) text!: string;
  }

  @Repo({ table: 'older' })
  class Older {
    @Field(t.string, { primary: true }) id!: string;
    @Field(t.dateTime, { primary: true }) at!: Date;
    @Field({ search: true }) text!: string;
  }

  @Repo({ table: 'seats' })
  class Seat {
    @Field(t.int32, { primary: true }) id!: number;
    @Field({ search: true }) text!: string;
  }

  it('keeps equal keys of two tenants apart, whatever the time zone', async () => {
    const { app, by, found, query, superuserUrl } = await open('owner', { controllers: [], schemas: [Reading] });
    const [a, b] = ['a', 'b'].map((id) => ({ id, tenant: `${id.repeat(8)}-0000-4000-8000-000000000000` }));
    const key = { sensor: 'x', at: new Date(0), level: '1.50', mark: 'AP8=' };
    await by(a, () => app.repository(Reading).insert({ ...key, text: 'red wine' }));
    await by(b, () => app.repository(Reading).insert({ ...key, text: 'red rose' }));
    const table = `"Odd $$ schema"."a table with a name that is long, and has ""quotes"" and $$ in it"`;
    await sql(
      superuserUrl,
      `set timezone = 'Asia/Tokyo'; update ${table} set level = 1.5, corbel_text = corbel_text || ' dry'`,
    );
    expect(await found(a, Reading, 'red dry', 'text')).to.eql(['red wine dry']);
    expect(await found(a, Reading, 'rose')).to.eql([]);
    expect(await found(ALL, Reading, 'rose red', 'text')).to.eql(['red rose dry']);
    const [{ name }] = await query(
      a,
      `select oid::regclass::text as name from pg_class where relname ~ '^corbel_search' and relkind = 'r'`,
    );
    expect(await query(a, `select from ${name}`)).to.have.length(3);
  });

  it('works on older tables, with keys that swap and triggers of their own', async () => {
    const { url } = await freshDatabase();
    await sql(
      url,
      `create table older (id uuid, at timestamp, text char(20) collate "POSIX", primary key (id, at)) partition by hash (id);
       create table older_all partition of older for values with (modulus 1, remainder 0);
       insert into older values (gen_random_uuid(), '2030-01-01', 'from before');
       create table seats (id smallint primary key deferrable, text text);
       insert into seats values (1, 'left'), (2, 'right');
       create function amend() returns trigger language plpgsql as $$
         begin update seats set text = 'amended' where id = new.id; return null; end $$;
       create trigger amend after insert on seats for each row execute function amend()`,
    );
    const { app } = await serve({ controllers: [], schemas: [Older, Seat] }, on(url));
    const find = (row, search) => app.runAs(ANN, () => app.repository<any>(row).find({ search }));
    await sql(url, `set timezone = 'Asia/Tokyo'; update older set text = 'from later'`);
    expect([await find(Older, 'lat fro'), await find(Older, 'before')].map(({ length }) => length)).to.eql([1, 0]);
    await sql(url, `update seats set id = 3 - id; insert into seats values (3, 'draft')`);
    const ids = async (search) => (await find(Seat, search)).map(({ id }) => id);
    expect(await Promise.all(['left', 'right', 'amended', 'draft'].map(ids))).to.eql([[2], [1], [3], []]);
  });
});

describe('search among many rows', function () {
  this.timeout(120_000);

  it('reads few of them, with any plan, and is not touched by other updates', async () => {
    const { app, by, superuserUrl } = await open();
    await sql(
      superuserUrl,
      `insert into letters (org, owner, text) select 1, case n % 4 when 0 then 'ann' else 'bob' end, 'common w' || n || 'x'
       from generate_series(1, 10400) n`,
    );
    const [letters, places] = [app.repository(Letter), app.repository(Place)];
    const readSoFar = async (tables) => {
      const [{ count }] = await db().query(
        `select sum(pg_stat_get_xact_tuples_returned(oid))::int as count from pg_class where relname ~ $1`,
        [tables],
      );
      return count;
    };
    const readBy = (work, tables = 'letters') =>
      by(ANN, () =>
        db().transaction(async () => {
          const before = await readSoFar(tables);
          await work();
          return (await readSoFar(tables)) - before;
        }),
      );
    const finding = (search, count) => async () =>
      expect((await letters.page({ search, limit: 20 })).items).to.have.length(count);

    // Often enough for Postgres to settle on a plan for all words, without statistics and then with them.
    for (let round = 0; round < 16; round++) {
      if (round === 8) await sql(superuserUrl, 'analyze');
      expect(await readBy(finding('w10000x', 1))).to.be.within(1, 10);
      expect(await readBy(finding('common w10000x', 1))).to.be.within(200, 220);
    }
    await by(ANN, finding('c w', 20));
    expect(await by(ANN, () => letters.count({}, { search: 'c w' }))).to.equal(2600);

    const { id } = await by(ANN, () => places.insert({ name: 'Odeon' } as any));
    expect(await readBy(() => places.update(id, { name: 'Odeon', code: 'x' }), 'search_places')).to.equal(0);
    expect(await readBy(() => places.update(id, { name: 'Rex' }), 'search_places')).to.be.above(0);
  });
});
