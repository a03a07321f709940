import { expect } from 'chai';
import { Allow, caller, Controller, Crud, db, Field, History, increment, Locked, Public, Repo, t } from 'corbel';
import fc from 'fast-check';
import { ArrayContains, ArrayOverlap, ILike, Like, Not, Or } from 'typeorm';
import { LOGGING, serveLogged } from '../../../support/logged.js';
import { freshDatabase, sql } from '../../../support/postgres.js';
import { projectFolder } from '../../../support/project-folder.js';
import { expectRefusal } from '../../../support/shop-rows.js';

const UUID = '0190b7a4-7c1e-7000-8000-00000000000a';
const MOODS = t.enum(['sad', 'so, so', 'glad']);

/** For each field: its column, its type, two values on the wire in ascending order, and one that the column refuses. */
const KINDS: Record<string, [string, any, unknown, unknown, unknown?]> = {
  words: ['text[]', t.array(t.nullable(t.string)), [], ['a"b', 'c,d', '{e}', 'f\\', '', ' ', 'NULL', null]],
  codes: ['varchar(2)[]', t.array(t.string), ['a'], ['ab', 'c'], ['ab ']],
  padded: ['char(3)[]', t.array(t.string), ['a'], ['b', 'abc']],
  counts: ['smallint[]', t.array(t.int32), [-1], [1, 2], [70_000]],
  amounts: ['numeric(4,2)[]', t.array(t.decimal), ['0.10'], ['1.50'], ['1.005']],
  ratios: ['float8[]', t.array(t.double), [1e-7], [0.1, 1e21]],
  flags: ['boolean[]', t.array(t.boolean), [false], [true, false]],
  ids: ['uuid[]', t.array(t.uuid), [], [UUID]],
  days: ['date[]', t.array(t.date), ['2029-01-01'], ['2030-01-31']],
  instants: ['timestamp[]', t.array(t.dateTime), [], ['2030-01-31T08:00:00.123456Z']],
  moods: ['mood[]', t.array(t.string), ['sad'], ['glad', 'so, so'], ['mad']],
  grid: ['integer[][]', t.array(t.array(t.int32)), [[1]], [[2, 3]], [[1], [2, 3]]],
  documents: ['jsonb[]', t.array(t.json), [], [{ a: ['"'] }, [1], null]],
  blobs: ['bytea[]', t.array(t.bytes), [''], ['AP8=']],
  boxes: ['box[]', t.array(t.string), ['(1,1),(0,0)'], ['(2,2),(0,0)', '(3,3),(1,1)'], ['square']],
  positives: ['positive[]', t.array(t.int32), [1], [2, 3], [0]],
  pair: ['pair', t.array(t.string), ['a'], ['a', 'b'], ['a', 'b', 'c']],
  pairs: ['pair[]', t.array(t.array(t.string)), [['a']], [['a', 'b'], ['c']], [['a', 'b', 'c']]],
  mood: ['mood', t.string, 'sad', 'glad', 'mad'],
  listed: ['mood', MOODS, 'so, so', 'glad'],
  awake: ['awake', t.string, 'so, so', 'glad', 'sad'],
  size: ['positive', t.int32, 1, 2, 0],
  blob: ['bytea', t.bytes, '', 'AFwi/w=='],
  name: ['citext', t.string, 'ann', 'Bob'],
  price: ['money', t.decimal, '-1234.50', '0.07', '0.001'],
  object: ['oid', t.int64, 1, 4_000_000_000, 5_000_000_000],
  span: ['interval', t.string, '00:00:01.5', '1 year 2 days', 'a while'],
  address: ['inet', t.string, '10.0.0.1', '10.0.0.2', 'here'],
  range: ['int4range', t.string, '[1,3)', '[2,)', '[3,1)'],
  markup: ['xml', t.string, '<a/>', '<b>c</b>', '<a'],
  store: ['hstore', t.string, '"a"=>"1"', '"b"=>NULL', '=>'],
  lexemes: ['tsvector', t.string, "'a':1", "'b':2", "'"],
  place: ['point', t.string, '(1,2)', '(3,4.5)', 'there'],
  bits: ['bit(2)', t.string, '01', '10', '12'],
  whole: ['dimensions', t.string, '(1,"a b")', '(2,)', '(x)'],
};

