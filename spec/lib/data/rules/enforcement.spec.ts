import { expect } from 'chai';
import { db } from 'corbel';
import { sql } from '../../../support/postgres.js';
import { programOrSkip } from '../../../support/programs.js';
import { rejection } from '../../../support/serve.js';
import { ABOVE, ADMIN, ANN, AUDITOR, BOB, expectForbidden, Invoice, JANITOR, openOffice, Tip } from './office.js';
import type { Office } from './office.js';

for (const role of ['owner', 'superuser', 'managed', 'pooled'] as const) {
  describe(`@Allow, with the ${role} role's URL and one connection`, () => {
    let office: Office;
    let by: Office['by'], query: Office['query'];
    let invoices, lines, remarks, memos, attachments, tips, countries;
    let anns, bobs, line;
    const idsOf = async (who, rows, options = {}) => (await by(who, () => rows.find(options))).map(({ id }) => id);
    const stored = () => by(ABOVE, () => invoices.find());

    before(async function () {
      const bouncer = role === 'pooled' ? programOrSkip(this, 'pgbouncer') : undefined;
      ({ by, query } = office = await openOffice(role, bouncer));
      ({ invoices, lines, remarks, memos, attachments, tips, countries } = office.rows);
    });

    beforeEach(async () => {
      for (const table of ['invoices', 'lines', 'attachments', 'memos', 'tips', 'countries'])
        await query(ABOVE, `delete from ${table}`);
      anns = await by(ANN, () => invoices.insert({ owner: 'ann' }));
      bobs = await by(BOB, () => invoices.insert({ owner: 'bob' }));
      line = await by(ANN, () => lines.insert({ invoiceId: anns.id }));
    });

    it('shows each caller the same rows by every way in', async () => {
      for (const [who, ids] of [
        [ANN, [anns.id]],
        [BOB, [bobs.id]],
        [AUDITOR, [anns.id, bobs.id]],
        [{ ...ADMIN, tenant: 2 }, []],
        [{ ...ANN, tenant: 2 }, []],
        [{ id: 'eve', tenant: 1, roles: ['x,ADMIN', '{ADMIN}', '"ADMIN"', "')--", 'admın', '\0'] }, []],
      ] as const) {
        const found = [
          await by(who, () => invoices.find()),
          await by(who, () => db().find(Invoice, { order: { id: 'asc' } })),
          await query(who, 'select id from invoices order by id'),
          (await office.as(who).get('/invoices')).body.items,
        ];
        for (const rows of found) expect(rows.map(({ id }) => id)).to.eql(ids);
      }
      expect(await idsOf(ABOVE, invoices)).to.eql([anns.id, bobs.id]);
    });

    it('treats a row that cannot be read as absent', async () => {
      const [bob, path] = [office.as(BOB), `/invoices/${anns.id}`];
      for (const answer of [bob.get(path), bob.patch(path, { memo: 'x' }), bob.patch(path, {}), bob.delete(path)])
        expect((await answer).status).to.equal(404);
      await query(BOB, `update invoices set memo = 'all'`);
      await query(BOB, 'delete from lines');
      expect(await stored()).to.eql([anns, { ...bobs, memo: 'all' }]);
      expect(await idsOf(ANN, lines)).to.eql([line.id]);
    });

    it('refuses every change of a row that can only be read', async () => {
      const { id } = anns;
      const [auditor, path] = [office.as(AUDITOR), `/invoices/${id}`];
      const ifMatch = { 'if-match': (await auditor.get(path)).headers.get('etag') };
      for (const answer of [
        auditor.patch(path, { memo: 'x' }),
        auditor.patch(path, {}),
        auditor.patch(path, { memo: 'x' }, ifMatch),
        auditor.patch(path, { extra: { a: 1 } }, { 'content-type': 'application/merge-patch+json' }),
        auditor.delete(path),
        auditor.delete(path, ifMatch),
        auditor.post('/invoices', { owner: 'ann' }),
        office.as(ANN).delete(path),
      ]) {
        const { status, body } = await answer;
        expect([status, body.code, body.detail]).to.eql([
          403,
          'FORBIDDEN',
          'The rules of this row do not let the caller do that.',
        ]);
      }
      for (const work of [
        () => invoices.patch({ id: { gt: 0 } }, { memo: 'x' }),
        () => invoices.update(id, { owner: AUDITOR.id }),
        () => invoices.removeWhere({ id }),
        () => db().update(Invoice, id, { memo: 'x' }),
        () => db().delete(Invoice, id),
        () => db().query('update invoices set memo = memo'),
        () => db().query('delete from invoices'),
        () => db().query(`merge into invoices using (select) one on true when matched then delete`),
      ])
        await expectForbidden(by(AUDITOR, work));
      expect(await stored()).to.eql([anns, bobs]);
      expect((await office.as(ANN).patch(path, {})).status).to.equal(200);
      expect((await office.as(ADMIN).delete(path, ifMatch)).status).to.equal(204);
    });

    it('judges only the rows that a statement picks', async () => {
      const who = { ...ANN, roles: ['auditor'] };
      await query(who, `update invoices set memo = 'x' where owner like 'a%'`);
      await expectForbidden(query(who, `update invoices set memo = 'y'`));
      expect(await stored()).to.eql([{ ...anns, memo: 'x' }, bobs]);
    });

    it('lets a reader lock a row', async () => {
      for (const lock of ['update', 'share'])
        expect(await by(AUDITOR, () => db().transaction(() => invoices.get(anns.id, { lock })))).to.eql(anns);
    });

    it("keeps a row inside the caller's rule", async () => {
      for (const who of [ANN, { ...ANN, roles: ['auditor'] }]) {
        await expectForbidden(by(who, () => invoices.update(anns.id, { owner: 'bob' })));
        await expectForbidden(by(who, () => lines.update(line.id, { invoiceId: bobs.id })));
        await expectForbidden(by(who, () => invoices.insert({ owner: 'bob' })));
      }
      await expectForbidden(query(ANN, `update invoices set owner = 'bob'`));
      const { id } = await by(ANN, () => memos.insert({}));
      await expectForbidden(query(ANN, `update memos set created_by = 'bob' where id = $1`, [id]));
      expect(await stored()).to.eql([anns, bobs]);
    });

    it('holds ON CONFLICT to the rules of an update', async () => {
      const upsert = `insert into invoices (id, owner) overriding system value values ($1, $2) on conflict (id) do update set memo = 'x', owner = excluded.owner`;
      await expectForbidden(query(BOB, upsert, [anns.id, 'bob']));
      await expectForbidden(query({ ...BOB, roles: ['auditor'] }, upsert, [anns.id, 'bob']));
      await query(ANN, upsert, [anns.id, 'ann']);
      expect(await stored()).to.eql([{ ...anns, memo: 'x' }, bobs]);
    });

    it('follows via, over several steps and in includes', async () => {
      const remark = await by(ANN, () => remarks.insert({ lineId: line.id }));
      expect([await idsOf(BOB, remarks), await query(BOB, 'select id from remarks')]).to.eql([[], []]);
      expect(await idsOf(AUDITOR, remarks)).to.eql([remark.id]);
      const include = { lines: { many: line.constructor }, count: { count: line.constructor } };
      expect(await by(ANN, () => invoices.find({ include }))).to.eql([{ ...anns, lines: [line], count: 1 }]);
      for (const work of [
        () => remarks.insert({ lineId: line.id }),
        () => remarks.update(remark.id, { comment: 'x' }),
        () => remarks.remove(remark.id),
        () => lines.remove(line.id),
      ])
        await expectForbidden(by(AUDITOR, work));
      for (const invoiceId of [anns.id, 999_999, null])
        await expectForbidden(by(BOB, () => lines.insert({ invoiceId })));
      await query(ABOVE, 'insert into lines (org_id) values (1)');
      expect(await idsOf(ADMIN, lines)).to.eql([line.id]);
      expect((await by(ANN, () => remarks.remove(remark.id))).status).to.equal('deleted');
    });

    it('lets a deletion cascade', async () => {
      await by(ANN, () => remarks.insert({ lineId: line.id }));
      await by(ADMIN, () => invoices.remove(anns.id));
      expect([await idsOf(ABOVE, lines), await idsOf(ABOVE, remarks)]).to.eql([[], []]);
    });

    it('asks the right to remove for a soft removal and for its undoing, and for nothing else', async () => {
      const { id } = await by(ANN, () => memos.insert({ text: 'kept' }));
      await expectForbidden(by(ANN, () => memos.remove(id)));
      await expectForbidden(by(ANN, () => memos.update(id, { status: 'deleted' })));
      await expectForbidden(query(ANN, 'delete from memos'));
      await expectForbidden(by(JANITOR, () => memos.update(id, { text: 'x' })));
      await expectForbidden(by(JANITOR, () => memos.update(id, { text: 'x', status: 'deleted' })));
      await expectForbidden(by(AUDITOR, () => memos.remove(id)));
      // The janitor reads only active rows, so this one leaves their sight.
      expect(await by(JANITOR, () => memos.remove(id))).to.include({
        status: 'deleted',
        text: 'kept',
        updatedBy: 'jan',
      });
      expect(await by(JANITOR, () => memos.restore(id))).to.equal(null);
      await expectForbidden(by(ANN, () => memos.restore(id)));
      expect(await by(ADMIN, () => memos.restore(id))).to.include({ status: 'active' });
      expect(await by(JANITOR, () => memos.removeWhere({ text: 'kept' }))).to.equal(1);
    });

    it("does not let a write's subquery see more than the caller", async () => {
      await by(ANN, () => invoices.update(anns.id, { memo: 'secret' }));
      const where = { orgId: { in: invoices.subquery('orgId', { memo: 'secret' }) } };
      expect(await by(BOB, () => invoices.patch(where, { memo: 'guessed' }))).to.equal(0);
    });

    it('goes on following a parent that was soft-removed', async () => {
      const memo = await by(ANN, () => memos.insert({}));
      const { id } = await by(ANN, () => attachments.insert({ memoId: memo.id }));
      expect(await idsOf(AUDITOR, attachments)).to.eql([id]);
      await by(ADMIN, () => memos.remove(memo.id));
      expect([await idsOf(ANN, attachments), await idsOf(AUDITOR, attachments)]).to.eql([[id], []]);
    });

    it('gives the writer of a row that they cannot read that row once', async () => {
      const { status, body } = await office.post('/tips', { comment: 'mine' });
      expect([status, body.createdBy]).to.eql([201, 'anonymous']);
      expect((await office.get(`/tips/${body.id}`)).status).to.equal(404);
      expect(await query({ id: 'anonymous' }, 'table tips')).to.eql([]);
      await by(ANN, () =>
        db().transaction(async () => {
          expect(await tips.insertMany([{}, {}])).to.have.length(2);
          await db().query('insert into tips default values');
          expect(await db().save(Tip, { comment: 'by TypeORM' })).to.include({ createdBy: 'ann' });
          expect(await db().query('table tips')).to.eql([]);
        }),
      );
      await expectForbidden(query(ANN, 'insert into tips default values returning id'));
      expect(await idsOf(ADMIN, tips)).to.have.length(5);
    });

    it('binds a table that has no tenant', async () => {
      await by({ id: 'root', roles: ['admin'] }, () => countries.insert({ code: 'fi' }));
      expect(await countries.count()).to.equal(1);
      await expectForbidden(countries.remove('fi'));
      await expectForbidden(by(ANN, () => countries.insert({ code: 'se' })));
      expect((await rejection(query(ADMIN, 'truncate countries'))).code).to.equal('42501');
    });

    if (role !== 'owner') return;

    it('gives a connection outside the app no id, until it names one', async () => {
      await sql(office.url, `insert into tips (comment) values ('mine')`);
      expect(await sql(office.url, 'table tips')).to.eql([]);
      const url = new URL(office.url);
      url.search += `&options=${encodeURIComponent('-c corbel.tenant=1 -c corbel.principal=ann')}`;
      expect(await sql(url.href, 'select id from invoices')).to.eql([{ id: anns.id }]);
    });

    it('is not widened by a later policy', async () => {
      await sql(office.url, 'create policy wide on invoices using (true)');
      expect(await query(BOB, 'select id from invoices')).to.eql([{ id: bobs.id }]);
    });
  });
}
