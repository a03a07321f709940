import { expect } from 'chai';
import { Controller, Crud, db, Field, Get, History, Repo, Schema, Secured, t, TenantRow } from 'corbel';
import { freshDatabase, sql } from '../../../support/postgres.js';
import { bootError, rejection, serve } from '../../../support/serve.js';
import { nested } from '../../core/ledger.js';
import { on } from '../tenants/provider.js';
import { Account, ALL, ANN, API, BOB, operations, Plan, Reading, Slug } from './rows.js';

describe('@History()', () => {
  let api, database, accounts, slugs;
  const as = (who, work) => api.app.runAs(who, work);
  const raw = (who, text, values?) => as(who, () => db().query(text, values));
  const add = (fields = {}) => as(ANN, () => accounts.insert({ name: 'a', ...fields }));
  const targets = async (who, key) =>
    (await as(who, () => slugs.history(key))).map(({ changes }) => changes.target?.to);

  before(async () => {
    database = await freshDatabase();
    api = await serve(API, { ...on(database.url), limits: { rows: 60 } });
    [accounts, slugs] = [api.app.repository(Account), api.app.repository(Slug)];
  });

  it('records who did what and when, whatever sent the SQL', async () => {
    const started = Date.now();
    const row = await add({ balance: '1.50' });
    await as({ id: 'cy', tenant: 1 }, () => db().update(Account, row.id, { name: 'b' }));
    await raw(ALL, 'update accounts set balance = 1.500 where id = $1', [row.id]);
    await as(ANN, () => accounts.remove(row.id));
    await as(ANN, () => accounts.restore(row.id));
    await sql(database.url, `set corbel.tenant = '1'; update accounts set balance = null where id = ${row.id}`);

    const entries = await as(ANN, () => accounts.history(row.id));
    const inserted = {
      id: row.id,
      status: 'active',
      tags: {},
      sysDetail: {},
      createdBy: 'ann',
      createdAt: row.createdAt.toISOString(),
      sysClient: 1,
      display_name: 'a',
      balance: '1.50',
    };
    expect(entries.map(({ operation, by, changes }) => [operation, by, changes])).to.eql([
      ['insert', 'ann', Object.fromEntries(Object.entries(inserted).map(([name, to]) => [name, { from: null, to }]))],
      ['update', 'cy', { display_name: { from: 'a', to: 'b' } }],
      ['update', 'desk', { balance: { from: '1.50', to: '1.500' } }],
      ['remove', 'ann', { status: { from: 'active', to: 'deleted' } }],
      ['update', 'ann', { status: { from: 'deleted', to: 'active' } }],
      ['update', new URL(database.url).username, { balance: { from: '1.500', to: null } }],
    ]);
    for (const { at } of entries) expect(at.getTime()).to.be.within(started, Date.now());
  });

  it('records nothing of an update that changes nothing, or that is rolled back', async () => {
    const { id } = await add();
    await as({ id: 'cy', tenant: 1 }, () => accounts.update(id, { name: 'a' }));
    await rejection(
      as(ANN, () => nested(() => accounts.update(id, { name: 'b' }).then(() => db().query('select 1 / 0')))),
    );
    expect(operations(await as(ANN, () => accounts.history(id)))).to.eql(['insert']);
  });

  it('stores no hidden value, however deep it lies', async () => {
    const login = (secret) => ({ kind: 'login', user: 'u', secret, fallbacks: [{ user: 'v', secret }] });
    const { id } = await add({ password: 'SECRET1', ways: { a: login('SECRET2'), b: { kind: 'open', url: 'x' } } });
    const sent = (await api.as(ANN).get(`/accounts/${id}`)).body.ways;
    await as(ANN, () => accounts.update(id, { password: 'SECRET3' }));
    await as(ANN, () => accounts.update(id, { ways: { a: login('SECRET4'), b: { kind: 'open', url: 'x' } } }));
    for (const unfit of [[login('SECRET5')], { a: { ...login('SECRET6'), kind: 'other' } }, { a: 'SECRET7' }])
      await raw(ANN, 'update accounts set ways = $2::text::jsonb where id = $1', [id, JSON.stringify(unfit)]);

    const entries = await as(ANN, () => accounts.history(id));
    expect(entries).to.have.length(6);
    expect(entries[0].changes.ways.to).to.eql(sent);
    expect([entries[1].changes, entries[2].changes]).to.eql([{}, {}]);
    expect(JSON.stringify(await sql(database.superuserUrl, 'table corbel_history_accounts'))).not.to.match(
      /secret|password/i,
    );
  });

  it('serves pages under the roles of get, and 404 where get would', async () => {
    const { id } = await add();
    for (const name of 'bcde') await api.as(ANN).patch(`/accounts/${id}`, { display_name: name });
    const path = `/accounts/${id}/history`;
    const pages = [];
    for (let cursor = ''; cursor !== null;) {
      const { body } = await api.as(ANN).get(`${path}?limit=2${cursor && `&cursor=${cursor}`}`);
      pages.push(body.items.map(({ changes }) => changes.display_name.to).join(''));
      cursor = body.next;
    }
    expect(pages).to.eql(['ab', 'cd', 'e']);
    const status = async (who, query = '') => (await api.as(who).get(path + query)).status;
    for (const query of [
      '?limit=0',
      '?limit=201',
      '?cursor=x',
      `?cursor=${Buffer.from('history 99999999999999999999').toString('base64url')}`,
    ])
      expect(await status(ANN, query), query).to.equal(400);
    expect([(await api.get(path)).status, await status({ ...ANN, roles: [] }), await status(BOB)]).to.eql([
      401, 403, 404,
    ]);
    await api.as(ANN).delete(`/accounts/${id}`);
    expect(await status(ANN)).to.equal(404);
    expect(operations(await as(ANN, () => accounts.history(id))).at(-1)).to.equal('remove');
  });

  it('has the roles of a method that takes the place of get', async () => {
    @Controller({ name: 'accounts' })
    @Secured()
    @Crud(Account, { history: true })
    class Overriding {
      @Get('/<id>')
      @Secured('ROLE_AUDITOR')
      one(id: number) {
        return { id };
      }
    }
    const other = await serve({ ...API, controllers: [Overriding] }, on(database.url));
    const path = `/accounts/${(await add()).id}/history`;
    expect((await other.as(ANN).get(path)).status).to.equal(403);
    expect((await other.as({ ...ANN, roles: ['ROLE_AUDITOR'] }).get(path)).status).to.equal(200);
  });

  it('is typed in the document', async () => {
    const { paths, components } = (await api.get('/openapi.json')).body;
    const { responses, parameters } = paths['/accounts/{id}/history'].get;
    expect(parameters.map(({ name }) => name)).to.eql(['id', 'limit', 'cursor']);
    expect(responses).to.include.keys('200', '403', '404');
    expect(components.schemas.RowHistoryEntry.required).to.eql(['operation', 'by', 'at', 'changes']);
  });

  it('throws where it would have to cut the list short', async () => {
    const { id } = await add();
    await raw(
      ANN,
      `do $$ begin for n in 1..59 loop update accounts set balance = n where id = ${id}; end loop; end $$`,
    );
    expect(await as(ANN, () => accounts.history(id))).to.have.length(60);
    await as(ANN, () => accounts.update(id, { name: 'b' }));
    expect((await rejection(as(ANN, () => accounts.history(id)))).code).to.equal('TOO_MANY_ROWS');
    expect((await as(ANN, () => accounts.historyPage(id))).items).to.have.length(50);
  });

  it("keeps apart two tenants' rows with one key, and a deleted row from the next with its key", async () => {
    await as(ANN, () => slugs.insert({ slug: 'k', target: 'first' }));
    await as(BOB, () => slugs.insert({ slug: 'k', target: 'theirs' }));
    await as(ANN, () => slugs.remove('k'));
    expect(await targets(ANN, 'k')).to.eql([]);
    await as(ANN, () => slugs.insert({ slug: 'k', target: 'second' }));
    expect([await targets(ANN, 'k'), await targets(BOB, 'k')]).to.eql([['second'], ['theirs']]);
    expect(await raw(ANN, `select operation from corbel_history_slugs where row_key = 'k'`)).to.have.length(1);
    expect(await targets(ALL, { org: 1, slug: 'k' })).to.eql(['first', null, 'second']);

    await raw(
      ANN,
      `do $$ begin update slugs set target = 'third'; delete from slugs; insert into slugs (slug, target) values ('k', 'fourth'); end $$`,
    );
    expect(await targets(ANN, 'k')).to.eql(['fourth']);
  });

  it('closes the history of a row that was deleted unrecorded, when its key is taken', async () => {
    await as(ANN, () => slugs.insert({ slug: 'lost', target: 'old' }));
    await sql(database.superuserUrl, `set session_replication_role = replica; delete from slugs where slug = 'lost'`);
    await as(ANN, () => slugs.insert({ slug: 'lost', target: 'new' }));
    expect(await targets(ANN, 'lost')).to.eql(['new']);
  });

  it('follows a row to a new key and a new tenant', async () => {
    await as(ANN, () => slugs.insert({ slug: 'from', target: 'moved' }));
    await raw(ANN, `update slugs set slug = 'to' where slug = 'from'`);
    await as(ANN, () => slugs.insert({ slug: 'from', target: 'other' }));
    expect([await targets(ANN, 'to'), await targets(ANN, 'from')]).to.eql([['moved', undefined], ['other']]);
    await raw(ALL, `update slugs set org = 2 where slug = 'to'`);
    expect([await targets(ANN, 'to'), await targets(BOB, 'to')]).to.eql([[], ['moved', undefined, undefined]]);
  });

  it('takes a key of several columns, awkward names, and any settings of the session', async () => {
    const readings = api.app.repository(Reading);
    const key = { sensor: '{a,"b"} \\', at: new Date('2030-03-04T05:06:07.089Z') };
    await as(ANN, () => readings.insert({ ...key, value: 1 }));
    await sql(
      database.url,
      `set timezone = 'Asia/Kathmandu'; set datestyle = 'SQL, DMY'; set extra_float_digits = -3;
       update "Odd $$ schema"."a table with a name that is long, and has ""quotes"" and $$ in it"
       set changed = 0.1::float8 + 0.2::float8, gone_at = '2031-01-02 03:04:05Z'`,
    );
    const [, { operation, changes }] = await as(BOB, () => readings.history(key));
    expect([operation, changes]).to.eql([
      'remove',
      { [`it's $$ \\`]: { from: 1, to: 0.1 + 0.2 }, goneAt: { from: null, to: '2031-01-02T03:04:05.000Z' } },
    ]);
    expect(await as(ALL, () => readings.eraseHistory(key))).to.equal(2);
  });

  it("shows a shared row's history to every tenant", async () => {
    const plans = api.app.repository(Plan);
    const { id } = await as(ANN, () => plans.insert({ name: 'free' }));
    expect(operations(await as(BOB, () => plans.history(id)))).to.eql(['insert']);
    expect(operations(await plans.history(id))).to.eql(['insert']);
  });

  it('erases one row, only across tenants and only for the tenant that is named', async () => {
    const [{ id }, other] = [await add(), await add()];
    expect((await rejection(as(ANN, () => accounts.eraseHistory(id, { tenant: 1 })))).status).to.equal(403);
    expect((await rejection(as(ALL, () => accounts.eraseHistory(id)))).message).to.include('needs the option tenant');
    expect(await as(ALL, () => accounts.eraseHistory(id, { tenant: 2 }))).to.equal(0);
    await raw(ANN, 'delete from accounts where id = $1', [id]);
    expect(operations(await as(ALL, () => accounts.history(id)))).to.eql(['insert', 'remove']);
    expect(await as(ALL, () => accounts.eraseHistory(id, { tenant: 1 }))).to.equal(2);
    expect(await as(ALL, () => accounts.history(id))).to.eql([]);
    expect(await as(ANN, () => accounts.history(other.id))).to.have.length(1);

    for (const who of [ANN, BOB]) await as(who, () => slugs.insert({ slug: 'shared', target: who.id }));
    await as(ALL, () => slugs.eraseHistory('shared', { tenant: 1 }));
    expect([await targets(ANN, 'shared'), await targets(BOB, 'shared')]).to.eql([[], ['bob']]);
  });

  it('reports mistakes in its declaration', async () => {
    @Schema()
    class Plain extends TenantRow {}
    @Controller({ name: 'plain' })
    @Secured()
    @Crud(Plain, { history: true })
    class PlainController {}
    @Repo()
    @History()
    class Keyless {
      @Field(t.string) text!: string;
    }
    @Repo()
    @History()
    class Token {
      @Field(t.string, { primary: true, hidden: true }) token!: string;
    }
    const { message } = await bootError({ controllers: [PlainController], schemas: [Keyless, Token] });
    expect(message)
      .to.include('Add @History() to Plain')
      .and.include('needs a row with a key')
      .and.include('Token.token');
  });
});
