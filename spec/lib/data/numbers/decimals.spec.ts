import { expect } from 'chai';
import { Body, Controller, Crud, db, Field, Post, Repo, Schema, Secured, t, TenantRow } from 'corbel';
import { diff } from 'corbel/openapi';
import fc from 'fast-check';
import { sql } from '../../../support/postgres.js';
import { bootError, rejection, serve } from '../../../support/serve.js';
import { expectRefusal, openShop, type Shop } from '../../../support/shop-rows.js';
import type { Fields } from '../schema/notes-app.js';
import { project } from '../schema/project.js';

const Money = t.alias('Money', t.decimal, { precision: 5, scale: 2 });

@Schema('public', { table: 'prices' })
class Price extends TenantRow {
  @Field(t.decimal, { precision: 5, scale: 2, name: 'net_amount' }) amount: string;
  @Field(Money, { nullable: true, pattern: '^[^-]' }) tip: string | null;
  @Field(t.decimal, { precision: 3, optional: true }) whole?: string;
  @Field(t.decimal, { precision: 2, scale: 2, optional: true }) share?: string;
}

@Repo({ table: 'older' })
class Older {
  @Field(t.decimal, { precision: 12, scale: 4 }) grown: string;
  @Field(t.decimal, { precision: 4, scale: 1 }) roomy: string;
  @Field(t.decimal) unstated: string;
  @Field(t.decimal, { precision: 6, scale: 4 }) shifted: string;
}

@Controller({ name: 'prices' })
@Secured()
@Crud(Price)
class PriceController {
  @Post('/quote') quote(@Body(t.object({ amounts: t.array(Money) })) body) {
    return body;
  }
}

const OLDER = `create table older (grown numeric(6,2), roomy numeric, unstated numeric(6,2), shifted numeric(6,2));
  insert into older values (1.25, 1.25, 1.25, 1.25)`;
const typesIn = (table: string) =>
  `select format_type(atttypid, atttypmod) as type from pg_attribute
   where attrelid = '${table}'::regclass and atttypid = 'numeric'::regtype order by attnum`;
const UNFIT = ['1.005', '0.001', '-0.001', '1000', '999.995', '1.2300001'];

