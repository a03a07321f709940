import { expect } from 'chai';
import { Allow, Controller, Field, Get, InjectRepo, Logger, Repository, Schema, Secured, t, TenantRow } from 'corbel';
import { capturedLog, LOGGING } from '../../../support/logged.js';
import { expectMisuse, expectRefusal, openShop, type Shop } from '../../../support/shop-rows.js';

const maybe = { nullable: true } as const;

@Schema('public')
@Allow('all', { where: { region: { ne: 'closed' } } })
@Allow('insert')
class Sale extends TenantRow {
  @Field(t.string, maybe) region: string | null;
  @Field(t.decimal, { ...maybe, precision: 30, scale: 2 }) total: string | null;
  @Field(t.int64, maybe) count: number | null;
  @Field(t.double, maybe) sum: number | null;
  @Field(t.date, maybe) day: string | null;
  @Field(t.dateTime, maybe) at: Date | null;
  @Field(t.boolean, maybe) paid: boolean | null;
  @Field(t.uuid, maybe) token: string | null;
  @Field(t.int32, { hidden: true, optional: true }) cost?: number;
}

@Controller({ name: 'sales' })
@Secured()
class SaleController {
  constructor(
    @InjectRepo(Sale) private readonly sales: Repository<Sale>,
    private readonly log: Logger,
  ) {}

  @Get('/')
  async report() {
    const entries = await this.sales.aggregate({ by: 'cost', sum: ['cost', 'total'], max: 'cost' });
    this.log.warn({ entries }, 'report');
    return entries.map((entry) => ({ ...entry }));
  }
}

describe('aggregate', () => {
  let shop: Shop, sales, lines;
  const over = (rows, options) => shop.alone(async () => (await sales.insertMany(rows)) && sales.aggregate(options));

  before(async () => {
    lines = capturedLog();
    shop = await openShop({ controllers: [SaleController] }, { settings: { ...LOGGING, limits: { rows: 5 } } });
    sales = shop.app.repository(Sale);
  });

  it('gives one entry for no rows, and none when it groups', async () => {
    expect(await over([], { sum: ['total', 'count'], avg: 'total', min: 'day' })).to.eql([
      { count: 0, sum: { total: '0.00', count: 0 }, avg: { total: null }, min: { day: null } },
    ]);
    expect(await over([], { by: 'region' })).to.eql([]);
  });

  it('groups in order, exactly, over the rows that the caller sees', () =>
    shop.alone(async () => {
      const rows = [
        ['b', '0.10'],
        [null, '1'],
        ['a', '1000000000000000000000.01'],
        ['a', '0.02'],
        ['b', '0.30'],
        ['closed', '1'],
        ['b', '9'],
      ];
      const stored = await sales.insertMany(rows.map(([region, total]) => ({ region, total })));
      await sales.remove(stored.at(-1).id);
      expect(await sales.aggregate({ by: ['region'], sum: ['total'], avg: ['total'] })).to.eql([
        {
          region: 'a',
          count: 2,
          sum: { total: '1000000000000000000000.03' },
          avg: { total: '500000000000000000000.015' },
        },
        { region: 'b', count: 2, sum: { total: '0.40' }, avg: { total: '0.20' } },
        { region: null, count: 1, sum: { total: '1.00' }, avg: { total: '1.00' } },
      ]);
      expect(await sales.aggregate({ where: { region: 'b' }, withDeleted: true })).to.eql([{ count: 3 }]);
    }));

  it('gives numbers for numbers, and never rounds a sum of integers', async () => {
    const fields = ['count', 'sum'];
    expect(await over([{ count: 1, sum: 0.1 }, { count: 2, sum: 0.2 }, {}], { sum: fields, avg: fields })).to.eql([
      { count: 3, sum: { count: 3, sum: 0.3 }, avg: { count: 1.5, sum: 0.15 } },
    ]);
    await expectMisuse(over([{ count: 2 ** 53 - 1 }, { count: 2 }], { sum: 'count' }), /sum of Sale.count.*t.bigint/);
  });

  it('finds the least and greatest of every ordered type', async () => {
    const uuid = (digit) => `${digit.repeat(8)}-0000-4000-8000-000000000000`;
    const min = { region: 'a', total: '9.00', day: '2030-01-02', at: new Date(1), paid: false, token: uuid('9') };
    const max = { region: 'b', total: '10.00', day: '2030-02-01', at: new Date(2), paid: true, token: uuid('a') };
    expect(await over([max, min], { min: Object.keys(min), max: Object.keys(max) })).to.eql([{ count: 2, min, max }]);
  });

  it('groups by periods, in a time zone', async () => {
    const rows = ['2030-01-15T00:00Z', '2030-01-31T23:30Z'].map((at) => ({ at: new Date(at), day: '2030-05-05' }));
    expect(await over(rows, { by: { at: 'month' } })).to.eql([{ at: '2030-01-01', count: 2 }]);
    expect(await over(rows, { by: [{ day: 'year' }, { at: 'month' }], timeZone: 'Europe/Zurich' })).to.eql([
      { day: '2030-01-01', at: '2030-01-01', count: 1 },
      { day: '2030-01-01', at: '2030-02-01', count: 1 },
    ]);
    for (const timeZone of ['+02:00', 'Europe/Nowhere', "'"])
      await expectRefusal(over(rows, { by: { at: 'day' }, timeZone }), 400, 'timeZone');
  });

  it('keeps hidden fields out of responses and logs', async () => {
    const who = shop.newcomer();
    await shop.app.runAs(who, async () => {
      await sales.insert({ cost: 7, total: '1' });
      expect((await sales.aggregate({ sum: 'cost' }))[0].sum.cost).to.equal(7);
    });
    const shown = [{ count: 1, sum: { total: '1.00' }, max: {} }];
    expect((await shop.as(who).get('/sales')).body).to.eql(shown);
    expect(lines.find(({ msg }) => msg === 'report').entries).to.eql(shown);
  });

  it('refuses what it cannot do, and says what would', async () => {
    const mistakes: [object, RegExp][] = [
      [{ summ: 'total' }, /Did you mean "sum"/],
      [{ sum: 'totl' }, /Did you mean "total"/],
      [{ avg: 'region' }, /Use one of: .*total/],
      [{ max: 'tags' }, /with an order/],
      [{ by: { region: 'month' } }, /a date or an instant/],
      [{ by: { at: 'months' } }, /Did you mean "month"/],
      [{ by: 'count' }, /two members called "count"/],
      [{ by: 'sum', sum: 'total' }, /two members called "sum"/],
    ];
    for (const [options, message] of mistakes) await expectMisuse(over([], options), message);
    expect(await over([{ sum: 2 }], { by: 'sum' })).to.eql([{ sum: 2, count: 1 }]);
    await expectMisuse(over(Array(6).fill({}), { by: 'id' }), /more than 5/);
  });
});
