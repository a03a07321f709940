import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import fc from 'fast-check';
import { Allow, caller, db, Field, Repo, t } from 'corbel';
import { viaPgBouncer } from '../../../support/pgbouncer.js';
import { freshDatabase, sql } from '../../../support/postgres.js';
import { programOrSkip } from '../../../support/programs.js';
import { rejection, serve } from '../../../support/serve.js';
import { Customer, expectMisuse, expectRefusal, openShop, Order, type Shop } from '../../../support/shop-rows.js';
import { nested } from '../../core/ledger.js';

@Repo({ table: 'readings' })
class Reading {
  @Field(t.int32) value: number;
  @Field(t.string, { default: '' }) note: string;
}

@Repo({ table: 'memos' })
@Allow('all', { where: { author: caller.id } })
class Memo {
  @Field(t.int32, { primary: true }) id: number;
  @Field() author: string;
  @Field(t.string, { search: true, default: '' }) title: string;
  @Field(t.string, { hidden: true, default: '' }) secret: string;
}

@Repo({ table: 'reading_view', managed: false })
class ViewedReading {
  @Field(t.int32, { primary: true }) value: number;
}

const ROWS = 6000;
const OWNER = { id: 'ann', tenant: 1 };
const ids = (rows) => rows.map(({ id }) => id);

async function all(rows: AsyncIterable<any>) {
  const list = [];
  for await (const row of rows) list.push(row);
  return list;
}

const seedOrders = (count: number) =>
  db().query(
    `insert into orders (reference, total, rank, due_on)
     select 'r' || n, n % 7 - 3, nullif(n % 5, 0), date '2030-01-01' + nullif(n % 3, 0) from generate_series(1, $1::integer) n`,
    [count],
  );

