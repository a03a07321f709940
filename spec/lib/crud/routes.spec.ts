import { expect } from 'chai';
import fc from 'fast-check';
import { Controller, Crud, Secured } from 'corbel';
import { expectValidDocument } from '../../support/redocly.js';
import { Customer, openShop, Order, type Shop } from '../../support/shop-rows.js';

@Controller({ prefix: 'api', version: 1, name: 'orders' })
@Secured()
@Crud(Order)
class OrderController {}

@Controller({ name: 'customers' })
@Secured()
@Crud(Customer)
class CustomerController {}

const ORDERS = '/api/v1/orders';

describe('the routes of @Crud', () => {
  let shop: Shop;
  let user: ReturnType<Shop['as']>;
  const create = async (fields = {}) => {
    const { body, headers } = await user.post(ORDERS, { reference: 'a', ...fields });
    return { row: body, path: headers.get('location'), etag: headers.get('etag') };
  };
  const faults = ({ status, body }) => [status, ...(body.errors ?? []).map((error) => `${error.in} ${error.path}`)];

  before(async () => (shop = await openShop({ controllers: [OrderController, CustomerController] })));
  beforeEach(() => (user = shop.as(shop.newcomer())));

  it('create, read, update and remove a row', async () => {
    const created = await user.post(ORDERS, { reference: 'a', total: '48210.500000000000000001', rank: 1 });
    const path = `${ORDERS}/${created.body.id}`;
    expect([created.status, created.headers.get('location')]).to.deep.equal([201, path]);
    expect(created.body).to.include({ total: '48210.500000000000000001', createdBy: 'u1', dueOn: null });
    expect((await user.get(path)).body).to.deep.equal(created.body);
    expect((await user.patch(path, { rank: null })).body).to.include({ rank: null, total: created.body.total });
    expect(await user.delete(path)).to.include({ status: 204, text: '' });
    for (const answer of [await user.get(path), await user.patch(path, {}), await user.delete(path)])
      expect(answer.status).to.equal(404);
    for (const query of ['', '?status=deleted'])
      expect((await user.get(ORDERS + query)).body).to.deep.equal({ items: [], next: null });
    expect((await user.post(ORDERS, { reference: 'a' })).status).to.equal(201);
    expect((await shop.get(ORDERS)).status).to.equal(401);
  });

  it('refuse a bad body, and leave the row as it was', async () => {
    const { row, path } = await create();
    for (const [name, value] of Object.entries({
      id: row.id,
      sysClient: 2,
      reference: null,
      comment: '\0',
      rank: 2 ** 31,
      status: 'deleted',
    })) {
      expect(faults(await user.post(ORDERS, { reference: 'b', [name]: value }))).to.deep.equal([400, `body ${name}`]);
      expect(faults(await user.patch(path, { [name]: value }))).to.deep.equal([400, `body ${name}`]);
    }
    expect(faults(await user.post(ORDERS, { reference: 'b', customerId: 999 }))).to.deep.equal([
      400,
      'body customerId',
    ]);
    expect(faults(await user.post(ORDERS, { reference: 'a' }))).to.deep.equal([409, 'body reference']);
    expect(faults(await user.get(`${ORDERS}/abc`))).to.deep.equal([400, 'path id']);
    expect((await user.get(ORDERS)).body.items).to.deep.equal([row]);
  });

  it('do not bring back a default on update', async () => {
    const { path } = await create({ total: '5', status: 'archived', tags: { a: 1 } });
    expect((await user.patch(path, { rank: 1 })).body).to.deep.include({
      total: '5',
      status: 'archived',
      tags: { a: 1 },
    });
  });

  it("answer 404 for another tenant's id, whatever the method and conditions", async () => {
    const { row, path, etag } = await create();
    const other = shop.as(shop.newcomer());
    for (const headers of [{}, { 'if-match': etag }, { 'if-match': '"x"' }, { 'if-none-match': etag }]) {
      const answers = [
        await other.get(path, headers),
        await other.patch(path, { rank: 1 }, headers),
        await other.delete(path, headers),
      ];
      expect(answers.map(({ status }) => status)).to.deep.equal([404, 404, 404]);
    }
    expect((await user.get(path)).body).to.deep.equal(row);
  });

  it('honour If-None-Match and If-Match', async () => {
    const { path, etag } = await create();
    for (const header of [etag, `W/${etag}`, `"x", ${etag}`, '*']) {
      const { status, headers } = await user.get(path, { 'if-none-match': header });
      expect([status, headers.get('etag')]).to.deep.equal([304, etag]);
    }
    for (const header of ['"x"', 'W/"x"', `${etag.slice(0, -1)}x"`, ''])
      expect((await user.patch(path, { rank: 1 }, { 'if-match': header })).status).to.equal(412);
    const newer = (await user.patch(path, { rank: null }, { 'if-match': etag })).headers.get('etag');
    expect((await user.get(path, { 'if-none-match': etag })).status).to.equal(200);
    expect((await user.delete(path, { 'if-match': etag })).status).to.equal(412);
    expect((await user.delete(path, { 'if-match': newer })).status).to.equal(204);
  });

  it('let one of several writes with the same If-Match win', async () => {
    for (const reference of 'abcde') {
      const { path, etag } = await create({ reference });
      const answers = await Promise.all([1, 2, 3, 4].map((rank) => user.patch(path, { rank }, { 'if-match': etag })));
      expect(answers.map(({ status }) => status).sort()).to.deep.equal([200, 412, 412, 412]);
      expect((await user.get(path)).body).to.deep.equal(answers.find(({ status }) => status === 200).body);
    }
  });

  it('filter, sort and page a list', async () => {
    for (const [reference, total, comment] of [
      ['a', '4', 'x, y'],
      ['b', '5', '{"gt":""}'],
      ['c', '10', null],
      ['d', '5', ''],
    ])
      await create({ reference, total, comment });
    const list = async (query: string) => {
      const { body, text } = await user.get(`${ORDERS}?${query}`);
      expect(body, text).to.have.keys('items', 'next');
      const rest = body.next ? await list(`${query.replace(/&cursor=.*/, '')}&cursor=${body.next}`) : '';
      return body.items.map(({ reference }) => reference).join('') + (rest && `|${rest}`);
    };
    for (const [query, expected] of Object.entries({
      'total[gte]=5&sort=-createdAt&limit=2&cursor=': 'dc|b',
      'sort=-total,reference&limit=1': 'c|b|d|a',
      'total=5&total[lt]=9&sort=': 'bd',
      'reference[in]=a,c': 'ac',
      'reference[notIn]=a&reference[notIn]=b': 'cd',
      'comment=x,%20y': 'a',
      'comment={"gt":""}': 'b',
      'comment=': 'd',
      'comment[isNull]=true': 'c',
      'comment[ilike]=X%25': 'a',
      'createdAt[gt]=2000-01-01T00:00:00%2B05:00&status=active': 'abcd',
    }))
      expect(await list(query), query).to.equal(expected);
  });

  it('name the bad part of a query', async () => {
    for (const [query, path] of Object.entries({
      'total=x': 'total.eq',
      'total[like]=1': 'total.like',
      'total[gt]=1&total[gt]=2': 'total.gt',
      'comment=%00': 'comment',
      'comment[like]=%5C': 'comment',
      'dueOn=0000-01-01': 'dueOn',
      'nonsense=1': 'nonsense',
      'sort=tags': 'sort',
      'limit=0': 'limit',
      'limit=201': 'limit',
      'cursor=x': 'cursor',
    }))
      expect(faults(await user.get(`${ORDERS}?${query}`)), query).to.deep.equal([400, `query ${path}`]);
  });

  it('store a hidden field, and neither show it nor filter or sort by it', async () => {
    const who = shop.newcomer();
    const client = shop.as(who);
    const created = await client.post('/customers', { name: 'a', secret: 'hush' });
    const path = created.headers.get('location');
    for (const { text } of [
      created,
      await client.get(path),
      await client.patch(path, {}),
      await client.get('/customers'),
    ])
      expect(text).to.include('"name":"a"').and.not.include('hush');
    expect(await shop.app.runAs(who, () => shop.customers.count({ secret: 'hush' }))).to.equal(1);
    for (const query of ['secret=hush', 'secret[like]=h%25', 'sort=secret', 'sort=-secret', 'or[0][secret]=hush'])
      expect((await client.get(`/customers?${query}`)).status, query).to.equal(400);
  });

  it('answer any query string with 200 or 400', async () => {
    await create({ comment: 'a' });
    const name = fc.constantFrom(
      ...'id total comment dueOn createdAt status sort limit cursor tags or __proto__ constructor'.split(' '),
    );
    const operator = fc.constantFrom(
      '',
      '',
      ...'eq ne gte in notIn like notIlike contains isNull __proto__ in][0 '.split(' ').map((word) => `[${word}]`),
    );
    const value = fc.oneof(
      fc
        .constantFrom(
          '',
          '1',
          '1,2',
          '-id,id',
          '2147483648',
          '1e3',
          'true',
          'null',
          'active',
          '0000-01-01',
          '2030-01-01',
          '0001-01-01T00:00:00+23:00',
          '{"eq":1}',
          '[]',
          '\0',
          'a\\',
        )
        .map(encodeURIComponent),
      fc.string({ unit: 'grapheme', maxLength: 4 }).map(encodeURIComponent),
      fc.constantFrom('%', '%ED%A0%80', '%FF'),
    );
    const pair = fc.tuple(name, operator, value).map(([key, suffix, text]) => `${key}${suffix}=${text}`);
    const statuses = new Set();
    await fc.assert(
      fc.asyncProperty(fc.array(pair, { minLength: 1, maxLength: 2 }), async (pairs) => {
        const { status, body } = await user.get(`${ORDERS}?${pairs.join('&')}`);
        statuses.add(status);
        expect(status === 200 || (status === 400 && body.errors?.[0].in !== 'body'), JSON.stringify(body)).to.equal(
          true,
        );
      }),
      { seed: 4, numRuns: 600 },
    );
    expect([...statuses]).to.have.members([200, 400]);
  });

  describe('in the document', () => {
    const resolved = (schema) =>
      schema.$ref ? shop.app.document().components.schemas[schema.$ref.split('/').pop()] : schema;
    const operation = (method: string, path: string): any => shop.app.document().paths[path][method];
    const fieldsOf = ({ content }) => Object.keys(resolved(content['application/json'].schema).properties);

    it('are valid', () => expectValidDocument(shop.app.document()));

    it('have every status and header that they send', () => {
      const one = `${ORDERS}/{id}`;
      for (const [method, path, statuses, headers] of [
        ['get', ORDERS, '200 400 401 403', ['X-Omitted-Rows']],
        ['post', ORDERS, '201 400 401 403 409', ['ETag', 'Location']],
        ['get', one, '200 304 400 401 403 404', ['ETag']],
        ['patch', one, '200 400 401 403 404 409 412', ['ETag']],
        ['delete', one, '204 400 401 403 404 412', []],
      ] as [string, string, string, string[]][]) {
        const { responses } = operation(method, path);
        expect(responses, `${method} ${path}`).to.include.keys(statuses.split(' '));
        expect(Object.keys(responses[statuses.slice(0, 3)].headers ?? {})).to.have.members(headers);
      }
    });

    it('take the fields that the write rules allow', () => {
      const both = ['status', 'comment', 'tags', 'sysDetail', 'reference', 'total', 'rank', 'dueOn'];
      expect(fieldsOf(operation('post', ORDERS).requestBody)).to.have.members([...both, 'customerId']);
      expect(fieldsOf(operation('patch', `${ORDERS}/{id}`).requestBody)).to.have.members([...both, 'paidOn']);
    });

    it('list each operator as a parameter of its own too', async () => {
      const { parameters } = operation('get', '/customers');
      const flat = parameters.filter((each) => each['x-operator-of']).map(({ name }) => name.replace('[]', ''));
      const nested = parameters
        .filter(({ style }) => style === 'deepObject')
        .flatMap(({ name, schema }) => Object.keys(resolved(schema).properties).map((key) => `${name}[${key}]`));
      expect(flat).to.include('name[in]').and.to.deep.equal(nested);
    });

    it('list filters that all work, and none for a hidden field', async () => {
      const samples = { integer: '1', boolean: 'true', 'date-time': '2030-01-01T00:00:00Z', string: 'a' };
      const sampleOf = (schema) =>
        schema.items ? sampleOf(schema.items) : (schema.enum?.[0] ?? samples[schema.format] ?? samples[schema.type]);
      const filters = operation('get', '/customers').parameters.filter(({ style }) => style === 'deepObject');
      expect(filters.map(({ name }) => name)).to.have.members(
        'id status comment createdBy updatedBy createdAt updatedAt sysClient name'.split(' '),
      );
      for (const { name, schema } of filters) {
        for (const [operator, operand] of Object.entries(resolved(schema).properties)) {
          const { status, text } = await user.get(`/customers?${name}[${operator}]=${sampleOf(operand)}&sort=-${name}`);
          expect(status, text).to.equal(200);
        }
      }
    });
  });
});
