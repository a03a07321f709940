import { expect } from 'chai';
import { MERGE, openInvoices, refusal, roundTrips, skus, skusOf, type Invoices } from './invoices.js';

describe('writing children', () => {
  let shop: Invoices;
  before(async () => (shop = await openInvoices()));

  it('creates, replaces, keeps and empties a list', async () => {
    const user = shop.newUser();
    const { row, path, etag } = await user.create({ memo: 'a', lines: [{ sku: 'A', cost: '3' }, ...skus('B', 'C')] });
    expect(row.lines[0]).to.include({ sku: 'A', quantity: 1, invoiceId: row.id }).and.not.have.property('cost');
    const got = await user.get(path);
    expect([got.body, got.headers.get('etag'), row.notes]).to.deep.equal([row, etag, []]);

    const [a, , c] = row.lines;
    const lines = [{ sku: 'B' }, { id: c.id.toUpperCase(), quantity: 5 }, { id: a.id }];
    const patched = await user.patch(path, { lines }, { 'if-match': etag });
    expect(skusOf(patched.body)).to.deep.equal(['A', 'C', 'B']);
    expect(patched.body.lines.slice(0, 2)).to.deep.equal([
      a,
      { ...c, quantity: 5, updatedAt: patched.body.lines[1].updatedAt },
    ]);
    expect(patched.body.updatedAt > row.updatedAt).to.equal(true);
    expect((await user.get(path, { 'if-none-match': patched.headers.get('etag') })).status).to.equal(304);
    expect((await user.patch(path, { memo: 'b' })).body.lines).to.deep.equal(patched.body.lines);
    expect((await user.patch(path, { lines: [] })).body.lines).to.deep.equal([]);
    expect((await user.get('/lines')).body.items).to.deep.equal([]);
  });

  it('takes back what a GET gave, and writes only what differs', async () => {
    const user = shop.newUser();
    const details = { size: 1, colour: 'red' };
    const { row, path, etag } = await user.create({
      lines: [{ sku: 'A', price: '5', details, cost: '3' }, { sku: 'B' }],
    });
    for (const headers of [{}, MERGE])
      expect((await user.patch(path, row, headers)).headers.get('etag')).to.equal(etag);

    const [a, b] = row.lines;
    const edited = {
      ...row,
      lines: [
        { ...a, price: '5.0', details: { colour: 'red', size: 1 } },
        { ...b, quantity: 2 },
      ],
    };
    expect((await user.patch(path, edited)).body.lines[0]).to.deep.equal(a);
    expect((await user.get(`/lines/${a.id}/history`)).body.items).to.have.length(1);
    // Its times are now out of date.
    expect((await user.patch(path, row)).body.lines[1].quantity).to.equal(1);
    const guessed = await user.patch(path, { lines: [{ id: a.id, cost: '3' }] });
    expect(guessed.body.lines[0].updatedAt).not.to.equal(a.updatedAt);
  });

  it('holds items to their write rules, with a path for each fault', async () => {
    const user = shop.newUser();
    const { row, path, etag } = await user.create({ lines: skus('A') });
    const other = await user.create({});
    const { id } = row.lines[0];
    const cases: [object, number, string][] = [
      [{}, 400, 'sku'],
      [{ sku: 'x'.repeat(11) }, 400, 'sku'],
      [{ sku: 'B\0' }, 400, 'sku'],
      [{ sku: 'B', price: '1.234' }, 400, 'price'],
      [{ sku: 'B', invoiceId: row.id }, 400, 'invoiceId'],
      [{ sku: 'B', orgId: row.orgId }, 400, 'orgId'],
      [{ sku: 'B', shippedOn: '2030-01-01' }, 400, 'shippedOn'],
      [{ sku: 'B', product: 'none' }, 400, 'product'],
      [{ sku: 'X' }, 409, 'sku'],
    ];
    for (const [item, status, field] of cases) {
      const body = { memo: 'changed', lines: [...skus('X', 'Y'), item, { sku: 'Z' }] };
      for (const answer of [
        await user.post('/invoices', body),
        await user.patch(path, body),
        await user.patch(path, body, MERGE),
      ])
        expect(refusal(answer), answer.text).to.deep.equal([status, `lines.2.${field}`]);
    }
    for (const change of [
      { invoiceId: other.row.id },
      { orgId: 1 },
      { product: 'p' },
      { quantity: 0 },
      { sku: '\0' },
      { nope: 1 },
    ]) {
      const answer = await user.patch(path, { lines: [{ sku: 'B' }, { id, ...change }] });
      expect(refusal(answer)).to.deep.equal([400, `lines.1.${Object.keys(change)[0]}`]);
    }
    expect(refusal(await user.patch(path, { author: 'eve' }))).to.deep.equal([400, 'author']);
    expect(refusal(await user.patch(path, { lines: [7] }))).to.deep.equal([400, 'lines.0']);
    expect(refusal(await user.patch(path, { lines: null }, MERGE))).to.deep.equal([400, 'lines']);
    expect(refusal(await user.post('/invoices', { lines: [{ id, sku: 'A' }] }))).to.deep.equal([400, 'lines.0.id']);
    expect((await user.get(path)).headers.get('etag')).to.equal(etag);
    expect((await user.get('/invoices')).body.items).to.have.length(2);
  });

  it('refuses alike every key that is not in the list, and one that is given twice', async () => {
    const user = shop.newUser();
    const { row, path } = await user.create({ lines: skus('A', 'gone') });
    const [{ id }, gone] = row.lines;
    await user.patch(path, { lines: [{ id }] });
    const firstLineOf = async (owner) => (await owner.create({ lines: skus('A') })).row.lines[0].id;
    for (const key of [await firstLineOf(user), await firstLineOf(shop.newUser()), gone.id, crypto.randomUUID()]) {
      const { status, body } = await user.patch(path, { lines: [{ id: key, sku: 'B' }] });
      expect([status, body.errors]).to.deep.equal([
        400,
        [{ in: 'body', path: 'lines.0.id', message: 'is not the key of an item in this list' }],
      ]);
    }
    expect(refusal(await user.patch(path, { lines: [{ id }, { id: id.toUpperCase() }] }))).to.deep.equal([
      400,
      'lines.1.id',
    ]);
  });

  it('inserts under a chosen key that no row has', async () => {
    const user = shop.newUser();
    const { path } = await user.create({ notes: [{ code: 'b', text: 'one' }] });
    await user.create({ notes: [{ code: 'theirs', text: 'kept' }] });
    const { body } = await user.patch(path, { notes: [{ code: 'b' }, { code: 'a', text: 'zwei', language: 'de' }] });
    expect(body.notes.map(({ text, language }) => text + language)).to.deep.equal(['zweide', 'oneen']);
    const tried = async (...notes) => refusal(await user.patch(path, { notes }));
    expect(await tried({ code: 'c' })).to.deep.equal([400, 'notes.0.text']);
    expect(await tried({ text: 'x' })).to.deep.equal([400, 'notes.0.code']);
    expect(await tried({ code: 'c', text: 'x', orgId: 1 })).to.deep.equal([400, 'notes.0.orgId']);
    expect(await tried({ code: 'b', language: 'fr' })).to.deep.equal([400, 'notes.0.language']);
    expect(await tried({ code: 'b' }, { code: 'theirs', text: 'x' })).to.deep.equal([409, 'notes.1.code']);
    expect(await tried(...['a', 'b', 'c', 'd'].map((code) => ({ code, text: '' })))).to.deep.equal([400, 'notes']);
  });

  it('lets a unique value pass from one item to another', async () => {
    const user = shop.newUser();
    const { row, path } = await user.create({ lines: ['A', 'B', 'C'].map((sku, position) => ({ sku, position })) });
    const [a, b, c] = row.lines.map(({ id }) => id);
    const after = async (...lines) => skusOf((await user.patch(path, { lines })).body);
    expect(await after({ sku: 'A' }, { id: a, sku: 'B' }, { id: b, sku: 'C' })).to.deep.equal(['B', 'C', 'A']);
    expect((await user.get(`/lines/${b}/history`)).body.items).to.have.length(2);
    expect((await user.get(`/lines/${c}`)).status).to.equal(404);
    expect(await after({ id: a, sku: 'C', position: 1 }, { id: b, sku: 'B', position: 0 })).to.deep.equal(['C', 'B']);
    expect(refusal(await user.patch(path, { lines: [{ id: a }, { id: b, sku: 'C' }] }))).to.deep.equal([
      409,
      'lines.1.sku',
    ]);
  });

  it('reorders by a unique position in few statements, whatever the permutation', async () => {
    const user = shop.newUser();
    const size = 300;
    const { row, path } = await user.create(
      { trip_legs: Array.from({ length: size }, (_, leg_number) => ({ leg_number })) },
      '/trips',
    );
    let ids = row.trip_legs.map(({ id }) => id);
    for (const move of [(at) => at + 1, (at) => at - 1, (at) => -at - 1, (at) => at * 7 + 3]) {
      ids = ids.map((_, at) => ids[(move(at) + size) % size]);
      const trips = await roundTrips(async () => {
        const { body, text } = await user.patch(path, { trip_legs: ids.map((id, leg_number) => ({ id, leg_number })) });
        expect(
          body.trip_legs?.map(({ id }) => id),
          text,
        ).to.deep.equal(ids);
      });
      expect(trips).to.be.below(30);
    }
  });

  it('names an item by the rest of a key that has the reference, and refuses a swap with no spare value', async () => {
    const user = shop.newUser();
    const seats = (first) => [
      { number: 1, isWindow: first },
      { number: 2, isWindow: !first },
    ];
    const [{ path }, other] = [
      await user.create({ seats: seats(true) }, '/trips'),
      await user.create({ seats: seats(true) }, '/trips'),
    ];
    expect(refusal(await user.patch(path, { seats: seats(false) }))).to.deep.equal([409, 'seats.1.isWindow']);
    expect((await user.patch(path, { seats: [{ number: 1, isWindow: false }] })).body.seats).to.have.length(1);
    expect((await user.get(other.path)).body).to.deep.equal(other.row);
  });

  it('takes as many round trips for 200 children as for 6', async () => {
    const user = shop.newUser();
    const cost = (count) =>
      roundTrips(async () => {
        const { row, path } = await user.create({
          lines: Array.from({ length: count }, (_, at) => ({ sku: `s${at}` })),
        });
        const lines = row.lines.map(({ id }, at) => (at % 2 ? { id, quantity: 2 + (at % 50) } : { sku: `n${at}` }));
        const { body } = await user.patch(path, { lines });
        expect(body.lines.slice(0, count / 2).map(({ quantity }) => quantity)).to.deep.equal(
          lines.flatMap(({ quantity }) => quantity ?? []),
        );
      });
    const few = await cost(6);
    expect(await cost(200)).to.be.at.most(few);
  });

  it('merges a patch into the parent, and replaces its lists', async () => {
    const user = shop.newUser();
    const { row, path } = await user.create({ labels: { a: '1', b: '2' }, lines: skus('A', 'B') });
    const { body } = await user.patch(
      path,
      { labels: { b: null, c: '3' }, lines: [{ id: row.lines[1].id, quantity: 4 }] },
      MERGE,
    );
    expect([body.labels, skusOf(body), body.lines[0].quantity]).to.deep.equal([{ a: '1', c: '3' }, ['B'], 4]);
    expect((await user.patch(path, { labels: null }, MERGE)).body).not.to.have.property('labels');
  });

  it("needs the right to update the parent, and obeys each child's rules", async () => {
    const user = shop.newUser();
    const { row, path } = await user.create({ lines: skus('A') });
    const { id } = row.lines[0];
    const admin = user.colleague('admin');
    expect((await user.colleague('auditor').patch(path, { notes: [{ code: 'n', text: '' }] })).status).to.equal(403);
    expect((await user.colleague('stranger').patch(path, { notes: [] })).status).to.equal(404);
    expect(refusal(await user.patch(path, { lines: [{ id }, { sku: 'B', quantity: 100 }] }))).to.deep.equal([
      403,
      'lines.1',
    ]);
    expect(refusal(await user.patch(path, { lines: [{ id, kind: 'internal' }] }))).to.deep.equal([403, 'lines.0']);

    const lines = [{ id }, { sku: 'unseen', kind: 'internal' }, { sku: 'bulk', quantity: 100 }];
    const [, unseen, bulk] = (await admin.patch(path, { lines })).body.lines;
    expect(skusOf((await user.get(path)).body)).to.deep.equal(['A', 'bulk']);
    expect(refusal(await user.patch(path, { lines: [unseen] }))).to.deep.equal([400, 'lines.0.id']);
    const emptied = await user.patch(path, { lines: [] });
    expect([...refusal(emptied), emptied.body.detail.includes(bulk.id)]).to.deep.equal([403, 'lines', true]);
    expect((await user.patch(path, { lines: [bulk] })).status).to.equal(200);
    expect(skusOf((await admin.get(path)).body)).to.deep.equal(['unseen', 'bulk']);
  });

  it('removes softly where the child has a way to, and leaves the rest to the reference on DELETE', async () => {
    const user = shop.newUser();
    const trip = await user.create({ trip_legs: [{ leg_number: 1 }] }, '/trips');
    const { id } = trip.row.trip_legs[0];
    const tried = async (leg) => refusal(await user.patch(trip.path, { trip_legs: [leg] }));
    expect(await tried({ id, status: 'deleted' })).to.deep.equal([400, 'trip_legs.0.status']);
    expect(await tried({ leg_number: 1 })).to.deep.equal([200]);
    expect(await tried({ id })).to.deep.equal([400, 'trip_legs.0.id']);
    expect((await user.delete(trip.path)).status).to.equal(204);
    const legs = await shop.sql('SELECT status FROM legs WHERE trip_id = $1 ORDER BY id', [trip.row.id]);
    expect(legs).to.deep.equal([{ status: 'deleted' }, { status: 'active' }]);

    const { path } = await user.create({ lines: skus('A'), notes: [{ code: 'n', text: '' }] });
    expect((await user.delete(path)).status).to.equal(409);
    await user.patch(path, { notes: [] });
    expect((await user.delete(path)).status).to.equal(204);
    expect(await shop.sql('SELECT FROM lines WHERE org_id = $1', [user.who.tenant])).to.deep.equal([]);
  });

  it('lets one of several writers with a tag win, and never mixes the lists of those without', async () => {
    const user = shop.newUser();
    const { path, etag } = await user.create({ lines: skus('A') });
    const lists = ['p', 'q', 'r', 's'].map((name) => [`${name}1`, `${name}2`]);
    const race = async (headers) =>
      (await Promise.all(lists.map((list) => user.patch(path, { lines: skus(...list) }, headers)))).map(
        ({ status }) => status,
      );
    expect((await race({ 'if-match': etag })).sort()).to.deep.equal([200, 412, 412, 412]);
    expect(await race({})).to.deep.equal([200, 200, 200, 200]);
    expect(lists).to.deep.include(skusOf((await user.get(path)).body));
  });
});
