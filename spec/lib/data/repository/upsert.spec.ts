import { expect } from 'chai';
import { Allow, caller, db, Field, History, InsertOnly, Locked, Repo, t } from 'corbel';
import { sql } from '../../../support/postgres.js';
import { rejection } from '../../../support/serve.js';
import { expectMisuse, expectRefusal, openShop, Order, type Shop } from '../../../support/shop-rows.js';

class Owned {
  @Field(t.int32, { auto: 'tenant' }) org: number;
  @Field(t.dateTime, { auto: 'deletedAt' }) goneAt: Date | null;
}

@Repo({ unique: [['shelf', 'size']] })
@History()
class Item extends Owned {
  @Field({ primary: true }) code: string;
  @Field(t.string, { unique: 'ignoreCase', nullable: true }) label: string | null;
  @Field(t.int32, { nullable: true }) shelf: number | null;
  @Field(t.decimal, { nullable: true }) size: string | null;
  @Field(t.int32, { default: 5 }) stock: number;
}

@Repo({ unique: [['author', 'topic']] })
@Allow(['read', 'insert', 'update'], { roles: 'member', where: { author: caller.id } })
@Allow(['read', 'update'], { roles: 'editor' })
@Allow('read', { roles: 'auditor' })
@Allow('insert', { roles: 'scanner' })
class Memo extends Owned {
  @Locked() @Field(t.int32) id: number;
  @Field(t.int32, { auto: 'sequence' }) number: number;
  @Field(t.string, { auto: 'createdBy' }) author: string;
  @Field(t.string, { unique: 'ignoreCase' }) slug: string;
  @InsertOnly() @Field(t.string, { nullable: true }) topic: string | null;
  @Field({ default: '' }) text: string;
}

@Repo({ table: 'old_people', managed: false })
class Person {
  @Locked() @Field(t.int32) id: number;
  @Field(t.string, { unique: 'ignoreCase' }) email: string;
  @Field(t.array(t.string), { optional: true }) tags?: string[];
  @Field(t.dateTime, { auto: 'updatedAt' }) changedAt: Date;
  @Field(t.dateTime, { auto: 'deletedAt' }) goneAt: Date | null;
}

const OLD = `create table old_people (id serial primary key, email text not null, tags text[], changed_at timestamptz not null, gone_at timestamptz);
  create unique index on old_people (lower(email))`;
const BY_REFERENCE = { on: 'reference' } as const;
const references = (count) => Array.from({ length: count }, (_, index) => ({ reference: `r${index}` }));

