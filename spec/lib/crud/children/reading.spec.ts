import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { Controller, Crud, Field, Locked, Repo, Secured, t } from 'corbel';
import pg from 'pg';
import { expectValidDocument } from '../../../support/redocly.js';
import { bootError } from '../../../support/serve.js';
import {
  Invoice,
  Leg,
  Line,
  openInvoices,
  refusal,
  roundTrips,
  skus,
  skusOf,
  Trip,
  type Invoices,
} from './invoices.js';

describe('reading children', () => {
  let shop: Invoices;
  before(async () => (shop = await openInvoices({ limits: { rows: 12 } })));

  /** Starts a request while other SQL is uncommitted, and commits once the request waits for it. */
  async function heldUpBy<T>(statements: string, request: () => Promise<T>) {
    const other = new pg.Client(shop.superuserUrl);
    await other.connect();
    try {
      await other.query(`BEGIN; ${statements}`);
      const answer = request();
      const waiting = 'SELECT FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))';
      while ((await other.query(waiting)).rowCount === 0) await sleep(10);
      await other.query('COMMIT');
      return await answer;
    } finally {
      await other.end();
    }
  }

  it('changes the tag when a child changes by any way', async () => {
    const user = shop.newUser();
    const { row, path, etag } = await user.create({ lines: skus('A') });
    const tags = new Set([etag]);
    for (const change of [
      () => user.patch(`/lines/${row.lines[0].id}`, { quantity: 2 }),
      () => user.post('/lines', { invoiceId: row.id, sku: 'B' }),
      () => shop.sql(`DELETE FROM lines WHERE invoice_id = $1 AND sku = 'A'`, [row.id]),
    ]) {
      await change();
      tags.add((await user.get(path)).headers.get('etag'));
    }
    expect(tags.size).to.equal(4);
    expect((await user.delete(path, { 'if-match': etag })).status).to.equal(412);
    expect((await user.delete(path, { 'if-match': [...tags].at(-1) })).status).to.equal(204);
  });

  it('waits for a change to a child before it judges If-Match', async () => {
    const user = shop.newUser();
    const { row, path, etag } = await user.create({ lines: skus('A') });
    const change = `UPDATE lines SET quantity = 9 WHERE invoice_id = '${row.id}'`;
    expect((await heldUpBy(change, () => user.patch(path, { memo: 'x' }, { 'if-match': etag }))).status).to.equal(412);
  });

  it('shows a parent and its children as of one moment', async () => {
    for (const isPage of [false, true]) {
      const user = shop.newUser();
      const { row, path } = await user.create({ memo: 'old', lines: skus('old') });
      const change = `LOCK lines; UPDATE invoices SET memo = 'new' WHERE id = '${row.id}'; UPDATE lines SET sku = 'new' WHERE invoice_id = '${row.id}'`;
      const { body } = await heldUpBy(change, () => user.get(isPage ? '/invoices' : path));
      expect(isPage ? body.items[0] : body).to.deep.equal(row);
    }
  });

  it('lists any number of parents in the same number of round trips', async () => {
    const user = shop.newUser();
    const rows = [];
    for (let at = 0; at < 6; at++) rows.push((await user.create({ lines: skus('A', `n${at}`) })).row);
    expect((await user.get('/invoices')).body).to.deep.equal({ items: rows, next: null });
    const one = await roundTrips(() => user.get('/invoices?limit=1'));
    expect([one, await roundTrips(() => user.get('/invoices'))]).to.deep.equal([4, 4]);
  });

  it('ends a page early at limits.rows, and goes on past a parent that has more by itself', async () => {
    const user = shop.newUser();
    const rows = [];
    for (const memo of 'abcde') rows.push((await user.create({ memo, lines: skus(...'VWXYZ') })).row);
    await shop.sql(
      `INSERT INTO lines (org_id, invoice_id, sku, quantity, price, kind) SELECT $1, $2, n, 1, 0, 'goods' FROM generate_series(1, 8) n`,
      [user.who.tenant, rows[3].id],
    );
    const pages = [];
    for (let cursor = ''; cursor !== null;) {
      const { body, headers } = await user.get(`/invoices?cursor=${cursor}`);
      pages.push([body.items.map(({ memo }) => memo).join(''), headers.get('x-omitted-rows')]);
      cursor = body.next;
    }
    expect(pages).to.deep.equal([
      ['ab', null],
      ['c', null],
      ['', '1'],
      ['e', null],
    ]);
    expect((await user.get(`/invoices/${rows[3].id}`)).status).to.equal(500);
    expect((await user.delete(`/invoices/${rows[3].id}`)).status).to.equal(204);
    expect(refusal(await user.post('/invoices', { lines: skus(...'abcdefghijklm') }))).to.deep.equal([400, 'lines']);
  });

  it('never sends a list without a child that no longer fits, and lets a PATCH repair it', async () => {
    const user = shop.newUser();
    const { row, path } = await user.create({ lines: skus('A', 'B') });
    const fit = await user.create({ lines: skus('A') });
    const [a, b] = row.lines;
    await shop.sql(`UPDATE lines SET kind = 'retired' WHERE id = $1`, [b.id]);
    const page = await user.get('/invoices');
    expect([page.body.items, page.headers.get('x-omitted-rows')]).to.deep.equal([[fit.row], '1']);
    expect((await user.get(path)).status).to.equal(500);
    expect((await user.patch(path, { memo: 'x' })).status).to.equal(500);
    expect(skusOf((await user.patch(path, { lines: [a, { id: b.id, kind: 'goods' }] })).body)).to.deep.equal([
      'A',
      'B',
    ]);
  });

  it('documents what it enforces', async () => {
    const document = shop.app.document() as any;
    const { schemas } = document.components;
    const ref = (name) => ({ $ref: `#/components/schemas/${name}` });
    expect(schemas.InvoiceWithLinesAndNotes.properties.lines).to.deep.equal({ type: 'array', items: ref('Line') });
    expect(schemas.RowPage_InvoiceWithLinesAndNotes.properties.items.items).to.deep.equal(
      ref('InvoiceWithLinesAndNotes'),
    );
    expect(schemas.InvoiceWithLinesAndNotesInsert.properties.lines).to.deep.include({
      items: ref('InvoiceLinesItemInsert'),
      maxItems: 1000,
    });
    const items = { anyOf: [ref('InvoiceLinesItemUpdate'), ref('InvoiceLinesItemInsert')] };
    expect(schemas.InvoiceWithLinesAndNotesUpdate.properties.lines.items).to.deep.equal(items);
    const { content } = document.paths['/invoices/{id}'].patch.requestBody;
    expect(content['application/merge-patch+json'].schema.properties.lines.items).to.deep.equal(items);
    expect(schemas.InvoiceLinesItemInsert.required).to.deep.equal(['sku']);
    expect(schemas.InvoiceLinesItemInsert.properties).not.to.have.any.keys('id', 'invoiceId', 'orgId', 'shippedOn');
    expect(schemas.InvoiceLinesItemUpdate.required).to.deep.equal(['id']);
    expect(schemas.InvoiceLinesItemUpdate.properties.invoiceId.readOnly).to.equal(true);
    await expectValidDocument(document);
  });

  it('reports a refused reference once, with a fix that suits an older table', async () => {
    @Repo({ managed: false })
    class Shared {
      @Locked() @Field(t.int32) id: number;
      @Field(t.uuid, { references: () => Invoice }) invoiceId: string;
    }
    @Controller()
    @Secured()
    @Crud(Invoice, { children: { shared: Shared } })
    class Mixed {}

    const { mistakes } = await bootError({ controllers: [Mixed] });
    expect(mistakes).to.have.length(1);
    expect(mistakes[0].fix).to.include('remove references').and.not.include('@Schema');
  });

  it('stops the boot at a wrong declaration, with the fix', async () => {
    @Repo()
    class Keyless {
      @Field(t.int32, { auto: 'tenant' }) orgId: number;
      @Field(t.uuid, { references: () => Invoice }) invoiceId: string;
    }
    @Repo()
    class Sealed extends Keyless {
      @Locked() @Field(t.int32) id: number;
      @Locked() declare invoiceId: string;
    }
    @Repo({ database: 'reports' })
    class Far {
      @Field(t.int32) id: number;
    }
    const children = {
      legs: Leg,
      memo: Line,
      keyless: Keyless,
      sealed: Sealed,
      far: Far,
      late: undefined,
      lines: { many: Line, order: '-cost', limit: 1 },
      again: Line,
      none: { many: Line, maxItems: 0 },
    };
    @Controller()
    @Secured()
    @Crud(Invoice, { children })
    class Wrong {}
    @Controller()
    @Secured()
    @Crud(Trip, { children: { legs: Leg, others: { many: Leg, by: 'legNumber' } } })
    class Unclear {}

    const { message } = await bootError({ controllers: [Wrong, Unclear] });
    for (const part of [
      'Wrong, children.legs',
      'references: () => Invoice',
      'Invoice has a field or member of this name',
      'Keyless needs a visible key',
      'An insert cannot set Sealed.invoiceId',
      'Far is in another database',
      'write () => TheClass',
      'no visible field "cost"',
      'no option "limit"',
      'same rows as lines',
      'maxItems cannot be 0',
      'Several fields of Leg',
      'no field "legNumber" that references',
      'tripId, returnTripId',
    ])
      expect(message).to.include(part);
  });
});
