// Callers of text tenants run random operations at once. Each must get exactly what the rules give them, and every
// committed change, and no other, must be in the history.
import { expect } from 'chai';
import fc from 'fast-check';
import { Allow, caller, db, Field, History, Locked, Repo, t, type Repository } from 'corbel';
import type { App } from 'corbel';
import { AWKWARD_NAMES } from '../../../support/named-tenants.js';
import { viaPgBouncer } from '../../../support/pgbouncer.js';
import { freshDatabase, managedUrl, sql } from '../../../support/postgres.js';
import { programOrSkip } from '../../../support/programs.js';
import { serve } from '../../../support/serve.js';
import { runAtOnce, scriptsOf, TenantModel } from './scripts.js';

@Repo({ table: 'invoices' })
@History()
@Allow('all', { roles: 'ROLE_ADMIN' })
@Allow(['read', 'insert', 'update'], { where: { author: caller.id } })
@Allow('read', { where: { team: caller.claim('team') } })
class Invoice {
  @Locked() @Field(t.uuid, { primary: true }) id!: Locked<string>;
  @Field(t.string, { auto: 'tenant' }) org!: Locked<string>;
  @Field(t.int32, { auto: 'sequence' }) number!: Locked<number>;
  @Field(t.string, { auto: 'createdBy' }) author!: Locked<string>;
  @Field(t.dateTime, { auto: 'deletedAt' }) gone!: Locked<Date | null>;
  @Field({ unique: 'ignoreCase' }) memo!: string;
  @Field(t.string, { nullable: true }) team!: string | null;
  @Field(t.int32) rank!: number;
}

@Repo({ table: 'lines' })
@Allow('all', { via: 'invoiceId' })
class Line {
  @Locked() @Field(t.int32) id!: Locked<number>;
  @Field(t.string, { auto: 'tenant' }) org!: Locked<string>;
  @Field(t.uuid, { references: () => Invoice, onDelete: 'cascade' }) invoiceId!: string;
}

const TEAMS = ['a', 'a,"b"}'];
const CALLERS = [
  { id: 'ann', claims: { team: TEAMS[0] } },
  { id: "o'b", claims: { team: TEAMS[1] }, roles: ['x,ADMIN', '{ADMIN}'] },
  { id: 'Ann' },
  { id: 'boss', roles: ['admin'] },
];
const NO_ROW = '00000000-0000-7000-8000-000000000000';

const isAdmin = (who) => who.id === 'boss';
const mayUpdate = (who, row) => isAdmin(who) || row.author === who.id;
const mayRead = (who, row) => mayUpdate(who, row) || row.team === who.claims?.team;

const view = (row) => {
  if (!row) return row;
  const { id, number, author, memo, team, rank, gone } = row;
  return { id, number, author, memo, team, rank, gone: Boolean(gone) };
};
/** What the work gives, or else the status or the SQLSTATE with which it is refused. */
const outcome = (work: Promise<any>, read = (result) => result) =>
  work.then(read, (error) => error.status ?? error.code ?? Promise.reject(error));

class Tenant extends TenantModel<{ rows: any[]; lines: any[]; entries: any[]; lastNumber: number }> {
  state = { rows: [], lines: [], entries: [], lastNumber: 0 };
  private readonly invoices: Repository<Invoice>;

  constructor(
    private readonly app: App,
    readonly tenant: string,
    /** The ids that every tenant has been given, so that operations aim at the others' rows too. */
    private readonly known: string[],
  ) {
    super();
    this.invoices = app.repository(Invoice);
  }

  async run(step) {
    const { who, pick } = step;
    const own = this.state.rows.map(({ id }) => id);
    const id = (pick === 0 ? this.known.at(-1) : own[pick % own.length]) ?? NO_ROW;
    const seen = this.state.rows.filter((row) => mayRead(who, row));
    const live = seen.filter(({ gone }) => !gone);
    const [any, row] = [seen, live].map((rows) => rows.find((each) => each.id === id));
    await this.app.runAs({ ...who, tenant: this.tenant }, () => this[step.name]({ ...step, id, seen, live, any, row }));
  }

  private isTaken(memo: string, except?) {
    return this.state.rows.some((row) => !row.gone && row !== except && row.memo.toLowerCase() === memo.toLowerCase());
  }