describe('upsert', () => {
  let shop: Shop, orders, items, memos;

  before(async () => {
    shop = await openShop({ schemas: [Item, Memo, Person] }, { prepare: ({ url }) => sql(url, OLD) });
    [orders, items, memos] = [Order, Item, Memo].map((row) => shop.app.repository<any>(row));
  });

  it('changes only what each row gives, and answers in the order given', () =>
    shop.alone(async () => {
      const { id: customerId } = await (shop.customers as any).insert({ name: 'Ann' });
      const [b, a] = await orders.insertMany(['b', 'a'].map((reference) => ({ reference, total: '7', rank: 1 })));
      const rows = [{ reference: 'c' }, { reference: 'b', rank: null, customerId }, { reference: 'a', total: '8' }];
      const stored = await orders.upsert(rows, BY_REFERENCE);
      expect(stored[0]).to.be.instanceOf(Order).and.include({ reference: 'c', total: '0' });
      expect(stored[1]).to.include({ id: b.id, total: '7', rank: null, customerId: null });
      expect(stored[2]).to.include({ id: a.id, total: '8', rank: 1 });
      expect(await orders.upsert([], BY_REFERENCE)).to.eql([]);
      const [foreign] = await shop.alone(() => orders.upsert([{ reference: 'a' }], BY_REFERENCE));
      expect(foreign.id).not.to.equal(a.id);
    }));

  it('matches by a key, a group or without case, keeps the key, and is recorded', () =>
    shop.alone(async () => {
      await items.upsert([{ code: 'k', label: 'Straße', shelf: 1, size: '1.0' }], { on: 'code' });
      await items.upsert([{ code: 'k', stock: 6 }], { on: ['code'] });
      await items.upsert([{ code: 'x', shelf: 1, size: '1.00', stock: 7 }], { on: ['size', 'shelf'] });
      const [row] = await items.upsert([{ code: 'y', label: 'STRASSE' }], { on: 'label' });
      expect(row).to.include({ code: 'k', label: 'STRASSE', stock: 7 });
      expect((await items.history('k')).map(({ operation }) => operation).join()).to.equal(
        'insert,update,update,update',
      );
    }));

  it('does not match removed rows, whose key stays taken', () =>
    shop.alone(async () => {
      await items.insert({ code: 'k', label: 'a' });
      await items.remove('k');
      expect((await items.upsert([{ code: 'n', label: 'A' }], { on: 'label' }))[0].code).to.equal('n');
      await expectRefusal(items.upsert([{ code: 'z' }, { code: 'k' }, { code: 'a' }], { on: 'code' }), 409, '1.code');
      expect(await items.count()).to.equal(1);
    }));

  it('names the row at fault, and stores none', () =>
    shop.alone(async () => {
      const refused = (row, status, path) =>
        expectRefusal(orders.upsert([{ reference: 'z' }, { reference: 'b' }, row], BY_REFERENCE), status, path);
      await refused({ reference: '' }, 400, '2.reference');
      await refused({ reference: 'z' }, 400, '2.reference');
      await refused({ reference: 'a', views: 1 }, 400, '2.views');
      await refused({ reference: 'a', paidOn: null }, 400, '2.paidOn');
      await refused({ reference: 'a', status: 'deleted' }, 400, '2.status');
      await refused({ reference: 'c', customerId: 999_999 }, 400, '2.customerId');
      const labelled = (...labels) => labels.map((label, index) => ({ code: `c${index}`, label }));
      await expectRefusal(items.upsert(labelled('É', 'b', 'é'), { on: 'label' }), 400, '2.label');
      await expectRefusal(items.upsert(labelled('a', null), { on: 'label' }), 400, '1.label');
      await expectRefusal(items.upsert(labelled('a', 'b', 'A'), { on: 'code' }), 409, '2.label');
      expect([await orders.count(), await items.count()]).to.eql([0, 0]);
    }));

  it('lists what it can match by', () =>
    shop.alone(async () => {
      for (const on of ['stock', 'shelf', [], ['code', 'nope'], undefined])
        await expectMisuse(items.upsert([], { on }), /Use one of: 'code', 'label', \['shelf', 'size'\]/);
      await expectMisuse(orders.upsert([], { on: 'id' }), /Use one of: 'reference'\./);
      await expectMisuse(orders.upsert([], { onn: 'id' }), /Did you mean "on"/);
      await expectMisuse(orders.upsert({}, BY_REFERENCE), /array/);
    }));

  it('takes more rows than one statement does, and opposite orders at once', async function () {
    this.timeout(120_000);
    await shop.alone(async () => {
      const rows = references(4000).map((row, rank) => (rank % 2 ? { ...row, rank } : row));
      await expectRefusal(orders.upsert([...rows, rows[0]], BY_REFERENCE), 400, '4000.reference');
      const calls = [rows, rows.toReversed()].map((each) => orders.upsert(each, BY_REFERENCE));
      const [up, down] = await Promise.all(calls);
      expect(up.map(({ reference }) => reference)).to.eql(rows.map(({ reference }) => reference));
      expect(down.map(({ id }) => id).reverse()).to.eql(up.map(({ id }) => id));
      expect(await orders.count()).to.equal(4000);
    });
  });

  it('needs the right that each row calls for, and leaves no gap in the numbers', async () => {
    const { tenant } = shop.newcomer();
    const by = (id, role, rows, on: any = 'slug') =>
      shop.app.runAs({ id, tenant, roles: [role] }, () => memos.upsert(rows, { on }));
    const numbers = async (work) => (await work).map(({ number }) => number);
    expect(await numbers(by('ann', 'member', [{ slug: 'b', text: 'secret' }, { slug: 'a' }]))).to.eql([1, 2]);
    for (const role of ['member', 'auditor', 'scanner'])
      await expectRefusal(by('bob', role, [{ slug: 'B' }]), 403, '0');
    const edited = await by('ed', 'editor', [{ slug: 'B' }, { slug: 'a', text: 'new' }]);
    expect(edited.map(({ slug, text }) => slug + text)).to.eql(['Bsecret', 'anew']);
    await expectRefusal(by('ed', 'editor', [{ slug: 'a', text: 'lost' }, { slug: 'c' }]), 403, '1');
    expect(await numbers(by('sam', 'scanner', [{ slug: 's' }]))).to.eql([3]);
    expect((await by('ann', 'member', [{ slug: 'a' }]))[0].text).to.equal('new');
    const vote = (id, role, slug) => numbers(by(id, role, [{ slug, topic: 't' }], ['topic', 'author']));
    expect([
      await vote('ann', 'member', 'x'),
      await vote('bob', 'member', 'y'),
      await vote('ann', 'editor', 'z'),
    ]).to.eql([[4], [5], [4]]);
  });

  it("uses an unmanaged table's own index", () =>
    shop.alone(async () => {
      const people = shop.app.repository<any>(Person);
      const [ann] = await people.upsert([{ email: 'ann', tags: ['a'] }], { on: 'email' });
      const [again, bob] = await people.upsert([{ email: 'ANN' }, { email: 'bob', tags: ['b'] }], { on: 'email' });
      expect(again).to.deep.include({ id: ann.id, tags: ['a'] });
      expect(again.changedAt).to.be.above(ann.changedAt);
      await db().upsert(Person, { email: 'Ann', tags: [] }, ['email']);
      expect((await people.get(ann.id)).tags).to.eql([]);
      await people.remove(bob.id);
      await expectRefusal(people.upsert([{ email: 'bob' }], { on: 'email' }), 409, '0.email');
    }));

  it("lets TypeORM's upsert and orUpdate name just the field", () =>
    shop.alone(async () => {
      for (const total of ['1', '2']) await db().upsert(Order, [{ reference: 'a', total }], ['reference']);
      const explicit = { conflictPaths: ['sysClient', 'reference'], indexPredicate: `status <> 'deleted'` };
      await db().upsert(Order, { reference: 'a', rank: 3 }, explicit);
      expect((await orders.find()).map(({ total, rank }) => [total, rank])).to.eql([['2', 3]]);
      await db().getRepository(Item).upsert({ code: 'k', label: 'é' }, ['code']);
      const insert = db().createQueryBuilder().insert().into(Item);
      await insert.values({ code: 'x', label: 'É', stock: 9 }).orUpdate(['stock'], ['label']).execute();
      expect((await items.find()).map(({ code, stock }) => code + stock)).to.eql(['k9']);
      const twice = await rejection(db().upsert(Order, [{ reference: 'b' }, { reference: 'b' }], ['reference']));
      expect(twice.driverError).to.include({ code: '21000', routine: 'ExecOnConflictUpdate' });
    }));
});