@Repo('Old.Data', { table: 'Odd "Things".v2' })
@History()
class Thing {
  @Locked() @Field(t.int32, { column: 'ID' }) id: number;
  @Locked() @Field(t.int32, { nullable: true, column: 'twice.the "size" $1' }) doubled: number;
  [field: string]: any;
}
for (const [name, [, type]] of Object.entries(KINDS))
  Field(type, { nullable: true, unique: name === 'name', column: `The ${name}` })(Thing.prototype, name as never);

@Repo({ table: 'shared' })
@Allow('all', { where: { editors: { contains: [caller.id] } } })
class Shared {
  @Locked() @Field(t.int32) id: number;
  @Field(t.array(t.string)) editors: string[];
}

@Repo({ table: 'wrong' })
class Wrong {
  @Locked() @Field(t.int32) id: number;
  @Field(t.date, { optional: true }) day?: string;
  @Field(t.array(t.int32), { optional: true }) moods?: number[];
  @Field(t.json, { optional: true }) words?: unknown;
  @Field(t.enum(['sad', 'mad']), { optional: true }) mood?: string;
  @Field(t.int32, { optional: true }) next?: number;
  @Field(t.string, { optional: true }) count?: string;
}

@Repo({ table: 'files' })
class File {
  @Field(t.bytes) id: string;
  @Field(t.bytes, { default: 'AP8=' }) content: string;
  @Field(t.bytes, { nullable: true, references: () => File }) parentId: string;
  @Field(t.array(t.string), { default: [] }) tags: string[];
}

@Controller({ name: 'things' })
@Public()
@Crud(Thing)
class Things {}

const TABLE = '"Old.Data"."Odd ""Things"".v2"';
const SCHEMA = `
CREATE EXTENSION citext; CREATE EXTENSION hstore; CREATE SCHEMA "Old.Data";
CREATE TYPE mood AS ENUM ('sad', 'so, so', 'glad');
CREATE TYPE dimensions AS (size integer, unit text);
CREATE DOMAIN positive AS integer CHECK (VALUE > 0);
CREATE DOMAIN pair AS text[] CHECK (cardinality(VALUE) <= 2);
CREATE DOMAIN awake AS mood CHECK (VALUE::text <> 'sad');
CREATE TABLE ${TABLE} ("ID" serial PRIMARY KEY, "twice.the ""size"" $1" integer GENERATED ALWAYS AS ("The size" * 2) STORED,
  ${Object.entries(KINDS).map(([name, [column]]) => `"The ${name}" ${column}`)});
CREATE TABLE shared (id serial PRIMARY KEY, editors text[] NOT NULL);
INSERT INTO shared (editors) VALUES ('{ann,bob}'), ('{bob}');
CREATE TABLE wrong (id serial PRIMARY KEY, day timestamp, moods mood[], words text[], mood mood, count integer,
  next integer GENERATED ALWAYS AS (id + 1) STORED)`;

const onWire = (value: unknown) => JSON.parse(JSON.stringify(value));
const valuesAt = (place: 2 | 3) => Object.fromEntries(Object.entries(KINDS).map(([name, kind]) => [name, kind[place]]));