  private added({ id }, { who, memo, team, rank }) {
    const row = { id, number: ++this.state.lastNumber, author: who.id, memo, team, rank, gone: false };
    this.known.push(id);
    this.state.rows.push(row);
    this.state.entries.push({ id, operation: 'insert', by: who.id, rank: { from: null, to: rank } });
    return row;
  }

  private changed(who, row, changes) {
    const rank = (changes.rank ?? row.rank) === row.rank ? undefined : { from: row.rank, to: changes.rank };
    const operation = changes.gone ? 'remove' : 'update';
    if (Object.keys(changes).some((name) => changes[name] !== row[name]))
      this.state.entries.push({ id: row.id, operation, by: who.id, rank });
    return Object.assign(row, changes);
  }

  async insert(step) {
    const { memo, team, rank } = step;
    const result = await outcome(this.invoices.insert({ memo, team, rank }), view);
    expect(result).to.deep.equal(this.isTaken(memo) ? 409 : this.added(result, step));
  }

  async insertIfAbsent(step) {
    const { memo, team, rank } = step;
    const result = view(await this.invoices.insertIfAbsent({ memo, team, rank }));
    expect(result).to.deep.equal(this.isTaken(memo) ? null : this.added(result, step));
  }

  async rawInsert(step) {
    const text = 'insert into invoices (memo, team, rank) values ($1, $2, $3) on conflict do nothing returning *';
    const [result] = await db().query(text, [step.memo, step.team, step.rank]);
    expect(view(result)).to.deep.equal(this.isTaken(step.memo) ? undefined : this.added(result, step));
  }

  async get({ id, row }) {
    expect(view(await this.invoices.get(id))).to.deep.equal(row ?? null);
  }

  async update({ who, id, row, memo, rank }) {
    const result = await outcome(this.invoices.update(id, { memo, rank }), view);
    if (!row) expect(result).to.equal(null);
    else if (!mayUpdate(who, row)) expect(result).to.equal(403);
    else expect(result).to.deep.equal(this.isTaken(memo, row) ? 409 : this.changed(who, row, { memo, rank }));
  }

  async patch({ who, live, rank }) {
    const matching = live.filter((row) => row.rank > rank);
    const isAllowed = matching.every((row) => mayUpdate(who, row));
    const result = await outcome(this.invoices.patch({ rank: { gt: rank } }, { rank }));
    expect(result).to.equal(isAllowed ? matching.length : 403);
    if (isAllowed) for (const row of matching) this.changed(who, row, { rank });
  }

  async remove({ who, id, row }) {
    const result = await outcome(this.invoices.remove(id), view);
    expect(result).to.deep.equal(!row ? null : isAdmin(who) ? this.changed(who, row, { gone: true }) : 403);
  }

  async restore({ who, id, any }) {
    const result = await outcome(this.invoices.restore(id), view);
    if (!any?.gone) expect(result).to.equal(null);
    else if (!isAdmin(who)) expect(result).to.equal(403);
    else expect(result).to.deep.equal(this.isTaken(any.memo) ? 409 : this.changed(who, any, { gone: false }));
  }

  async page({ live }) {
    const options = { order: 'number', include: { lines: { count: Line } } } as const;
    const first = await this.invoices.page({ ...options, limit: 2 });
    const rest = first.next ? (await this.invoices.page({ ...options, cursor: first.next })).items : [];
    expect([...first.items, ...rest].map((row) => [view(row), row.lines])).to.deep.equal(
      live.map((row) => [row, this.state.lines.filter(({ invoiceId }) => invoiceId === row.id).length]),
    );
  }

  async entities({ seen }) {
    expect((await db().find(Invoice, { order: { number: 'ASC' } })).map(view)).to.deep.equal(seen);
  }

  async rawUpdateAll({ who, seen }) {
    const isAllowed = seen.every((row) => mayUpdate(who, row));
    const result = await outcome(db().query('update invoices set rank = 9'), ([, count]) => count);
    expect(result).to.equal(isAllowed ? seen.length : '42501');
    if (isAllowed) for (const row of seen) this.changed(who, row, { rank: 9 });
  }

