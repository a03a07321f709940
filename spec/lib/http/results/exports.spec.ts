import { once } from 'node:events';
import { get } from 'node:http';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import fc from 'fast-check';
import { z } from 'zod';
import { Controller, db, Field, Get, InjectRepo, Model, Post, Query, Repo, reply, Repository } from 'corbel';
import { Returns, Secured, ServerApi, t, type Locked } from 'corbel';
import { rowsOf, TestContext, type TestUser } from 'corbel/testing';
import { afterTest } from '../../../support/lifetime.js';
import { eventually } from '../../../support/processes.js';
import { openConnection } from '../../../support/raw-http.js';
import { rejection } from '../../../support/serve.js';

@Repo({ table: 'entries' })
class Entry {
  @Field(t.int32, { primary: true }) id: number;
  @Field(t.int32, { auto: 'tenant' }) org: Locked<number>;
  @Field(t.string, { name: 'memo_text' }) memo: string;
  @Field(t.double, { default: 0 }) weight: number;
  @Field(t.string, { hidden: true, default: 'sesame' }) secret: string;
}

@Model()
class Cells {
  @Field(t.string, { optional: true }) text?: string;
  @Field(t.decimal, { nullable: true, optional: true }) amount?: string | null;
  @Field(t.double, { optional: true }) ratio?: number;
  @Field(t.enum(['+1', 'ok']), { optional: true }) vote?: string;
  @Field(t.dateTime, { optional: true }) at?: Date;
  @Field(t.json, { optional: true }) extra?: unknown;
}

let result: () => unknown;

@Controller({ name: '' })
@Secured()
class Exports {
  constructor(@InjectRepo(Entry) private readonly entries: Repository<Entry>) {}

  @Get('/entries')
  @Returns(200, Entry, { mime: 'ndjson' })
  @Returns(200, Entry, { mime: 'csv' })
  list(@Query(t.optional(t.int32)) limit?: number) {
    return result ? result() : this.entries.stream({ limit });
  }
  @Post('/entries') @Returns(200, Entry, { mime: 'ndjson' }) async add(@Query(t.int32) limit: number) {
    await this.entries.insert({ id: 900_000 + limit, memo: 'new', weight: 0, secret: '' });
    return this.entries.stream({ limit });
  }
  @Get('/cells') @Returns(200, Cells, { mime: 'text/csv' }) cells() {
    return result();
  }
  @Get('/zod') @Returns(200, t.array(z.object({ a: z.string() })), { mime: 'csv' }) zod() {
    return [{ a: '' }, { a: '=1', b: 2 }];
  }
}

@ServerApi({ controllers: [Exports] })
class Api {}

const CSV = { headers: { accept: 'text/csv' } };
const HEADER = '\ufeffid,org,memo_text,weight\r\n';

