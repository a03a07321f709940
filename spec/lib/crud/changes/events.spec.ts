import { expect } from 'chai';
import { db } from 'corbel';
import { viaPgBouncer } from '../../../support/pgbouncer.js';
import { freshDatabase } from '../../../support/postgres.js';
import { programOrSkip } from '../../../support/programs.js';
import { expectValidDocument } from '../../../support/redocly.js';
import { rejection } from '../../../support/serve.js';
import { addNotes, ADMIN, ANN, BOB, EVE, openDesk, raw, type Desk } from './desk.js';

const CLERK = { id: 'cy', tenant: 1, roles: ['ROLE_CLERK'], claims: { teams: ['red'] } };
const invoice = (id: number, owner: string, team = 'none', org = 1) =>
  `INSERT INTO invoices (id, org, owner, team, memo) VALUES (${id}, ${org}, '${owner}', '${team}', '')`;
const line = (id: number, invoiceId: number, isInternal = false) =>
  `INSERT INTO lines (id, org, invoice_id, is_internal, amount) VALUES (${id}, 1, ${invoiceId}, ${isInternal}, 1)`;

for (const way of ['as the owner', 'as a superuser behind PgBouncer'])
  describe(`live changes on two replicas, ${way}`, () => {
    let url: string, writer: Desk, desk: Desk;
    const each = async (...statements: string[]) => {
      for (const statement of statements) await raw(url, statement);
    };

    before(async function () {
      const database = await freshDatabase();
      url = way === 'as the owner' ? database.url : database.superuserUrl;
      writer = await openDesk(url);
      desk = await openDesk(way === 'as the owner' ? url : await viaPgBouncer(programOrSkip(this, 'pgbouncer'), url));
    });

    it('tell of each write of another replica, to its tenant alone', async () => {
      const [ann, eve] = [await desk.follow('notes', ANN), await desk.follow('notes', EVE)];
      expect(ann.response.headers['content-type']).to.equal('text/event-stream; charset=utf-8');
      expect(ann.text).to.match(/^event: ready\nid: \S+\ndata: {"operation":"ready"}\n\n$/);
      await writer.as(ANN).post('/notes', { id: 1 });
      await writer.as(ANN).patch('/notes/1', { text: 'a' });
      await writer.as(ANN).delete('/notes/1');
      await writer.as(EVE).post('/notes', { id: 2 });
      expect(await ann.until(3)).to.eql(['insert 1', 'update 1', 'remove 1']);
      expect(ann.text).to.match(/\n\nid: \S+\ndata: {"operation":"insert","key":1}\n\n/);
      expect(await eve.until(1)).to.eql(['insert 2']);
    });

    it('tell of raw SQL as a client would see it', async () => {
      const [ann, eve] = [await desk.follow('notes', ANN), await desk.follow('notes', EVE)];
      await each(
        addNotes(10),
        `UPDATE notes SET text = text WHERE id = 10`,
        `UPDATE notes SET secret = 'swordfish' WHERE id = 10`,
        `BEGIN; ${addNotes(11)}; ROLLBACK`,
        `BEGIN; SAVEPOINT a; ${addNotes(12)}; ROLLBACK TO a; SAVEPOINT b; ${addNotes(13)}; RELEASE b; COMMIT`,
        `${addNotes(13, 14)} ON CONFLICT (org, id) DO UPDATE SET text = 'again'`,
        `UPDATE notes SET id = 15 WHERE id = 10`,
        `UPDATE notes SET deleted_at = now() WHERE id = 15`,
        `UPDATE notes SET text = 'while removed' WHERE id = 15`,
        `UPDATE notes SET deleted_at = NULL WHERE id = 15`,
        `UPDATE notes SET org = 2 WHERE id = 15`,
        `DELETE FROM notes WHERE id = 14`,
      );
      expect((await ann.until('remove 14')).join()).to.equal(
        'insert 10,insert 13,update 13,insert 14,remove 10,insert 15,remove 15,insert 15,remove 15,remove 14',
      );
      expect(await eve.until(1)).to.eql(['insert 15']);
      expect(JSON.stringify(await raw(url, 'TABLE corbel_changes')))
        .to.include('"15"')
        .and.not.include('swordfish');
    });

    it('go by roles, claims and where, as rows enter and leave a caller’s sight', async () => {
      const callers = [ANN, BOB, ADMIN, CLERK, { ...CLERK, roles: [] }, EVE];
      const streams = await Promise.all(callers.map((who) => desk.follow('invoices', who)));
      await each(
        invoice(1, 'ann'),
        `UPDATE invoices SET team = 'red' WHERE id = 1`,
        `UPDATE invoices SET owner = 'bob' WHERE id = 1`,
        `DELETE FROM invoices WHERE id = 1`,
        [invoice(2, 'ann'), invoice(3, 'bob'), invoice(4, 'cy'), invoice(5, 'x', 'none', 2)].join(';'),
      );
      const lasts = [2, 3, 4, 4, 4, 5];
      const told = await Promise.all(streams.map((stream, at) => stream.until(`insert ${lasts[at]}`)));
      expect(told.map(String)).to.eql([
        'insert 1,remove 1,insert 2',
        'insert 1,remove 1,insert 3',
        'insert 1,update 1,remove 1,insert 2,insert 3,insert 4',
        'insert 1,update 1,remove 1,insert 4',
        'insert 4',
        'insert 5',
      ]);
      expect(streams[3].text).not.to.match(/"red"|team/);
    });

    it('judge a via by the parent as it was, in a cascade and when its key is used again', async () => {
      const [ann, bob] = [await desk.follow('lines', ANN), await desk.follow('lines', BOB)];
      const starts = [ann.lastId, bob.lastId];
      await each(
        `${invoice(20, 'ann')}; ${line(21, 20)}; ${line(22, 20, true)}`,
        `DELETE FROM invoices WHERE id = 20; ${invoice(20, 'bob')}; ${line(23, 20)}`,
        `UPDATE invoices SET memo = 'x' WHERE id = 20`,
        `UPDATE invoices SET owner = 'ann' WHERE id = 20`,
        `${line(24, 20)}; ${invoice(25, 'bob')}; ${line(26, 25)}`,
      );
      const later = [await writer.follow('lines', ANN, starts[0]), await writer.follow('lines', BOB, starts[1])];
      for (const stream of [ann, later[0]])
        expect(await stream.until('insert 24')).to.eql(['insert 21', 'remove 21', 'reload', 'insert 24']);
      for (const stream of [bob, later[1]])
        expect(await stream.until('insert 26')).to.eql(['insert 23', 'reload', 'insert 26']);
    });

    it('tell of a change in a list as one update of its parent, to those who see both', async () => {
      const [ann, bob, admin] = await Promise.all([ANN, BOB, ADMIN].map((who) => desk.follow('invoices', who)));
      const lines = [{ id: 31 }, { id: 32 }];
      expect((await writer.as(ANN).post('/invoices', { id: 30, owner: 'ann', lines })).status).to.equal(201);
      await each(
        `UPDATE lines SET amount = 2 WHERE invoice_id = 30`,
        line(33, 30, true),
        invoice(34, 'bob'),
        `UPDATE lines SET invoice_id = 34 WHERE id = 31`,
        `DELETE FROM invoices WHERE id IN (30, 34)`,
      );
      expect(await ann.until('remove 30')).to.eql(['insert 30', 'update 30', 'update 30', 'remove 30']);
      expect(await bob.until('remove 34')).to.eql(['insert 34', 'update 34', 'remove 34']);
      expect((await admin.until('remove 30')).filter((told) => told === 'update 30')).to.have.length(3);
    });

    it('keep the app’s SQL from reading or altering the entries', async () => {
      const asAdmin = (text: string) => desk.app.runAs(ADMIN, () => db().query(text));
      await raw(url, addNotes(40));
      const before = await raw(url, 'TABLE corbel_changes');
      expect(before).not.to.be.empty;
      expect(await asAdmin('SELECT * FROM corbel_changes')).to.eql([]);
      await asAdmin('DELETE FROM corbel_changes');
      await asAdmin(`UPDATE corbel_changes SET tenant = '1'`);
      const insert = `INSERT INTO corbel_changes (source, tenant, operation, is_landmark) VALUES ('', '1', 'insert', false)`;
      for (const text of [insert, 'TRUNCATE corbel_changes'])
        expect((await rejection(asAdmin(text))).code, text).to.equal('42501');
      expect(JSON.stringify(await raw(url, 'TABLE corbel_changes'))).to.equal(JSON.stringify(before));
    });

    it('say to reload after a TRUNCATE, and go on', async () => {
      const [notes, invoices] = [await desk.follow('notes', EVE), await desk.follow('invoices', ANN)];
      await each('TRUNCATE notes, lines', addNotes(1, 1, 2));
      expect(await notes.until(2)).to.eql(['reload', 'insert 1']);
      expect(notes.events[1].event).to.equal('reload');
      expect(await invoices.until(1)).to.eql(['reload']);
    });

    it('refuse a caller without credentials or a tenant', async () => {
      expect((await desk.get('/notes/changes')).status).to.equal(401);
      expect((await desk.as({ id: 'nobody' }).get('/notes/changes')).status).to.equal(403);
    });

    if (way === 'as the owner')
      it('are in the document, with the type of their events', async () => {
        const { body: document } = await desk.as(ADMIN).get('/openapi.json');
        const { parameters, responses } = document.paths['/notes/changes'].get;
        expect(parameters.map(({ name }) => name)).to.have.members(['Last-Event-ID', 'lastEventId']);
        expect(responses).to.include.keys('200', '401', '403', '503');
        expect(responses[200].content['text/event-stream'].schema.$ref).to.match(/RowChange_Note$/);
        expect(document.components.schemas.RowChange_Note.properties.key.type).to.equal('integer');
        await expectValidDocument(document);
      });
  });
