import { expect } from 'chai';
import { Allow, caller, Controller, Crud, db, Field, History, Locked, Repo, Secured, t } from 'corbel';
import { freshDatabase } from '../../../support/postgres.js';
import { serve } from '../../../support/serve.js';
import { on } from '../tenants/provider.js';
import { ALL, operations } from './rows.js';

const TENANTS = {
  text: { type: t.string, own: `o'neil {a,b} `, other: `o'neil {a,b}` },
  uuid: { type: t.uuid, own: '0A000000-0000-4000-8000-000000000001', other: '0a000000-0000-4000-8000-000000000002' },
};

for (const [name, { type, own, other }] of Object.entries(TENANTS)) {
  describe(`a history under @Allow, with ${name} tenants`, () => {
    @Repo({ table: 'invoices' })
    @History()
    @Allow('all', { roles: 'ROLE_ADMIN' })
    @Allow('all', { where: { owner: caller.id } })
    @Allow('insert', { roles: 'ROLE_SUPPLIER' })
    class Invoice {
      @Locked() @Field(t.uuid, { primary: true }) id!: Locked<string>;
      @Field(type, { auto: 'tenant' }) org!: Locked<string>;
      @Field(t.string) owner!: string;
    }

    @Repo({ table: 'lines' })
    @History()
    @Allow('all', { via: 'invoiceId' })
    class Line {
      @Locked() @Field(t.int32, { primary: true }) id!: Locked<number>;
      @Field(type, { auto: 'tenant' }) org!: Locked<string>;
      @Field(t.uuid, { references: () => Invoice, onDelete: 'cascade' }) invoiceId!: string;
    }

    @Controller({ name: 'invoices' })
    @Secured()
    @Crud(Invoice, { history: true })
    class InvoiceController {}

    it('is seen by whoever can read the row now', async () => {
      const api: any = await serve(
        { controllers: [InvoiceController], schemas: [Line] },
        on((await freshDatabase()).url),
      );
      const { app } = api;
      const [invoices, lines] = [app.repository(Invoice), app.repository(Line)];
      const [ann, bob, stranger] = [
        { id: 'ann', tenant: own },
        { id: 'bob', tenant: own },
        { id: 'ann', tenant: other },
      ];
      const admin = { id: 'cy', tenant: own, roles: ['ROLE_ADMIN'] };
      const { id } = await app.runAs(ann, () => invoices.insert({ owner: 'ann' }));
      const line = await app.runAs(ann, () => lines.insert({ invoiceId: id }));
      const seenBy = (who) =>
        app.runAs(who, async () => [
          (await api.as(who).get(`/invoices/${id}/history`)).status,
          (await invoices.history(id)).length,
          (await lines.history(line.id)).length,
          (await db().query('table corbel_history_invoices union all table corbel_history_lines')).length,
        ]);
      const nothing = [404, 0, 0, 0];
      expect(await Promise.all([ann, admin, bob, stranger].map(seenBy))).to.eql([
        [200, 1, 1, 2],
        [200, 1, 1, 2],
        nothing,
        nothing,
      ]);

      await app.runAs(admin, () => invoices.update(id, { owner: 'bob' }));
      expect(await Promise.all([ann, bob].map(seenBy))).to.eql([nothing, [200, 2, 1, 3]]);

      await app.runAs(bob, () => invoices.remove(id));
      expect(await seenBy(admin)).to.eql(nothing);
      const cascaded = await app.runAs(ALL, () => lines.history(line.id));
      expect([operations(cascaded), cascaded[1].by]).to.eql([['insert', 'remove'], 'bob']);
      expect(await app.runAs(ALL, () => invoices.eraseHistory(id, { tenant: own }))).to.equal(3);

      const supplier = { id: 'di', tenant: own, roles: ['ROLE_SUPPLIER'] };
      await app.runAs(supplier, () => db().query(`insert into invoices (owner) values ('ann')`));
      expect(await app.runAs(ann, () => db().query('select changed_by from corbel_history_invoices'))).to.eql([
        { changed_by: 'di' },
      ]);
    });
  });
}