describe('NDJSON and CSV', function () {
  this.timeout(60_000);
  let ctx: TestContext;
  let user: TestUser;
  let tenant = 0;
  let nextId = 1;

  before(async () => {
    ctx = await TestContext.start(Api);
    afterTest(() => ctx.close());
  });
  beforeEach(() => {
    result = undefined;
    user = ctx.as({ id: 'u', tenant: ++tenant });
  });

  const seed = (count: number, weight = '1.5') =>
    user.run(() =>
      db().query(
        `insert into entries (id, memo, weight) select n, 'Zürich', $3 from generate_series($1::integer, $2) n`,
        [nextId, (nextId += count) - 1, weight],
      ),
    );
  const cellsOf = (rows: object[]) => ((result = () => rows), user.get<string>('/cells'));
  async function open(version = '1.1') {
    const connection = await openConnection(ctx.app.url);
    connection.socket.write(`GET /entries HTTP/${version}\r\nhost: a\r\nauthorization: Bearer ${user.token}\r\n\r\n`);
    return connection;
  }

  it('go by Accept, with wire names and no hidden fields', async () => {
    await seed(2);
    const [json, csv] = [await user.get('/entries'), await user.get('/entries', CSV)];
    expect(rowsOf(json)).to.eql([1, 2].map((id) => ({ id, org: 1, memo_text: 'Zürich', weight: 1.5 })));
    expect(csv.body).to.equal(`${HEADER}1,1,Zürich,1.5\r\n2,1,Zürich,1.5\r\n`);
    expect([json.headers['content-type'], csv.headers['content-type'], csv.headers.vary]).to.eql([
      'application/x-ndjson',
      'text/csv; charset=utf-8',
      'Accept',
    ]);
    expect((await user.get('/entries', { headers: { accept: 'text/csv; charset=utf-8' } })).body).to.equal(csv.body);
    for await (const row of user.repository(Entry).stream({ limit: 1 })) expect(row.secret).to.equal('sesame');
  });

  it('have only a header when there are no rows', async () => {
    expect((await user.get('/entries', CSV)).body).to.equal(HEADER);
    expect(rowsOf(await user.get('/entries'))).to.eql([]);
    result = () => [];
    expect((await user.get('/entries', CSV)).body).to.equal(HEADER);
  });

  it('answer a bad query or a missing tenant with a status, and follow a commit', async () => {
    expect((await user.get('/entries?limit=-1')).status).to.equal(400);
    expect((await ctx.as({ id: 'nobody' }).head('/entries')).status).to.equal(403);
    expect((await user.post('/entries?limit=-1')).status).to.equal(400);
    expect(rowsOf(await user.post('/entries?limit=5')).map(({ id }) => id)).to.eql([900_005]);
  });

  it('keep text as text, and numbers as numbers', async () => {
    const risky = ['=1+1', '+1', '-5.00', '@a', '\tx', '\rx', '＝1', '＋1', '－1', '＠a', '  =1', '\u3000@a', "'=1"];
    const guarded = rowsOf(await cellsOf(risky.map((text) => ({ text, extra: text }))));
    expect(guarded.map(({ text, extra }) => [text, extra])).to.eql(risky.map((text) => [`'${text}`, `'${text}`]));
    const { body } = await cellsOf([
      { text: 'a "b",\nc', amount: '-5.00', ratio: -1e-7, vote: '+1', at: new Date(0), extra: { a: ['=1', '}'] } },
      { text: '', amount: null, extra: -3 },
    ]);
    expect(body.split('\r\n').slice(1)).to.eql([
      `"a ""b"",\nc",-5.00,-1e-7,'+1,1970-01-01T00:00:00.000Z,"{""a"":[""=1"",""}""]}"`,
      '"",,,,,-3',
      '',
    ]);
    expect((await user.get('/zod')).body).to.equal(`\ufeffa\r\n""\r\n'=1\r\n`);
  });

  it('lose nothing of any text or JSON', async () => {
    const text = fc.string({ unit: fc.constantFrom(...'a"\\,;:{}[]\r\n é😀') }).map((rest) => `x${rest}`);
    const rows = fc.sample(fc.record({ text, extra: fc.dictionary(text, fc.array(text)) }), { seed: 15, numRuns: 300 });
    const read = rowsOf<any>(await cellsOf(rows)).map((row) => ({ text: row.text, extra: JSON.parse(row.extra) }));
    expect(JSON.stringify(read)).to.equal(JSON.stringify(rows));
  });

  it("take rows from any source, and pass on a handler's own CSV", async () => {
    const rows = [{ text: 'a' }];
    const web = (items) => Readable.toWeb(Readable.from(items));
    for (result of [() => Readable.from(rows), () => web(rows)])
      expect(rowsOf(await user.get('/cells'))[0].text).to.equal('a');
    const own = Buffer.from('=a,b');
    for (result of [() => '=a,b', () => own, () => Readable.from(['=a', ',b']), () => new Blob([own]).stream()])
      expect((await user.get('/cells')).body).to.equal('=a,b');
    for (result of [() => Readable.from([...rows, '=1']), () => [{ text: 1 }]])
      expect((await user.get('/cells', { check: false })).status).to.equal(500);
  });

  it('name a download', async () => {
    result = () => reply.download([], 'a/b\r\n"€');
    const csv = await user.get('/entries', CSV);
    expect(csv.headers['content-disposition']).to.match(/^attachment; .*filename\*=UTF-8''a_b__%22%E2%82%AC\.csv$/);
    result = () => reply.download([], 'all.html');
    const { headers } = await user.get('/entries');
    expect(headers['content-disposition']).to.include('all.html.ndjson');
    expect(headers['content-type']).to.equal('application/x-ndjson');
  });

  it('go on past rows that no longer fit, and say how many in a header or a trailer', async () => {
    await seed(1, 'NaN');
    await seed(2);
    const short = await user.get('/entries', CSV);
    expect([rowsOf(short).length, short.headers['x-omitted-rows']]).to.eql([2, '1']);
    await seed(1500);
    await seed(2, 'NaN');
    const [long] = await once(
      get(`${ctx.app.url}/entries`, { headers: { authorization: `Bearer ${user.token}` } }),
      'response',
    );
    const text = Buffer.concat(await long.toArray()).toString();
    expect([text.split('\n').length - 1, long.trailers]).to.eql([1502, { 'x-omitted-rows': '3' }]);
    result = () => ctx.app.repository(Entry).find();
    expect((await user.get('/entries')).headers['x-omitted-rows']).to.equal('3');
  });

  it('cannot pass for whole after a failure, even over HTTP/1.0', async () => {
    result = async function* () {
      yield { id: 1, org: 1, memo: 'a', weight: 0 };
      await sleep(30);
      throw new Error('midway');
    };
    expect((await rejection(user.get('/entries', CSV))).message).to.equal('terminated');
    const connection = await open('1.0');
    expect(await connection.closed, 'closed with an error').to.equal(true);
    expect(connection.received).to.include('"memo_text":"a"');
  });

  it('take no more rows than the client does, and none once it has left', async () => {
    let [taken, isClosed] = [0, false];
    result = async function* () {
      try {
        for (;;) yield { id: taken++, org: 1, memo: 'x'.repeat(2000), weight: 0 };
      } finally {
        isClosed = true;
      }
    };
    const { socket } = await open();
    socket.pause();
    await eventually(async () => {
      const before = taken;
      await sleep(100);
      expect(taken).to.equal(before).and.to.be.above(0);
    });
    socket.destroy();
    await eventually(() => expect(isClosed).to.equal(true));
  });

  it('stop the queries of a handler whose client has left', async () => {
    await seed(500);
    let failure;
    let taken = 0;
    result = async () => {
      try {
        for await (const row of ctx.app.repository(Entry).stream()) {
          if (taken++ > 0) continue;
          connection.socket.destroy();
          await sleep(100, row);
        }
      } catch (error) {
        failure = error;
      }
    };
    const connection = await open();
    await eventually(() => expect([failure?.status, taken]).to.eql([499, 100]));
  });

  it('are in the document', () => {
    const { content, headers } = ctx.app.document().paths['/entries'].get.responses[200];
    const row = { $ref: '#/components/schemas/Entry' };
    expect(content['application/x-ndjson'].schema).to.eql(row);
    expect(content['text/csv'].schema).to.deep.include({
      type: 'string',
      contentSchema: { type: 'array', items: row },
    });
    expect(content['text/csv'].schema.description).to.include('id, org, memo_text, weight.');
    expect(headers).to.have.all.keys('X-Omitted-Rows');
  });
});
