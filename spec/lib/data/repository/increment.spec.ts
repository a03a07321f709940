import { expect } from 'chai';
import { Allow, Controller, Crud, Field, History, increment, Schema, Secured, t, TenantRow } from 'corbel';
import { expectMisuse, expectRefusal, openShop, type Shop } from '../../../support/shop-rows.js';

@Schema('public')
@History()
@Allow('all', { where: { name: { ne: 'fixed' } } })
@Allow(['read', 'insert'])
class Counter extends TenantRow {
  @Field({ default: '' }) name: string;
  @Field(t.int32, { default: 0, minimum: 0, maximum: 100 }) stock: number;
  @Field(t.int32, { default: 0, multipleOf: 6 }) eggs: number;
  @Field(t.int32, { nullable: true }) views: number | null;
  @Field(t.int64, { default: 0 }) bytes: number;
  @Field(t.bigint, { default: '0' }) huge: string;
  @Field(t.double, { default: 0 }) weight: number;
  @Field(t.decimal, { default: '0', precision: 5, scale: 2 }) money: string;
}

@Controller({ name: 'counters' })
@Secured()
@Crud(Counter)
class CounterController {}

describe('increment', () => {
  let shop: Shop, counters;
  const withRow = (row, work) => shop.alone(async () => work((await counters.insert(row)).id));

  before(async () => {
    shop = await openShop({ controllers: [CounterController] });
    counters = shop.app.repository(Counter);
  });

  it('loses no concurrent change, is exact, counts null as 0, and is recorded', () =>
    withRow({ huge: '9007199254740993' }, async (id) => {
      const changes = { views: increment(1), money: increment('0.10'), huge: increment(2n), weight: increment(0.5) };
      await Promise.all(Array.from({ length: 20 }, () => counters.update(id, changes)));
      expect(await counters.get(id)).to.include({ views: 20, money: '2.00', huge: '9007199254741033', weight: 10 });
      expect((await counters.history(id)).at(-1).changes.money).to.eql({ from: '1.90', to: '2.00' });
    }));

  it('sells no more than there is', () =>
    withRow({ stock: 5 }, async (id) => {
      const sell = () => counters.update(id, { stock: increment(-1), views: increment(1) });
      const results = await Promise.allSettled(Array.from({ length: 12 }, sell));
      expect(results.filter(({ status }) => status === 'fulfilled')).to.have.length(5);
      expect(await counters.get(id)).to.include({ stock: 0, views: 5 });
      expect(await counters.history(id)).to.have.length(6);
    }));

  it('refuses a bad amount or result by its field, and changes nothing', () =>
    withRow(
      { views: 2 ** 31 - 1, bytes: 2 ** 53 - 1, huge: `${2n ** 63n - 1n}`, money: '999.99', weight: 1e308 },
      async (id) => {
        const before = await counters.get(id);
        const bad = {
          stock: [101, -1, 0.5, NaN, '1', null, undefined],
          eggs: [5],
          views: [1],
          bytes: [1],
          huge: ['1', '0.5'],
          weight: [1e308, Infinity],
          money: ['0.01', '-0.001', -0.1, '1e2', '1; --'],
        };
        for (const [field, amounts] of Object.entries(bad)) {
          for (const amount of amounts)
            for (const other of [{}, { eggs: increment(6) }])
              await expectRefusal(counters.update(id, { ...other, [field]: increment(amount as any) }), 400, field);
        }
        expect(await counters.get(id)).to.eql(before);
        expect((await counters.update(id, { money: increment('-1500.500') })).money).to.equal('-500.51');
      },
    ));

  it('patches all the rows or none, within the tenant and the rules', () =>
    withRow({ stock: 1 }, async (id) => {
      const [, removed] = await counters.insertMany([{ stock: 3 }, { stock: 0 }]);
      await counters.remove(removed.id);
      await expectRefusal(counters.patch({ name: '' }, { stock: increment(-2) }), 400, 'stock');
      expect(await counters.patch({ name: '' }, { stock: increment(-1), name: 'sold' })).to.equal(2);
      expect((await counters.find()).map(({ stock }) => stock)).to.eql([0, 2]);
      expect(await shop.alone(() => counters.update(id, { stock: increment(1) }))).to.equal(null);
      await expectRefusal(counters.update((await counters.insert({ name: 'fixed' })).id, { stock: increment(1) }), 403);
    }));

  it('is refused anywhere else', () =>
    withRow({}, async (id) => {
      await expectMisuse(counters.update(id, { name: increment('1') }), /Counter.name is text/);
      await expectMisuse(counters.update(id, { tags: { n: increment(1) } }), /whole value/);
      await expectMisuse(counters.insert({ stock: increment(1) }), /whole value/);
      await expectRefusal(counters.update(id, { id: increment(1) }), 400, 'id');
      await expectRefusal(counters.update(id, { stock: { ...increment(1) } }), 400, 'stock');
    }));

  it('cannot come from a client', async () => {
    const ann = shop.as(shop.newcomer());
    const { id } = (await ann.post('/counters', {})).body;
    expect((await ann.patch(`/counters/${id}`, { stock: { amount: 1 } })).status).to.equal(400);
  });
});