describe("Postgres's own types, in an older table", () => {
  let api: Awaited<ReturnType<typeof serveLogged>>;
  let url: string;
  let things: any;
  let low: any;
  let high: any;
  const inApp = <T>(work: () => T) => api.app.runAs({ id: 'ann' }, work);
  const idsOf = async (where: object) => (await things.find({ where })).map(({ id }) => id);

  before(async () => {
    ({ url } = await freshDatabase());
    await sql(url, SCHEMA);
    api = await serveLogged(
      { controllers: [Things], schemas: [Shared, Wrong, File] },
      { ...LOGGING, databases: { default: { url } } },
    );
    things = api.app.repository(Thing);
  });

  beforeEach(async () => {
    await sql(url, `DELETE FROM ${TABLE}`);
    const answers = [await api.post('/things', valuesAt(3)), await api.post('/things', valuesAt(2))];
    for (const { status, text } of answers) expect(status, text).to.equal(201);
    [high, low] = await things.find();
  });

  it('come back as they went in, over HTTP, from a repository and from db()', async () => {
    expect((await api.get(`/things/${high.id}`)).body).to.deep.include(valuesAt(3));
    expect(onWire(low)).to.deep.include(valuesAt(2));
    expect(await inApp(() => db().find(Thing, { order: { id: 'ASC' } }))).to.deep.equal([high, low]);
    const { id, ...values } = { ...high, doubled: undefined, name: 'Cy' };
    const saved = await inApp(() => db().save(db().create(Thing, values)));
    expect({ ...saved }).to.deep.equal({ ...high, id: saved.id, name: 'Cy' });
    expect({ ...(await things.get(saved.id)) }).to.deep.equal({ ...saved });
    const [stored] = await sql(url, `SELECT "The words" AS words, "The blob" AS blob FROM ${TABLE} WHERE "ID" = ${id}`);
    expect(stored).to.deep.equal({ words: high.words, blob: Buffer.from([0, 0x5c, 0x22, 0xff]) });
  });

  it('keep any text in an array', () =>
    fc.assert(
      fc.asyncProperty(fc.array(fc.option(fc.string({ unit: fc.constantFrom(...'"\\,{} \nNULé') }))), async (words) => {
        expect((await things.update(low.id, { words })).words).to.deep.equal(words);
      }),
      { seed: 1, numRuns: 50 },
    ));

  for (const [name, [column, , , , refused]] of Object.entries(KINDS)) {
    it(`can be filtered and paged by: ${column}`, async () => {
      expect(await idsOf({ [name]: high[name] })).to.deep.equal([high.id]);
      expect(await idsOf({ [name]: { notIn: [high[name], null] } })).to.deep.equal([low.id]);
      if (name === 'boxes') return;
      const first = await things.page({ order: name, limit: 1 });
      const second = await things.page({ order: name, limit: 1, cursor: first.next });
      expect([...first.items, ...second.items].map(({ id }) => id)).to.deep.equal([low.id, high.id]);
    });

    if (refused !== undefined)
      it(`name the field of a value that the column refuses: ${column}`, async () => {
        await expectRefusal(things.insert({ [name]: refused }), 400, name);
        const { status, body } = await api.patch(`/things/${low.id}`, { [name]: refused });
        expect([status, body.errors[0].path]).to.deep.equal([400, name]);
      });
  }

  it('match nothing with an operand that the column could not hold', async () => {
    for (const name of ['mood', 'awake', 'size', 'moods', 'positives', 'counts', 'price', 'codes'])
      expect(await idsOf({ [name]: KINDS[name][4] }), name).to.deep.equal([]);
    expect(await idsOf({ listed: { in: ['mad', 'glad'] } })).to.deep.equal([high.id]);
    expect(await idsOf({ mood: { gt: 'mad' } })).to.deep.equal([]);
    expect(await idsOf({ mood: { gt: 'so, so', ne: 'mad' } })).to.deep.equal([high.id]);
    expect(await idsOf({ moods: { contains: ['mad'] } })).to.deep.equal([]);
    expect((await api.get('/things?mood=mad')).body.items).to.deep.equal([]);
  });

  it('take patterns and contains', async () => {
    const filters = [
      { mood: { like: 'gl%' } },
      { listed: { notIlike: 'SO%' } },
      { awake: { contains: 'la' } },
      { name: { like: 'b%', eq: 'BOB' } },
      { address: { like: '%.2' } },
      { words: { contains: ['{e}', 'a"b'] } },
      { instants: { contains: high.instants } },
      { grid: { contains: [3] } },
      { pair: { contains: 'b' } },
    ];
    for (const where of filters) expect(await idsOf(where), JSON.stringify(where)).to.deep.equal([high.id]);
    expect((await api.get('/things?mood[like]=gl%25')).body.items).to.have.length(1);
  });

  it("take TypeORM's operators", async () => {
    const filters = [
      { mood: Like('gl%') },
      { mood: Not(ILike('SA%')) },
      { listed: Or(Like('x'), Like('g%')) },
      { words: ArrayContains(['c,d']) },
      { moods: ArrayOverlap(['glad']) },
      { blob: high.blob, ids: [UUID] },
    ];
    for (const where of filters) expect(await inApp(() => db().findBy(Thing, where))).to.deep.equal([high]);
  });

  it('read a generated column afresh, and never write it', async () => {
    expect(await things.update(low.id, { size: 4 })).to.include({ doubled: 8 });
    const entity = await inApp(() => db().findOneByOrFail(Thing, { id: low.id }));
    await inApp(() => db().save(Object.assign(entity, { size: 5, doubled: 0 })));
    expect(entity).to.include({ doubled: 10 });
    await expectRefusal(api.app.repository(Wrong).insert({ next: 1 }), 400, 'next');
  });

  it('are recorded in a history', async () => {
    await things.remove(high.id);
    await api.patch(`/things/${low.id}`, valuesAt(3));
    const { changes } = (await things.history(low.id)).at(-1);
    for (const [name, [, , from, to]] of Object.entries(KINDS)) expect(changes[name], name).to.deep.equal({ from, to });
    expect(changes.doubled).to.deep.equal({ from: 2, to: 4 });
  });

  it('leave an array that the field cannot hold out of a list, and write it back unchanged', async () => {
    for (const text of ['[0:0]={1}', '{{1},{2}}']) {
      await sql(url, `UPDATE ${TABLE} SET "The counts" = '${text}' WHERE "ID" = ${low.id}`);
      expect((await api.get('/things')).headers.get('x-omitted-rows')).to.equal('1');
      await things.update(high.id, { counts: (await things.get(low.id)).counts });
      expect(await sql(url, `SELECT DISTINCT "The counts"::text AS text FROM ${TABLE}`)).to.deep.equal([{ text }]);
      await things.update(high.id, { counts: [] });
    }
  });

  it('can be upserted, incremented and totalled', async () => {
    const { id, ...values } = { ...high, doubled: undefined, name: 'ANN' };
    const [stored] = await things.upsert([values], { on: 'name' });
    expect({ ...stored, id, name: 'Bob' }).to.deep.equal({ ...high });
    expect(stored.id).to.equal(low.id);
    await expectRefusal(things.upsert([{ name: 'ann', size: 0 }], { on: 'name' }), 400, '0.size');
    expect(await things.update(id, { size: increment(1), price: increment('1000.10') })).to.include({
      size: 3,
      price: '1000.17',
    });
    const totals = await things.aggregate({ by: ['awake', 'moods'], sum: ['price', 'size'] });
    expect(totals).to.deep.equal([{ awake: 'glad', moods: high.moods, count: 2, sum: { price: '1000.24', size: 5 } }]);
  });

  it('can be streamed', async () => {
    const streamed = [];
    for await (const row of things.stream({ order: 'mood' })) streamed.push(row);
    expect(streamed).to.deep.equal([low, high]);
  });

  it('are judged as they are read when a migration counts the rows that do not fit', async () => {
    await sql(
      url,
      `CREATE TABLE lists (id integer PRIMARY KEY, items text[]); INSERT INTO lists VALUES (1, '{a}'), (2, '{NULL}')`,
    );
    const entry = `import { Field, Repo, ServerApi, t } from 'corbel';
      class List {}
      Field(t.int32)(List.prototype, 'id');
      Field(t.array(t.string))(List.prototype, 'items');
      Repo({ table: 'lists' })(List);
      export class Api {}
      ServerApi({ schemas: [List] })(Api);`;
    const { output } = await projectFolder({ 'api.js': entry }).corbel('migrate status api.js', { DATABASE_URL: url });
    expect(output).to.include('1 row(s) no longer fit the type of lists.items (id 2:');
  });

  it('can be the subject of a rule', async () => {
    expect(await inApp(() => db().query('SELECT id FROM shared'))).to.deep.equal([{ id: 1 }]);
    expect(await inApp(() => api.app.repository(Shared).count())).to.equal(1);
  });

  it('are named by the boot where they cannot serve their fields', () => {
    const said = api.warnings.filter((line) => line.includes('The column '));
    expect(said.map((line) => line.replace(/: .*\. (?=Use|Add)/, ' '))).to.deep.equal([
      'Wrong.day Use t.dateTime.',
      "Wrong.moods Use t.array(t.enum(['sad', 'so, so', 'glad'])).",
      'Wrong.words Use t.array(t.string).',
      "Wrong.mood Use t.enum(['sad', 'so, so', 'glad']).",
      'Wrong.next Add @Locked().',
    ]);
    expect(said[0]).to.include('wrong.day is timestamp without time zone');
  });

  it('give a new table bytea for bytes, and jsonb for a list', async () => {
    await sql(url, `INSERT INTO files (id) VALUES ('\\x01')`);
    const types = await sql(url, 'SELECT pg_typeof(content)::text AS a, pg_typeof(tags)::text AS b FROM files');
    expect(types).to.deep.equal([{ a: 'bytea', b: 'jsonb' }]);
    const files = api.app.repository<any>(File);
    const content = Buffer.alloc(6_000_000, 'bytes').toString('base64');
    await files.insert({ id: 'Ag==', parentId: 'AQ==', content });
    const child: any = await files.get('Ag==', { include: { parent: { one: File } } });
    expect([child.content === content, child.parent.content]).to.deep.equal([true, 'AP8=']);
    for (const id of ['A', 'AQ', 'AR==', 'AQ==\n', '-_8=']) await expectRefusal(files.insert({ id }), 400, 'id');
  });
});