describe('stream', function () {
  this.timeout(60_000);
  let shop: Shop;
  let orders;
  const asOwner = <T>(work: () => T) => shop.app.runAs(OWNER, work);
  const activity = async () =>
    (
      await sql(
        shop.superuserUrl,
        `select max(query_start)::text as last, count(*) filter (where state <> 'idle')::integer as busy from pg_stat_activity
         where datname = current_database() and pid <> pg_backend_pid() and backend_type = 'client backend'`,
      )
    )[0];

  before(async () => {
    ({ orders } = shop = await openShop({ schemas: [Reading, Memo] }, { poolSize: 2 }));
    await asOwner(() => seedOrders(ROWS));
    await shop.alone(() => seedOrders(10));
    await shop.app.runAs({ id: 'u' }, () =>
      db().query('insert into readings select n % 3, 0 from generate_series(1, 3500) n'),
    );
    await sql(shop.superuserUrl, 'analyze');
  });

  it('gives what find gives, in any order', async () => {
    const term = fc
      .tuple(fc.constantFrom('', '-'), fc.constantFrom('rank', 'total', 'dueOn', 'reference', 'createdAt', 'id'))
      .map((parts) => parts.join(''));
    const query = fc.record(
      {
        order: fc.array(term, { maxLength: 3 }),
        where: fc.constantFrom({ rank: { ne: 2 } }, { or: [{ rank: 1 }, { total: '0' }] }, { id: { in: [] } }),
        limit: fc.constantFrom(0, 1, 100, 101, 1100, 2100, 4000),
        offset: fc.constantFrom(0, 150),
      },
      { requiredKeys: ['order'] },
    );
    await fc.assert(
      fc.asyncProperty(query, (drawn) =>
        asOwner(async () => {
          const options = { ...drawn, select: ['id'] };
          expect(JSON.stringify(await all(orders.stream(options)))).to.equal(
            JSON.stringify(await orders.find(options)),
          );
        }),
      ),
      { seed: 15, numRuns: 30 },
    );
  });

  it('keeps its caller, wherever it is read, and leaves out removed rows', async () => {
    const [live, every] = await shop.alone(async () => {
      const [first] = await orders.insertMany([{ reference: 'gone' }, { reference: 'kept' }]);
      await orders.remove(first.id);
      return [orders.stream(), orders.stream({ withDeleted: true })];
    });
    const [row, ...others] = await all(live);
    expect([row instanceof Order, row.reference, others]).to.eql([true, 'kept', []]);
    expect(await asOwner(() => all(every))).to.have.length(2);
  });

  it('obeys rules, and sorts by hidden and long values', async () => {
    const memos = shop.app.repository(Memo);
    await shop.app.runAs({ id: 'seed', allTenants: true }, () =>
      db().query(
        `insert into memos (id, author, title, secret) select n, case n % 2 when 0 then 'ann' else 'bob' end, '', repeat('z', 400) || 9999 - n from generate_series(1, 3000) n`,
      ),
    );
    const seen = await all(await asOwner(() => memos.stream({ order: 'secret', select: ['id'] })));
    expect(seen.map(Object.entries)).to.eql(Array.from({ length: 1500 }, (_, index) => [['id', 3000 - 2 * index]]));
  });

  it('searches, past its first batches and under rules', async () => {
    await shop.app.runAs({ id: 'seed', allTenants: true }, () =>
      db().query(
        `insert into memos (id, author, title, secret)
         select n, case n % 4 when 0 then 'di' else 'cy' end, case n % 3 when 0 then 'Tea' else 'Café' end, ''
         from generate_series(10001, 13600) n`,
      ),
    );
    await shop.app.runAs({ id: 'cy' }, async () => {
      const memos = shop.app.repository(Memo);
      for (const order of ['id', 'title'] as const) {
        const found = ids(await all(memos.stream({ search: 'CAF', order })));
        expect(found).to.have.length(1800);
        expect(found).to.eql(ids(await memos.find({ search: 'CAF', order })));
      }
    });
  });

  it('refuses a mistake or a missing tenant when it is called', async () => {
    const call = (options) => asOwner(() => orders.stream(options));
    await expectMisuse(call({ reference: 'a' }), /stream has no option "reference"/);
    await expectMisuse(call({ lock: 'update' }), /no option "lock"/);
    await expectMisuse(call({ order: 'nope' }), /no field/);
    await expectMisuse(call({ where: { rank: undefined } }), /undefined/);
    await expectRefusal(call({ limit: -1 }), 400, 'limit');
    await expectRefusal(
      shop.app.runAs({ id: 'nobody' }, () => orders.stream()),
      403,
    );
    await expectMisuse(all(await call({ limit: 0, include: { customer: {} } })), /must be \{ one/);
  });

  it('asks for nothing, and holds no connection, while its reader pauses or after it stops', async () => {
    const streams = await asOwner(() => [undefined, 'total', '-rank'].map((order) => orders.stream({ order })));
    for (const rows of streams) for (let taken = 0; taken < 1500; taken++) await rows.next();
    const before = await activity();
    await sleep(100);
    for (const rows of streams) await rows.return();
    for (const rows of streams) expect(await rows.next()).to.include({ done: true });
    expect(await activity()).to.eql({ ...before, busy: 0 });
  });

  for (const [order, sees] of [
    ['id', true],
    ['total', false],
  ] as const) {
    it(`${sees ? 'reads no further ahead than a batch' : 'sorts the rest once'} in the order of ${order}`, () =>
      asOwner(async () => {
        const rows = orders.stream({ order });
        for (let taken = 0; taken < 1500; taken++) await rows.next();
        const last = await orders.findOne({ order: `-${order}` });
        await orders.update(last.id, { comment: order });
        expect((await all(rows)).at(-1).comment === order).to.equal(sees);
      }));
  }

  it('sees the writes of its transaction, also of a savepoint that it is read in', () =>
    shop.alone(async () => {
      const early = orders.stream({ order: 'total' });
      const undone = nested(async () => {
        await seedOrders(2500);
        const outer = orders.stream();
        expect(await nested(() => all(outer))).to.have.length(2500);
        const both = await Promise.all([all(early), all(orders.stream({ order: 'rank' }))]);
        expect(both.map(({ length }) => length)).to.eql([2500, 2500]);
        throw new Error('undo');
      });
      expect((await rejection(undone)).message).to.equal('undo');
      expect(await all(orders.stream())).to.eql([]);
    }));

  it('reads a table with no key, repeated rows included, for more readers than there are connections', async () => {
    const readings = shop.app.repository(Reading);
    const lists = await Promise.all([1, 2, 3, 4].map(() => all(readings.stream({ order: '-value' }))));
    for (const list of lists) expect([list.length, list[0].value, list.at(-1).value]).to.eql([3500, 2, 0]);
  });

  it('reads a view whose key repeats', async () => {
    await sql(shop.url, 'create view reading_view as select value from readings');
    const { app } = await serve({ schemas: [ViewedReading] }, { databases: { default: { url: shop.url } } });
    expect(await all(app.repository(ViewedReading).stream())).to.have.length(3500);
  });

  describe('under tight limits', () => {
    let app;
    before(async () => {
      ({ app } = await serve(
        { schemas: [Order, Reading] },
        {
          limits: { rows: 50, streamBytes: 6_000_000, handlerTimeoutMs: 1000 },
          databases: { default: { url: shop.url, maxResultBytes: 200_000 } },
        },
      ));
    });
    const seedWide = (count: number) =>
      db().query(
        `insert into orders (reference, comment) select 'w' || n, repeat('é', 50000) from generate_series(1, $1::integer) n`,
        [count],
      );

    it('includes more related rows than one read may load', () =>
      app.runAs(shop.newcomer(), async () => {
        await db().query(`insert into customers (name) select 'c' || n from generate_series(1, 120) n`);
        await db().query(
          `insert into orders (reference, customer_id) select id || '-' || n, id from customers, generate_series(1, 3) n`,
        );
        const customers = await all(app.repository(Customer).stream({ include: { orders: { many: Order } } }));
        expect(customers.map((customer) => customer.orders.length)).to.eql(Array(120).fill(3));
        expect(new Set(ids(customers)).size).to.equal(120);
      }));

    it('takes rows that are suddenly wide, and gives their room back', () =>
      app.runAs(shop.newcomer(), async () => {
        await seedOrders(100);
        await seedWide(60);
        for (let turn = 0; turn < 3; turn++) {
          const rows = await all(app.repository(Order).stream());
          expect(rows.filter(({ comment }) => comment === 'é'.repeat(50_000))).to.have.length(60);
        }
      }));

    it('fails rather than fill the disk', () =>
      app.runAs(shop.newcomer(), async () => {
        await seedWide(100);
        const error = await rejection(all(app.repository(Order).stream()));
        expect(error.status).to.equal(503);
        expect(error.cause.message).to.include('limits.streamBytes');
      }));

    it('outlasts the limit on an idle transaction', async () => {
      const rows = app.repository(Reading).stream();
      await rows.next();
      await sleep(1200);
      expect(await all(rows)).to.have.length(3499);
    });
  });

  it('works behind PgBouncer, as a superuser that steps down', async function () {
    const url = await viaPgBouncer(programOrSkip(this, 'pgbouncer'), (await freshDatabase()).superuserUrl);
    const { app } = await serve({ schemas: [Order] }, { databases: { default: { url } } });
    const read = (tenant: number) =>
      app.runAs({ id: 'u', tenant }, async () => {
        await seedOrders(2500);
        const rows = await all(app.repository(Order).stream({ order: tenant === 1 ? 'id' : 'total' }));
        expect(rows.map(({ sysClient }) => sysClient)).to.eql(Array(2500).fill(tenant));
      });
    await Promise.all([1, 2, 3].map(read));
  });
});
