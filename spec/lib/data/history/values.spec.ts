import { expect } from 'chai';
import { Controller, Crud, Field, History, Locked, Public, Repo, t } from 'corbel';
import fc from 'fast-check';
import { freshDatabase, sql } from '../../../support/postgres.js';
import { serve } from '../../../support/serve.js';
import { kinds } from '../repository/value-kinds.js';
import { on } from '../tenants/provider.js';

@Repo({ table: 'older' })
@History()
class Older {
  @Locked() @Field(t.int32) id!: Locked<number>;
}
for (const [name, { type }] of Object.entries(kinds)) Field(type, { nullable: true })(Older.prototype, name);

@Controller({ name: 'older' })
@Public()
@Crud(Older, { history: true })
class OlderController {}

describe('a value in a history', () => {
  let api, url;
  before(async () => {
    ({ url } = await freshDatabase());
    const columns = Object.entries(kinds).map(([name, { column }]) => `"${name}" ${column}`);
    await sql(
      url,
      `create domain price as numeric(5,2); create table older (id serial primary key, ${columns});
       alter database ${new URL(url).pathname.slice(1)} set timezone = 'America/St_Johns'`,
    );
    api = await serve({ controllers: [OlderController] }, on(url));
  });

  it('is what a GET of the row sent, for every type of field and column', async () => {
    const { id } = (await api.post('/older', {})).body;
    const expected = [];
    for (const [name, { values, narrow }] of Object.entries(kinds)) {
      let from = null;
      for (const value of [...(narrow?.held ?? fc.sample(values, { seed: 1, numRuns: 2 })), null]) {
        const { status, body } = await api.patch(`/older/${id}`, { [name]: value });
        expect(status, name).to.equal(200);
        if (JSON.stringify(body[name]) !== JSON.stringify(from)) expected.push({ [name]: { from, to: body[name] } });
        from = body[name];
      }
    }
    const { items, next } = (await api.get(`/older/${id}/history?limit=200`)).body;
    expect([items.slice(1).map(({ changes }) => changes), next]).to.eql([expected, null]);
  });

  it('keeps every digit of what other SQL stored, and can be read even if it fits no field', async () => {
    for (const [name, { special = {} }] of Object.entries(kinds)) {
      for (const [stored, exact] of Object.entries(special)) {
        const [{ id }] = await sql(url, `insert into older ("${name}") values ($1) returning id`, [stored]);
        const { status, text, body } = await api.get(`/older/${id}/history`);
        expect(status, `${name} ${stored}`).to.equal(200);
        if (exact === null) expect(body.items[0].changes[name].to).not.to.equal(null);
        else expect(text).to.include(`"${name}":{"from":null,"to":${exact === '-0' ? 0 : exact}}`);
      }
    }
  });
});
