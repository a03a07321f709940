import { expect } from 'chai';
import {
  Allow,
  caller,
  Controller,
  Crud,
  db,
  Field,
  Locked,
  Repo,
  Schema,
  Secured,
  t,
  TenantRow,
  Transactional,
} from 'corbel';
import fc from 'fast-check';
import { viaPgBouncer } from '../../../support/pgbouncer.js';
import { freshDatabase, managedUrl, sql } from '../../../support/postgres.js';
import { programOrSkip } from '../../../support/programs.js';
import { rejection, serve } from '../../../support/serve.js';
import { expectRefusal } from '../../../support/shop-rows.js';

@Repo('Bills $$', { table: `in'voices` })
class Invoice {
  @Locked() @Field(t.uuid) id: string;
  @Field(t.string, { auto: 'tenant', column: 'whose' }) orgId: string;
  @Field(t.int32, { auto: 'sequence', column: 'taken' }) number: number;
  @Field(t.dateTime, { auto: 'deletedAt', nullable: true }) deletedAt: Date | null;
  @Field(t.string, { unique: true, nullable: true }) code: string | null;
}

@Repo({ table: 'tickets' })
class Ticket {
  @Field(t.int64, { auto: 'sequence', primary: true }) number: number;
  @Field(t.string, { nullable: true }) note: string | null;
}

@Repo({ table: 'claims' })
@Allow('all', { where: { author: caller.id } })
class Claim {
  @Field(t.string, { auto: 'tenant' }) orgId: string;
  @Field(t.int32, { auto: 'sequence', primary: true }) number: number;
  @Field(t.string, { auto: 'createdBy' }) author: string;
}

@Controller({ name: 'invoices' })
@Secured()
@Crud(Invoice)
class InvoiceController {}

class Units {
  @Transactional({ isolation: 'REPEATABLE READ' }) async repeatable(work) {
    return work();
  }

  /** Inside another, it is a savepoint. */
  @Transactional() async atomic(work) {
    return work();
  }
}

const TABLE = `"Bills $$"."in'voices"`;
const units = new Units();
const upTo = (count: number) => Array.from({ length: count }, (_, index) => index + 1);
const undone = (work) =>
  units
    .atomic(async () => {
      await work();
      throw 'undo';
    })
    .catch((error) => expect(error).to.equal('undo'));

let tenants = 0;
const newcomer = () => ({ id: 'u1', tenant: `org "${++tenants}", {x}` });

async function open(url: string) {
  const settings = { databases: { default: { url, poolSize: 6 } } };
  const served = await serve({ controllers: [InvoiceController], schemas: [Ticket, Claim] }, settings);
  const invoices = served.app.repository<any>(Invoice);
  const stored = () => invoices.find({ order: 'id', withDeleted: true });
  return {
    ...served,
    invoices,
    run: (who, work) => served.app.runAs(who, work) as Promise<any>,
    next: async () => (await invoices.insert({})).number,
    /** In the order of the inserts, if they came one after another. */
    numbers: async () => (await stored()).map(({ number }) => number),
  };
}

