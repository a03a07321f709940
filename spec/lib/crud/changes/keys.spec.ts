import { expect } from 'chai';
import { Allow, caller, Controller, Crud, Field, Locked, Public, Repo, Secured, t } from 'corbel';
import { subscribe } from '../../../support/event-source.js';
import { freshDatabase } from '../../../support/postgres.js';
import { openDesk, raw } from './desk.js';

const UUID = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
const AWKWARD = `a'b"\\\n\ndata: ü`;
const ANYONE = { id: 'ann' };

async function serving(Row, access = Secured(), options = {}, prepare = 'SELECT') {
  @Controller({ name: 'rows' })
  @access
  @Crud(Row, { changes: true, ...options })
  class Rows {}
  const { url } = await freshDatabase();
  await raw(url, prepare);
  return { ...(await openDesk(url, {}, { controllers: [Rows] })), sql: (text: string) => raw(url, text) };
}

function keyedBy(type) {
  @Repo({ table: 'things' })
  class Thing {
    @Field(type, { primary: true }) id: unknown;
  }
  return Thing;
}

describe('the key in a change', () => {
  const cases = {
    text: [t.string, `$$${AWKWARD}$$`],
    uuid: [t.uuid, `'${UUID}'`],
    bigint: [t.bigint, '9007199254740993'],
    decimal: [t.decimal, '1.50'],
    date: [t.date, `'2024-02-29'`],
    instant: [t.dateTime, `'2024-02-29 01:02:03.456+05'`],
  };
  for (const [name, [type, literal]] of Object.entries(cases))
    it(`is written as the row’s own is: ${name}`, async () => {
      const desk = await serving(keyedBy(type));
      const stream = await desk.follow('rows', ANYONE);
      await desk.sql(`INSERT INTO things VALUES (${literal})`);
      await stream.until(1);
      expect(stream.events[1].key).to.eql((await desk.as(ANYONE).get('/rows')).body.items[0].id);
    });

  for (const [name, type, unfit, fit] of [
    ['a whole number past 2^53', t.int64, '9007199254740993', '7'],
    ['an endless time', t.dateTime, `'infinity'`, `'2024-01-01'`],
  ] as const)
    it(`is left out with its row if it does not fit, and the stream goes on: ${name}`, async () => {
      const desk = await serving(keyedBy(type));
      const stream = await desk.follow('rows', ANYONE);
      await desk.sql(`INSERT INTO things VALUES (${unfit}), (${fit})`);
      await stream.until(1);
      const { items } = (await desk.as(ANYONE).get('/rows')).body;
      expect(stream.events.slice(1).map(({ key }) => ({ id: key }))).to.eql(items);
    });
});

describe('who may follow changes', () => {
  @Repo({ table: 'posts' })
  @Allow('read', { where: { isPublic: true } })
  @Allow('read', { where: { author: caller.id } })
  @Allow('read', { where: { level: { lte: caller.claim('level') } } })
  class Post {
    @Field(t.int32, { primary: true }) id: number;
    @Field() author: string;
    @Field() isPublic: boolean;
    @Field(t.int32) level: number;
  }
  const POSTS = `INSERT INTO posts VALUES (1, 'anonymous', false, 1), (2, 'ann', false, 5), (3, 'bob', true, 9)`;

  it('is anyone on a public controller, for the rows that the rules open to all', async () => {
    const desk = await serving(Post, Public());
    const stream = await subscribe(`${desk.app.url}/rows/changes`);
    await desk.sql(POSTS);
    expect(await stream.until('insert 3')).to.eql(['insert 3']);
  });

  it('is whoever may list, and a claim that does not fit opens nothing and stops nobody', async () => {
    const desk = await serving(Post, Secured(), { roles: { list: 'ROLE_READER' } });
    expect((await desk.follow('rows', ANYONE)).status).to.equal(403);
    const streams = await Promise.all(
      [1, 'high', 1e30, 1.5, [1], 'a\0'].map((level) =>
        desk.follow('rows', { id: 'cy', roles: ['ROLE_READER'], claims: { level } }),
      ),
    );
    await desk.sql(POSTS);
    const [fitting, ...unfit] = await Promise.all(streams.map((stream) => stream.until('insert 3')));
    expect(fitting).to.eql(['insert 1', 'insert 3']);
    for (const told of unfit) expect(told).to.eql(['insert 3']);
  });

  for (const [type, own, spelt, other] of [
    [t.uuid, UUID, UUID.toUpperCase(), UUID.replace('a', 'b')],
    [t.string, `a"b,{c}\\`, `a"b,{c}\\`, `A"b,{c}\\`],
  ] as const)
    it(`goes by a tenant such as ${spelt}`, async () => {
      @Repo({ table: 'things' })
      class Thing {
        @Field(t.int32, { primary: true }) id: number;
        @Field(type, { auto: 'tenant' }) org: Locked<string>;
      }
      const desk = await serving(Thing);
      const stream = await desk.follow('rows', { id: 'ann', tenant: spelt });
      await desk.sql(`INSERT INTO things VALUES (1, '${other}'), (2, '${own}')`);
      expect(await stream.until('insert 2')).to.eql(['insert 2']);
    });

  it('says to reload when an entry holds a value that its column no longer has', async () => {
    @Repo({ table: 'tasks' })
    @Allow('read', { where: { state: 'open' } })
    class Task {
      @Field(t.int32, { primary: true }) id: number;
      @Field(t.enum(['open', 'done'])) state: 'open' | 'done';
    }
    const made = `CREATE TYPE state AS ENUM ('open', 'done', 'odd'); CREATE TABLE tasks (id int PRIMARY KEY, state state NOT NULL)`;
    const desk = await serving(Task, Secured(), {}, made);
    const stream = await desk.follow('rows', ANYONE);
    await desk.sql(`INSERT INTO tasks VALUES (1, 'odd'); ALTER TYPE state RENAME VALUE 'odd' TO 'strange'`);
    await stream.until(1);
    await desk.sql(`INSERT INTO tasks VALUES (2, 'open')`);
    expect(await stream.until(2)).to.eql(['reload', 'insert 2']);
  });
});