  async rawGiveAway({ who, id, any }) {
    const result = await outcome(db().query(`update invoices set author = 'Ann' where id = $1`, [id]), ([, n]) => n);
    const isAllowed = any && mayUpdate(who, any) && mayUpdate(who, { author: 'Ann' });
    expect(result).to.equal(!any ? 0 : isAllowed ? 1 : '42501');
    if (isAllowed) this.changed(who, any, { author: 'Ann' });
  }

  async rawDelete({ who, id, any }) {
    const result = await outcome(db().query('delete from invoices where id = $1', [id]), ([, count]) => count);
    expect(result).to.equal(!any ? 0 : isAdmin(who) ? 1 : '42501');
    if (result !== 1) return;
    const { state } = this;
    state.rows = state.rows.filter((row) => row !== any);
    state.lines = state.lines.filter(({ invoiceId }) => invoiceId !== id);
    state.entries.push({ id, operation: 'remove', by: who.id, rank: { from: any.rank, to: null } });
  }

  async addLine({ who, id, any }) {
    const result = await outcome(this.app.repository(Line).insert({ invoiceId: id }));
    if (any && mayUpdate(who, any)) this.state.lines.push({ id: result.id, invoiceId: id });
    else expect(result).to.equal(403);
  }

  async rawLines({ seen }) {
    expect(await db().query('select id, invoice_id as "invoiceId" from lines order by id')).to.deep.equal(
      this.state.lines.filter(({ invoiceId }) => seen.some(({ id }) => id === invoiceId)),
    );
  }

  async history({ id, any }) {
    const entries = await this.invoices.history(id);
    expect(entries.map(({ operation, by, changes: { rank } }) => ({ id, operation, by, rank }))).to.deep.equal(
      any ? this.state.entries.filter((entry) => entry.id === id) : [],
    );
  }

  async rawHistory({ seen }) {
    const [{ count }] = await db().query('select count(*)::int from corbel_history_invoices');
    expect(count).to.equal(this.state.entries.filter((entry) => seen.some(({ id }) => id === entry.id)).length);
    await outcome(db().query('delete from corbel_history_invoices'));
  }
}

const script = scriptsOf(
  `insert insert insertIfAbsent rawInsert get update update patch remove restore page entities rawUpdateAll rawGiveAway
  rawDelete addLine addLine rawLines history history rawHistory`,
  { who: fc.constantFrom(...CALLERS), pick: fc.nat(5) },
  { memo: fc.constantFrom(...'abcdeABéÉ'), team: fc.constantFrom(null, ...TEAMS), rank: fc.nat(3) },
  35,
);

for (const [role, isPooled] of [
  ['owner', false],
  ['superuser', false],
  ['owner', true],
  ['managed role', true],
] as const) {
  describe(`rules and history in text tenants, as ${role}${isPooled ? ' behind PgBouncer' : ''}`, function () {
    this.timeout(120_000);

    it('give each caller exactly what a model says', async function () {
      const pgbouncer = isPooled && programOrSkip(this, 'pgbouncer');
      const { url: owner, superuserUrl } = await freshDatabase();
      const direct = role === 'owner' ? owner : role === 'superuser' ? superuserUrl : await managedUrl(superuserUrl);
      const url = isPooled ? await viaPgBouncer(pgbouncer, direct) : direct;
      const { app } = await serve({ schemas: [Line] }, { databases: { default: { url, poolSize: isPooled ? 4 : 2 } } });
      const names = [...AWKWARD_NAMES];

      await fc.assert(
        fc.asyncProperty(fc.array(script, { minLength: 4, maxLength: 4 }), async (scripts) => {
          const known = [];
          const tenants = scripts.map(() => new Tenant(app, names.shift(), known));
          await runAtOnce(tenants, scripts);
          for (const { tenant, state } of tenants) {
            const rows = await sql(superuserUrl, 'select * from invoices where org = $1 order by number', [tenant]);
            expect(rows.map(view)).to.deep.equal(state.rows);
            const recorded = 'select count(*)::int from corbel_history_invoices where tenant = $1';
            expect(await sql(superuserUrl, recorded, [tenant])).to.deep.equal([{ count: state.entries.length }]);
          }
        }),
        { seed: role.length + Number(isPooled), numRuns: 8, endOnFailure: true },
      );
    });
  });
}
