import { expect } from 'chai';
import { Field, Repo, t } from 'corbel';
import { sql } from '../../../support/postgres.js';
import { legacy, newRole } from '../existing/legacy.js';

@Repo({ table: 'cafes', managed: false })
class Cafe {
  @Field(t.int32, { primary: true }) id!: number;
  @Field({ search: true }) name!: string;
}

describe('search on an unmanaged table', () => {
  it('finds old rows once the printed SQL has run, and those of a role that owns nothing', async () => {
    const old = await legacy(`create table cafes (id int primary key, name text not null);
      insert into cafes values (1, 'Café Odeon')`);
    const guest = await newRole(old.superuserUrl);
    await old.sql(`grant select, insert, update, delete on cafes to ${guest.name}`);
    const [{ message }] = await old.mend([Cafe], guest.url);
    expect(message).to.include('It asks for search');

    await sql(guest.url, `insert into cafes values (2, 'Cafeteria'), (3, 'Bar')`);
    const { of, by } = await old.boot([Cafe], guest.url);
    expect((await by(1, () => of(Cafe).find({ search: 'CAFE' }))).map(({ id }) => id)).to.eql([1, 2]);
  });

  it('is refused on a view', async () => {
    const old = await legacy(`create view cafes as select 1 as id, 'a'::text as name`);
    expect((await old.refusal([Cafe])).message).to.include('cannot have search');
  });
});