describe("auto: 'sequence'", () => {
  let urls: { url: string; superuserUrl: string };
  let shop: Awaited<ReturnType<typeof open>>;
  const alone = (work) => shop.run(newcomer(), work);
  const countersOf = async (table: string) =>
    (
      await sql(
        urls.url,
        `select oid::regclass::text as name from pg_class where relname ~ '^corbel_${table}_counters_\\w{8}$'`,
      )
    )[0].name;

  before(async () => {
    urls = await freshDatabase();
    shop = await open(urls.url);
  });

  it('numbers the rows of each tenant from 1, and is locked', async () => {
    const [ann, bob] = [shop.as(newcomer()), shop.as(newcomer())];
    const numbers = [];
    for (const client of [ann, ann, bob, ann]) numbers.push((await client.post('/invoices', {})).body.number);
    expect(numbers).to.eql([1, 2, 1, 3]);
    expect((await ann.post('/invoices', { number: 9 })).status).to.equal(400);
  });

  it('leaves no gap after any mix of inserts, conflicts and rollbacks', async () => {
    const codes = fc.array(fc.constantFrom('a', 'b', 'c', null), { minLength: 1, maxLength: 5 });
    const raw = (action: string) => (list) =>
      db().query(
        `insert into ${TABLE} (code) select unnest($1::text[]) on conflict (whose, code) where deleted_at is null do ${action}`,
        [list],
      );
    const ways = {
      ifAbsent: ([code]) => shop.invoices.insertIfAbsent({ code }),
      many: (list) => shop.invoices.insertMany(list.map(() => ({}))),
      failing: () => rejection(units.atomic(() => shop.invoices.insertMany([{}, { code: 'x' }, { code: 'x' }]))),
      nothing: raw('nothing'),
      update: (list) => raw('update set code = excluded.code')([...new Set(list)]),
      saved: async (list) =>
        expect(
          (
            await db().save(
              Invoice,
              list.map(() => ({})),
            )
          )[0].number,
        ).to.be.above(0),
      undone: (list) => undone(() => raw('nothing')(list)),
    };
    const steps = fc.array(fc.tuple(fc.constantFrom(...Object.keys(ways)), codes), { maxLength: 5 });
    const property = fc.asyncProperty(fc.array(fc.tuple(steps, fc.boolean()), { maxLength: 3 }), (transactions) =>
      alone(async () => {
        for (const [list, commits] of transactions) {
          const work = async () => {
            for (const [way, given] of list) await ways[way](given);
          };
          await (commits ? units.atomic(work) : undone(work));
        }
        const count = await shop.next();
        expect(await shop.numbers()).to.eql(upTo(count));
      }),
    );
    await fc.assert(property, { seed: 3, numRuns: 40 });
  });

  it("keeps the number of a row that TypeORM's upsert updates", () =>
    alone(async () => {
      await shop.invoices.insert({ code: 'a' });
      const target = { conflictPaths: ['orgId', 'code'], indexPredicate: 'deleted_at is null' };
      await db().upsert(
        Invoice,
        [
          { code: 'a', number: 9 },
          { code: 'b', number: 9 },
        ],
        target,
      );
      expect(await shop.numbers()).to.eql([1, 2]);
    }));

  it('refuses a transaction whose snapshot another insert has overtaken', async () => {
    const ann = newcomer();
    await shop.run(ann, shop.next);
    const overtaken = async () => {
      await shop.numbers();
      await shop.as(ann).post('/invoices', {});
      await shop.next();
    };
    expect((await rejection(shop.run(ann, () => units.repeatable(overtaken)))).code).to.equal('WRITE_CONFLICT');
    expect(await shop.run(ann, shop.next)).to.equal(3);
  });

  it('never gives a number twice, though its row was removed or deleted', () =>
    alone(async () => {
      const [first] = await shop.invoices.insertMany([{}, {}, {}]);
      await shop.invoices.remove(first.id);
      await db().query(`delete from ${TABLE} where taken > 1`);
      expect(await shop.next()).to.equal(4);
      expect((await rejection(db().query(`insert into ${TABLE} (taken) values (1)`))).message).to.include('duplicate');
    }));

  it('keeps the numbers that SQL brings, and goes on after the highest', async () => {
    const [ann, bob] = [newcomer(), newcomer()];
    const rows = [
      [ann, 7],
      [bob, null],
      [ann, null],
      [ann, 3],
      [ann, null],
      [bob, 40],
      [bob, null],
      [ann, 2],
      [ann, null],
    ];
    const values = rows.map(([who, number]: any) => `('${who.tenant}', ${number})`);
    await sql(
      urls.url,
      `set corbel.tenant = '*'; set search_path = ''; insert into ${TABLE} (whose, taken) values ${values}`,
    );
    expect(await shop.run(ann, shop.numbers)).to.eql([7, 8, 3, 9, 2, 10]);
    await shop.run(bob, async () => {
      expect(await shop.numbers()).to.eql([1, 40, 41]);
      await db().query(`update ${TABLE} set taken = 50 where taken = 1`);
      await db().query(`delete from ${TABLE}`);
      expect(await shop.next()).to.equal(51);
    });
  });

  it('goes on after rows that were loaded with triggers off', async () => {
    const ann = newcomer();
    await sql(
      urls.superuserUrl,
      `set session_replication_role = replica; insert into ${TABLE} (whose, taken) values ('${ann.tenant}', 5)`,
    );
    expect(await shop.run(ann, shop.next)).to.equal(6);
  });

  it('counts rows that a rule hides from the caller', async () => {
    const { tenant } = newcomer();
    const add = (id: string) => shop.run({ id, tenant }, () => shop.app.repository<any>(Claim).insertMany([{}, {}]));
    const rows = [...(await add('ann')), ...(await add('al')), ...(await add('ann'))];
    expect(rows.map(({ number }) => number)).to.eql(upTo(6));
    expect(await shop.run({ id: 'al', tenant }, () => shop.app.repository(Claim).count())).to.equal(2);
  });

  it("keeps a tenant's counter from the others, and does not make them wait", async () => {
    const [ann, bob, counters] = [newcomer(), newcomer(), await countersOf('invoices')];
    await shop.run(ann, () =>
      units.atomic(async () => {
        await shop.invoices.insertMany([{}, {}]);
        expect((await shop.as(bob).post('/invoices', {})).body.number).to.equal(1);
      }),
    );
    await shop.run(bob, async () => {
      expect(await db().query(`table ${counters}`)).to.eql([{ tenant: bob.tenant, last: '1' }]);
      for (const text of [`truncate ${counters}`, `insert into ${TABLE} (whose) values ('${ann.tenant}')`])
        expect((await rejection(db().query(text))).driverError.code).to.equal('42501');
    });
    expect(await shop.run(ann, shop.next)).to.equal(3);
  });

  it('numbers the whole of a table that has no tenant, and can be its key', async () => {
    const tickets = shop.app.repository<any>(Ticket);
    expect((await tickets.insert({})).number).to.equal(1);
    expect((await alone(() => db().save(Ticket, { note: 'b' }))).number).to.equal(2);
    await tickets.remove(2);
    expect((await alone(() => tickets.insertMany([{}, {}]))).map(({ number }) => number)).to.eql([3, 4]);
  });

  it('works on a @Schema row, where an exhausted type is a refusal', async () => {
    @Schema('public', { table: 'notes' })
    class Note extends TenantRow {
      @Field(t.int32, { auto: 'sequence' }) number: number;
    }
    const { app } = await serve(
      { schemas: [Note] },
      { databases: { default: await freshDatabase().then(({ url }) => ({ url })) } },
    );
    await app.runAs({ id: 'u1', tenant: 1 }, async () => {
      expect((await app.repository<any>(Note).insert({})).number).to.equal(1);
      await db().query('update notes set number = 2147483647');
      await expectRefusal(app.repository<any>(Note).insert({}), 400);
    });
  });

  const ROUTES = {
    'the owner': async () => shop,
    'a superuser': async () => open((await freshDatabase()).superuserUrl),
    'a managed role': async () => open(await managedUrl((await freshDatabase()).superuserUrl)),
    PgBouncer: async (context) => open(await viaPgBouncer(programOrSkip(context, 'pgbouncer'), urls.url)),
  };
  for (const [name, opening] of Object.entries(ROUTES))
    it(`leaves no gap among concurrent inserts and rollbacks, through ${name}`, async function () {
      const { run, invoices, next, numbers } = await opening(this);
      const callers = [newcomer(), newcomer()];
      const ways = [
        next,
        () => undone(next),
        () => invoices.insertMany([{}, {}]),
        () => invoices.insertIfAbsent({ code: 'a' }),
      ];
      await Promise.all(upTo(8).flatMap(() => ways.flatMap((way) => callers.map((who) => run(who, way)))));
      for (const who of callers) expect(await run(who, numbers)).to.have.members(upTo(25));
    });
});
