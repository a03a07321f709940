import { randomBytes } from 'node:crypto';
import { expect } from 'chai';
import { Allow, caller, db, Field, History, Locked, Repo, t } from 'corbel';
import { freshDatabase, sql } from '../../../support/postgres.js';
import { serve } from '../../../support/serve.js';
import { inProduction } from '../schema/project.js';
import { expectForbidden } from './office.js';

@Repo({ table: 'Odd $$ "bills"' })
@History()
@Allow(['read', 'insert', 'update'], { where: { author: caller.id } })
@Allow(['read', 'remove'], { roles: 'janitor' })
@Allow('insert', { roles: 'scanner' })
class Bill {
  @Locked() @Field(t.uuid, { primary: true }) id!: string;
  @Field(t.string, { auto: 'tenant' }) orgId!: string;
  @Field(t.int32, { auto: 'sequence' }) number!: number;
  @Field(t.string, { column: 'old' }) author!: string;
  @Field(t.dateTime, { auto: 'updatedAt' }) changedAt!: Date;
  @Field(t.dateTime, { auto: 'deletedAt', nullable: true }) goneAt!: Date | null;
  @Field({ column: 'ignored', default: '' }) memo!: string;
}

@Repo()
class Shelf {
  @Field({ primary: true }) code!: string;
  @Field(t.string, { auto: 'tenant' }) orgId!: string;
}

@Repo()
@Allow('all', { via: 'shelf' })
class Box {
  @Field(t.int32) id!: number;
  @Field(t.string, { auto: 'tenant' }) orgId!: string;
  @Field({ references: () => Shelf }) shelf!: string;
}

describe('rules with text tenants, numbers, deletedAt and history, as a role that owns nothing', () => {
  let app, bills;
  const by = (id, work, tenant = 'acme') => app.runAs({ id, tenant, roles: [id] }, work);

  before(async () => {
    const { url, superuserUrl } = await freshDatabase();
    const boot = (url) => serve({ schemas: [Bill, Box] }, { databases: { default: { url } } });
    await boot(url);
    const username = `user_${randomBytes(6).toString('hex')}`;
    await sql(
      superuserUrl,
      `create role ${username} login password 'p'; grant connect on database ${new URL(url).pathname.slice(1)} to ${username};
       grant select, insert, update, delete on all tables in schema public to ${username};
       grant usage on all sequences in schema public to ${username}`,
    );
    ({ app } = await inProduction(() => boot(Object.assign(new URL(url), { username, password: 'p' }).href)));
    bills = app.repository(Bill);
  });

  it('numbers and records rows that the caller cannot all read', async () => {
    const made = [];
    for (const [id, author] of [
      ['ann', 'ann'],
      ['bob', 'bob'],
      ['scanner', 'ann'],
    ])
      made.push(await by(id, () => bills.insert({ author })));
    expect(made.map(({ number }) => number)).to.eql([1, 2, 3]);
    const lengths = ['ann', 'bob', 'scanner'].map((id) =>
      by(id, async () => (await bills.history(made[2].id))?.length ?? 0),
    );
    expect(await Promise.all(lengths)).to.eql([1, 0, 0]);
  });

  it('tells a removal from an update by deletedAt', async () => {
    const { id } = await by('ann', () => bills.insert({ author: 'ann' }));
    await expectForbidden(by('ann', () => bills.remove(id)));
    await expectForbidden(
      by('janitor', () => db().query(`update "Odd $$ ""bills""" set gone_at = now(), ignored = 'x'`)),
    );
    expect((await by('janitor', () => bills.remove(id))).goneAt).to.be.a('date');
    await expectForbidden(by('ann', () => bills.restore(id)));
    expect((await by('janitor', () => bills.restore(id))).goneAt).to.equal(null);
  });

  it("opens a row whose via has no rules, within the row's tenant", async () => {
    const [shelves, boxes] = [app.repository(Shelf), app.repository(Box)];
    for (const tenant of ['acme', 'other']) await by('ann', () => shelves.insert({ code: 'A' }), tenant);
    await by('bob', () => boxes.insert({ id: 1, shelf: 'A' }));
    expect([await by('eve', () => boxes.count()), await by('eve', () => boxes.count(), 'other')]).to.eql([1, 0]);
  });
});
