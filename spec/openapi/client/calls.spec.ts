import { expect } from 'chai';
import fc from 'fast-check';
import { eventually } from '../../support/processes.js';
import { rejection } from '../../support/serve.js';
import { all, generated, openOffice } from './generated.js';
import { desk } from './office.js';

describe('a generated client', function () {
  this.timeout(120_000);
  let office: Awaited<ReturnType<typeof openOffice>>, module, api;
  const connect = (options = {}) => module.createClient({ baseUrl: `${office.app.url}/`, ...options });
  before(async () => ([office, module] = await Promise.all([openOffice(), generated('office')])));
  beforeEach(() => (api = connect({ token: office.newToken() })));

  it('filters, searches, sorts and pages', async () => {
    const titles = ['a, b', 'a & c', 'Zürich', ' d'];
    for (const [index, title] of titles.entries())
      await api.task.create({ body: { title, cost: `${index}.50`, size: index || null, done: index > 1 } });
    const found = async (query) => (await all<any>(api.task.list.items({ query }))).map(({ title }) => title);
    expect(await found({ limit: 1, sort: ['-done', 'cost'] })).to.eql(['Zürich', ' d', 'a, b', 'a & c']);
    expect(await found({ title: { in: ['a, b'] } })).to.eql(['a, b']);
    expect(await found({ title: { notIn: ['a, b', ' d'] }, sort: '-id' })).to.eql(['Zürich', 'a & c']);
    expect(await found({ title: 'a & c', done: undefined, cost: {} })).to.eql(['a & c']);
    expect(await found({ cost: { gt: '0.50', lte: '2.5' }, size: { ne: 1, isNull: false } })).to.eql(['Zürich']);
    expect(await found({ id: { in: [] } })).to.eql([]);
    expect(await found({ search: 'zur', createdAt: { gt: new Date(0) } })).to.eql(['Zürich']);
    const pages = await all<any>(api.task.list.pages({ query: { limit: 3 } }));
    expect(pages.map(({ items }) => items.length)).to.eql([3, 1]);
  });

  it('writes on condition of an ETag, and merges patches', async () => {
    const body = { title: 'a', serial: '9007199254740993', cost: '0.10', tags: { kept: 1, gone: 2 } };
    const { status, etag, body: task } = await api.task.create.response({ body });
    expect([status, task]).to.containSubset([201, body]);
    const [path, headers] = [{ id: task.id }, { 'If-Match': etag }];
    const unchanged = await rejection(api.task.get({ path, headers: { 'If-None-Match': etag } }));
    expect([unchanged.status, unchanged.body, api.task.get.isError(unchanged)]).to.eql([304, undefined, true]);
    const patch = { path, headers, contentType: 'application/merge-patch+json', body: { tags: { gone: null } } };
    expect((await api.task.update(patch)).tags).to.eql({ kept: 1 });
    expect((await rejection(api.task.update(patch))).status).to.equal(412);
    expect(await api.task.remove({ path })).to.equal(undefined);
  });

  it('tells its documented errors from all others', async () => {
    const failure = (seat: number) => rejection(api.desk.seat({ path: { seat } }));
    const errors = [await failure(1), await failure(404), await failure(418)];
    expect(errors.map(api.desk.seat.isError)).to.eql([true, true, false]);
    expect(errors[0].body).to.eql({ takenBy: 'ann' });
    expect(errors[2]).to.be.instanceOf(module.ApiError);
    expect(errors[1].message).to.equal('GET /desk/seats/{seat} answered 404: No such seat.');
    expect(api.task.get.isError(errors[1])).to.equal(false);
    for (const status of [200, 404]) {
      const { desk } = connect({ fetch: async () => new Response('<html>', { status }) });
      const page = await rejection(desk.seat({ path: { seat: 1 } }));
      expect([page.status, page.body, desk.seat.isError(page)]).to.eql([status, '<html>', false]);
    }
  });

  it('delivers any values whole in a query, a form and a multipart body', async () => {
    // A multipart body has CRLF for every line break, so there are none here.
    const text = fc.string({ unit: fc.constantFrom(...'a1 ,&=+%[].{}"é😀'), maxLength: 5 });
    const line = fc.record({ sku: text, count: fc.nat(9) }, { requiredKeys: ['sku'] });
    const json = fc.oneof(text, fc.nat(9), fc.boolean(), fc.constant(null), fc.array(fc.nat(9)));
    const members = { text, words: fc.array(text), numbers: fc.array(fc.nat(9)), line, lines: fc.array(line) };
    const maps = { labels: fc.dictionary(text, text), loose: fc.dictionary(text, json) };
    const property = fc.asyncProperty(fc.record({ ...members, ...maps }, { requiredKeys: [] }), async (values) => {
      const sent = JSON.parse(JSON.stringify(values));
      expect(await api.echo.query({ query: values })).to.eql(sent);
      expect(await api.echo.form({ body: values })).to.eql(sent);
      expect(await api.echo.upload({ body: values })).to.eql(sent);
    });
    await fc.assert(property, { seed: 17, numRuns: 150 });
  });

  it('keeps a path value in its segment, or refuses it', async () => {
    for (const value of ['a/b', '../x', '%2e%2e', 'a?b#c', 'a\\b', '...', ' é ', '$&', 'a.json', 'a;b']) {
      expect(await api.echo.path({ path: { value } })).to.equal(value);
      expect(await api.echo.rest({ path: { value } })).to.equal(value);
      expect(await api.echo.file({ path: { name: value } })).to.equal(value);
    }
    for (const value of ['..', '.', '', undefined, 'taken'])
      expect(await rejection(api.echo.path({ path: { value } }))).to.be.instanceOf(TypeError);
    expect(await api.echo.span({ path: { from: 'a', to: 'b.c' } })).to.eql(['a', 'b.c']);
    expect((await rejection(api.echo.span({ path: { from: 'a', to: 'b-c' } }))).message).to.include('"-" in "to"');
  });

  it('sends instants, headers, cookies and text, and refuses what would arrive changed', async () => {
    const request = { path: { at: new Date(0) }, headers: { 'x-tags': ['a', 'b'] }, cookies: { theme: 'a; b=é' } };
    expect(await api.echo.others(request)).to.eql({ at: new Date(0).toJSON(), xTags: ['a', 'b'], theme: 'a; b=é' });
    expect(await api.echo.text({ body: '"é"' })).to.equal('"é"');
    expect(await api.echo.text({ body: '"é"', contentType: 'application/json' })).to.equal('"é"');
    expect((await rejection(api.echo.others({ ...request, headers: { 'x-tags': ['a,b'] } }))).message).to.match(
      /comma/,
    );
    expect((await rejection(api.task.create({ body: { title: 'a', size: NaN } }))).message).to.include('"size"');
    expect((await rejection(api.task.list({}, { timeoutMs: NaN }))).message).to.include('timeoutMs');
  });

  it('uploads files and bytes', async () => {
    const files = [new File(['one'], 'é.txt', { type: 'text/plain' }), new Blob(['two'])];
    expect((await api.echo.upload({ body: { files } })).files).to.eql([
      ['é.txt', 'text/plain', 'one'],
      ['blob', 'application/octet-stream', 'two'],
    ]);
    const bytes = new Uint8Array([9, 0, 255]).subarray(1);
    expect(await api.echo.image({ body: new Blob([bytes], { type: 'image/gif' }) })).to.eql(['image/gif', 0, 255]);
    expect(await api.echo.image({ body: bytes, contentType: 'image/png' })).to.eql(['image/png', 0, 255]);
    expect((await rejection(api.echo.image({ body: bytes }))).message).to.include('contentType');
  });

  it('downloads files, CSV and rows, and lets go of what is not read', async () => {
    const csv = await api.desk.export();
    expect([csv.filename, await csv.text()]).to.eql(['März €.csv', 'sku,count\r\n"é,1",1\r\nb,2\r\n']);
    expect((await all<any>(await api.desk.exportAsNdjson())).map(({ sku }) => sku)).to.eql(['é,1', 'b']);
    const file = await api.desk.bytes();
    expect([file.filename, ...new Uint8Array(await (await file.blob()).arrayBuffer())]).to.eql(['a "b".bin', 0, 255]);
    const rows = await api.desk.endless();
    await rows.next();
    expect(desk.openStreams).to.equal(1);
    await rows.return();
    await eventually(() => expect(desk.openStreams).to.equal(0));
  });

  it('signs in with a token, a key or a cookie, and sends secrets only where they are taken', async () => {
    let asked = 0;
    const { account } = connect({ token: async () => office.app.signToken({ id: `u${++asked}` }) });
    expect([await account.me(), await account.open(), await account.me()]).to.eql(['u1', [], 'u2']);
    expect((await rejection(connect({ token: 'sec\nret' }).account.me())).message).to.not.include('ret');

    const keyed = connect({ apiKeys: { 'X-Api-Key': 'good-key' } });
    expect([await keyed.account.me(), await keyed.account.open()]).to.eql(['by-key', []]);
    const query = { to: '/account/open' };
    expect(await keyed.desk.away({ query })).to.eql([]);
    expect((await rejection(keyed.desk.awayWithKey({ query }))).headers.get('location')).to.equal(query.to);

    const cookies = new Map();
    const visitor = connect({ cookies }).account;
    await visitor.login();
    expect(await visitor.me()).to.equal('by-cookie');
    await visitor.logout();
    expect([cookies.size, (await rejection(visitor.me())).status]).to.eql([0, 401]);
  });
});