describe('precision and scale', () => {
  let shop: Shop;
  const prices = () => shop.app.repository<any>(Price);
  const types = async (table) => (await sql(shop.url, typesIn(table))).map(({ type }) => type);

  before(async () => {
    shop = await openShop(
      { controllers: [PriceController], schemas: [Older] },
      { prepare: ({ url }) => sql(url, OLDER) },
    );
  });

  it('make the column', async () => {
    expect(await types('prices')).to.eql(['numeric(5,2)', 'numeric(5,2)', 'numeric(3,0)', 'numeric(2,2)']);
  });

  it('refuse a body that would be rounded, whether or not it is a row', async () => {
    const client = shop.as(shop.newcomer());
    const message = 'must be a decimal number with at most 3 digits before the point and 2 after it';
    for (const amount of [...UNFIT, '1e2', 'NaN', '1.', '']) {
      const { status, body } = await client.post('/prices', { net_amount: amount });
      expect([status, body.errors], amount).to.eql([400, [{ in: 'body', path: 'net_amount', message }]]);
    }
    const { body } = await client.post('/prices/quote', { amounts: ['1.5', '1.555'] });
    expect(body.errors).to.eql([{ in: 'body', path: 'amounts.1', message }]);
    for (const tip of ['-1', '1.001'])
      expect((await client.post('/prices', { net_amount: '1', tip })).body.errors[0].path).to.equal('tip');
    expect((await client.get('/prices')).body.items).to.eql([]);
  });

  it('accept zeros that change nothing', async () => {
    const row = { net_amount: '-000999.990000', whole: '12.000', share: '0.5' };
    const { body } = await shop.as(shop.newcomer()).post('/prices', row);
    expect(body).to.include({ net_amount: '-999.99', whole: '12', share: '0.50' });
  });

  it('hold in repositories and in TypeORM', () =>
    shop.alone(async () => {
      const { id } = await prices().insert({ amount: '1' });
      for (const amount of UNFIT) {
        await expectRefusal(prices().insert({ amount }), 400, 'net_amount');
        await expectRefusal(prices().update(id, { amount }), 400, 'net_amount');
        await expectRefusal(db().insert(Price, { amount }), 400, 'net_amount');
        await expectRefusal(db().update(Price, id, { amount }), 400, 'net_amount');
      }
      await expectRefusal(prices().insert({ amount: `1.${'0'.repeat(20_000)}` }), 400, 'net_amount');
      await db().save(Price, { id, amount: '2.500' });
      expect((await prices().find()).map(({ amount }) => amount)).to.eql(['2.50']);
    }));

  it('are in the document as a pattern that allows just what the column holds', async () => {
    const { properties } = shop.app.document().components.schemas.Price as any;
    expect(properties.net_amount).to.include({ format: 'decimal', 'x-precision': 5, 'x-scale': 2 });
    const digits = fc.string({ unit: fc.constantFrom('0', '0', '1', '9'), minLength: 1, maxLength: 5 });
    const parts = fc.tuple(fc.constantFrom('', '-'), digits, fc.option(digits));
    const texts = fc.sample(parts, { seed: 1, numRuns: 1000 }).map(([s, a, b]) => s + a + (b ? `.${b}` : ''));
    for (const [name, whole, places] of [
      ['net_amount', 3, 2],
      ['whole', 3, 0],
      ['share', 0, 2],
    ] as const) {
      const fits = `round(text::numeric, ${places}) = text::numeric and abs(text::numeric) < 1e${whole}`;
      const held = await sql(shop.url, `select text from unnest($1::text[]) text where ${fits}`, [texts]);
      const pattern = new RegExp(properties[name].pattern, 'u');
      expect(texts.filter((text) => pattern.test(text))).to.eql(held.map(({ text }) => text)).and.not.be.empty;
    }
  });

  it('break requests, for corbel diff, only when they allow less', async () => {
    const documentWith = async (rules) => {
      @Controller({ name: 'quotes' })
      class Quotes {
        @Post('/') ask(@Body(t.object({ amount: t.with(t.decimal, rules) })) _body) {}
      }
      return (await serve({ controllers: [Quotes] })).app.document();
    };
    const small = await documentWith({ precision: 5, scale: 2 });
    const breaks = (before, after) => diff(before, after).some(({ breaking }) => breaking);
    for (const [rules, verdicts] of [
      [{ precision: 7, scale: 3 }, [false, true]],
      [{}, [false, true]],
      [{ precision: 5, scale: 3 }, [true, true]],
    ]) {
      const other = await documentWith(rules);
      expect([breaks(small, other), breaks(other, small)]).to.eql(verdicts);
    }
  });

  it('leave the operands of filters exact', async () => {
    const client = shop.as(shop.newcomer());
    await client.post('/prices', { net_amount: '1.01' });
    const counts = {
      '[eq]=1.005': 0,
      '[eq]=1.0100': 1,
      '[gt]=1.009': 1,
      '[gte]=1.011': 0,
      '[in]=1.011': 0,
      '[lt]=99999': 1,
    };
    for (const [filter, count] of Object.entries(counts))
      expect((await client.get(`/prices?net_amount${filter}`)).body.items, filter).to.have.length(count);
  });

  it('only ever widen the column of a @Repo table, and round nothing in one that is narrower', async () => {
    expect(await types('older')).to.eql(['numeric(12,4)', 'numeric', 'numeric(6,2)', 'numeric(6,2)']);
    const older = shop.app.repository(Older);
    const row = { grown: '1.2345', roomy: '1', unstated: '1', shifted: '1' };
    await expectRefusal(older.insert({ ...row, roomy: '1.25' }), 400, 'roomy');
    await expectRefusal(older.insert({ ...row, shifted: '1.255' }), 400, 'shifted');
    await expectRefusal(
      shop.alone(() => db().insert(Older, { ...row, roomy: '1.25' })),
      400,
      'roomy',
    );
    await older.insert(row);
    expect((await older.find({ order: 'grown' })).map(({ grown }) => grown)).to.eql(['1.2345', '1.2500']);
  });

  it('stop the boot when they make no sense', async () => {
    const mistakes = [
      [t.double, { precision: 5 }, 'only to t.decimal'],
      [t.array(t.decimal), { precision: 5 }, 'For the items'],
      [t.decimal, { scale: 2 }, 'needs a precision'],
      ...[0, 1001, 1.5, '5', null, NaN].map((precision) => [t.decimal, { precision }, 'from 1 to 1000']),
      ...[-1, 6, 0.5, null].map((scale) => [t.decimal, { precision: 5, scale }, 'from 0 to the precision']),
      [t.decimal, { precision: 5, scale: 1, default: '0.25' }, 'The default must be'],
    ] as [any, object, string][];
    for (const [type, options, words] of mistakes) {
      class Bad {}
      Field(type, options)(Bad.prototype, 'amount');
      expect((await bootError({ schemas: [Bad] })).message)
        .to.include('Bad.amount')
        .and.include(words);
    }
  });
});

describe('a migration of precision and scale', function () {
  this.timeout(120_000);
  const total = (precision?: number, scale?: number): Fields => ({
    total: ['decimal', { precision, scale, default: '-1.5' }],
  });

  it('fails rather than rounds, up or down', async () => {
    const { ok, migrate, sql, bootProduction, lastMigration } = await project();
    await ok(total(), 'generate');
    await ok(total(5, 2), 'generate');
    await ok(total(5, 2), 'run');
    await ok(total(), 'revert');
    await sql('insert into notes (sys_client, total) values (1, 1.500), (2, 1.005)');
    expect((await migrate(total(5, 2), 'run')).output).to.include(
      'notes.total has a value that numeric(5,2) would round',
    );
    await sql('update notes set total = 1000 where total = 1.005');
    expect((await migrate(total(5, 2), 'run')).output).to.include('numeric field overflow');
    await sql('delete from notes where total = 1000');
    await ok(total(5, 2), 'run');
    expect(await ok(total(5, 2), 'generate')).to.include('No changes');

    await ok(total(8, 3), 'generate');
    expect(lastMigration()).to.include('rewrites the table');
    await ok(total(8, 3), 'run');
    await (await bootProduction(total(8, 3))).insert({ total: '0.125' });
    expect((await migrate(total(8, 3), 'revert')).output).to.include('would round');
    expect(await sql('select total from notes order by id')).to.eql([{ total: '1.500' }, { total: '0.125' }]);
  });

  it('is made by a development boot only if it widens', async () => {
    const { boot, sql, version } = await project();
    await (await boot({ total: ['int32'] })).insert({ total: 7 });
    await boot(total(12, 2));
    await boot(total(14, 3));
    const before = await version();
    await boot(total(14, 3));
    expect(await version()).to.eql(before);
    await boot(total(5, 1));
    expect((await rejection(boot(total(14, 4)))).message).to.include('not additive');
    expect(await sql('select total from notes')).to.eql([{ total: '7.000' }]);
  });
});
