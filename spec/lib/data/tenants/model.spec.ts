// Tenants run random operations at once on a small pool. Each must get exactly what it would if it were alone.
import { expect } from 'chai';
import fc from 'fast-check';
import { db } from 'corbel';
import { sql } from '../../../support/postgres.js';
import { openShop, Order, type Shop } from '../../../support/shop-rows.js';
import { runAtOnce, scriptsOf, TenantModel } from './scripts.js';

interface Row {
  id: number;
  reference: string;
  rank: number;
  status: string;
  createdBy: string;
  updatedBy: string;
}
const FIELDS = ['id', 'reference', 'rank', 'status', 'createdBy', 'updatedBy'];
const view = (row) => row && Object.fromEntries(FIELDS.map((name) => [name, row[name]]));

class Tenant extends TenantModel<Row[]> {
  state: Row[] = [];
  readonly customerIds: number[] = [];

  constructor(
    private readonly shop: Shop,
    readonly tenant: number,
    /** The ids that every tenant has been given, so that operations aim at the others' rows too. */
    private readonly known: { orders: number[]; customers: number[] },
  ) {
    super();
  }

  private get live() {
    return this.state.filter(({ status }) => status !== 'deleted');
  }

  private isTaken(reference: string, except?: Row) {
    return this.live.some((row) => row.reference === reference && row !== except);
  }

  private added({ id }, { reference, rank, user }) {
    this.known.orders.push(id);
    this.state.push({ id, reference, rank, status: 'active', createdBy: user, updatedBy: user });
    return this.state.at(-1);
  }

  async run(step) {
    const id = this.known.orders.at(-1 - (step.pick % this.known.orders.length)) ?? 0;
    const row = this.live.find((each) => each.id === id);
    await this.shop.app.runAs({ id: step.user, tenant: this.tenant }, () => this[step.name]({ ...step, id, row }));
  }

  async insert(step) {
    const { reference, rank, pick } = step;
    const customerId = this.known.customers[pick] ?? null;
    const result = await this.shop.orders.insert({ reference, rank, customerId }).catch(({ status }) => status);
    if (this.isTaken(reference)) expect(result).to.equal(409);
    else if (customerId !== null && !this.customerIds.includes(customerId)) expect(result).to.equal(400);
    else expect(view(result)).to.deep.equal(this.added(result, step));
  }

  async insertMany(step) {
    const rows = [step.reference, step.other].map((reference) => ({ reference, rank: step.rank }));
    const result = await this.shop.orders.insertMany(rows).catch(({ status }) => status);
    if (step.reference === step.other || rows.some(({ reference }) => this.isTaken(reference)))
      expect(result).to.equal(409);
    else
      expect(result.map(view)).to.deep.equal(rows.map((row, index) => this.added(result[index], { ...step, ...row })));
  }

  async get({ id, row }) {
    expect(view(await this.shop.orders.get(id))).to.deep.equal(row ?? null);
  }

  async update({ id, row, reference, user }) {
    const result = await this.shop.orders.update(id, { reference }).then(view, ({ status }) => status);
    if (row && this.isTaken(reference, row)) expect(result).to.equal(409);
    else expect(result).to.deep.equal(row ? Object.assign(row, { reference, updatedBy: user }) : null);
  }

  async patch({ rank, user }) {
    const matching = this.live.filter((row) => row.rank > rank);
    expect(await this.shop.orders.patch({ rank: { gt: rank } }, { rank })).to.equal(matching.length);
    for (const row of matching) Object.assign(row, { rank, updatedBy: user });
  }

  async remove({ id, row, user }) {
    expect(view(await this.shop.orders.remove(id))).to.deep.equal(
      row ? Object.assign(row, { status: 'deleted', updatedBy: user }) : null,
    );
  }

  async page() {
    const first = await this.shop.orders.page({ order: 'rank', limit: 2 });
    const rest = first.next ? (await this.shop.orders.page({ order: 'rank', cursor: first.next })).items : [];
    expect([...first.items, ...rest].map(view)).to.deep.equal(this.live.toSorted((a, b) => a.rank - b.rank));
  }

  async entities() {
    expect((await db().find(Order, { order: { id: 'ASC' } })).map(view)).to.deep.equal(this.state);
  }

  async rawSelect() {
    expect(await db().query('select id, rank from orders order by id')).to.deep.equal(
      this.state.map(({ id, rank }) => ({ id, rank })),
    );
  }

  async rawInsert(step) {
    const text = 'insert into orders (reference, rank) values ($1, $2) on conflict do nothing returning id';
    const rows = await db().query(text, [step.reference, step.rank]);
    expect(rows).to.have.length(this.isTaken(step.reference) ? 0 : 1);
    if (rows[0]) this.added(rows[0], step);
  }

  async rawUpdateAll({ user }) {
    expect((await db().query('update orders set rank = rank + 1'))[1]).to.equal(this.state.length);
    for (const row of this.state) Object.assign(row, { rank: row.rank + 1, updatedBy: user });
  }

  async rawDelete({ id }) {
    const kept = this.state.filter((row) => row.id !== id);
    expect((await db().query('delete from orders where id = $1', [id]))[1]).to.equal(this.state.length - kept.length);
    this.state = kept;
  }

  async rawInsertForAnother() {
    const work = db().query(`insert into orders (reference, sys_client) values ('planted', $1)`, [this.tenant + 1]);
    expect(await work.catch(({ code }) => code)).to.equal('42501');
  }

  async rawFailure() {
    expect(
      await db()
        .query('select 1 / 0')
        .catch(({ code }) => code),
    ).to.equal('22012');
  }

  async withoutTenant() {
    const work = this.shop.app.runAs({ id: 'nobody' }, () =>
      db().query(`insert into orders (reference) values ('stray')`),
    );
    expect(await work.catch(({ code }) => code)).to.equal('CB001');
  }
}

const reference = fc.constantFrom(...'abcdefgh');
const script = scriptsOf(
  `insert insert insertMany get update patch remove page entities
  rawSelect rawInsert rawUpdateAll rawDelete rawInsertForAnother rawFailure withoutTenant`,
  { user: fc.constantFrom('u1', 'u2'), pick: fc.nat(7) },
  { reference, other: reference, rank: fc.nat(3) },
  25,
);

for (const role of ['owner', 'superuser'] as const) {
  describe(`four tenants at once on two connections, as ${role}`, function () {
    this.timeout(120_000);

    it('each see and change exactly what a model of their own rows says', async () => {
      const shop = await openShop({}, { role, poolSize: 2 });
      await fc.assert(
        fc.asyncProperty(fc.array(script, { minLength: 4, maxLength: 4 }), async (scripts) => {
          const known = { orders: [], customers: [] };
          const tenants = scripts.map(() => new Tenant(shop, shop.newcomer().tenant, known));
          for (const { tenant, customerIds } of tenants) {
            const { id } = await shop.app.runAs({ id: 'u1', tenant }, () => shop.customers.insert({ name: 'same' }));
            for (const ids of [customerIds, known.customers]) ids.push(id);
          }
          await runAtOnce(tenants, scripts);

          const stored = await sql(
            shop.superuserUrl,
            `select sys_client as tenant, id, reference, rank, status, created_by as "createdBy", updated_by as "updatedBy"
             from orders where sys_client >= $1 order by sys_client, id`,
            [tenants[0].tenant],
          );
          expect(stored).to.deep.equal(
            tenants.flatMap(({ tenant, state }) => state.map((row) => ({ tenant, ...row }))),
          );
        }),
        { seed: 4, numRuns: 15, endOnFailure: true },
      );
    });
  });
}
