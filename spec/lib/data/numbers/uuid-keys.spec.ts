import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { db, Field, Locked, Repo, t } from 'corbel';
import { root } from '../../../support/paths.js';
import { sql } from '../../../support/postgres.js';
import { openShop, type Shop } from '../../../support/shop-rows.js';
import { project } from '../schema/project.js';

@Repo({ table: 'events' })
class Event {
  @Locked() @Field(t.uuid) id: string;
  @Field(t.int32) position: number;
}

@Repo({ table: 'older' })
class Older {
  @Locked() @Field(t.uuid) id: string;
}

const versioned = (version: number) => new RegExp(`^[0-9a-f]{8}-[0-9a-f]{4}-${version}[0-9a-f]{3}-[89ab]`);

describe('a locked UUID key', () => {
  let shop: Shop;

  before(async () => {
    const prepare = ({ url }) => sql(url, 'create table older (id uuid primary key default gen_random_uuid())');
    shop = await openShop({ schemas: [Event, Older] }, { prepare });
  });

  it('is of version 7 and sorts in the order of the inserts, however they are made', async () => {
    const events = shop.app.repository<any>(Event);
    const start = Date.now();
    await shop.alone(async () => {
      await events.insert({ position: 0 });
      await events.insertMany(Array.from({ length: 2000 }, (_, index) => ({ position: index + 1 })));
      expect((await db().save(Event, { position: 2001 })).id).to.match(versioned(7));
      await db().query('insert into events (position) select generate_series(2002, 5000)');
    });
    const rows = await events.find({ order: 'id' });
    expect(rows.map(({ position }) => position)).to.eql([...Array(5001).keys()]);
    expect(rows.filter(({ id }) => !versioned(7).test(id))).to.eql([]);
    expect(new Set(rows.map(({ id }) => id.slice(19))).size).to.equal(rows.length);
    expect(parseInt(rows[0].id.slice(0, 13).replace('-', ''), 16)).to.be.within(start, Date.now());
  });

  it('needs no migration of a table that an earlier one made with random keys', async function () {
    this.timeout(60_000);
    const { ok, write, lastMigration, files } = await project();
    const app = `import { Field, Locked, Repo, ServerApi, t } from '${pathToFileURL(join(root, 'dist/index.js'))}';
      class Event {}
      for (const decorate of [Field(t.uuid), Locked()]) decorate(Event.prototype, 'id');
      Repo()(Event);
      export class Api {}
      ServerApi({ schemas: [Event] })(Api);`;
    await ok(app, 'generate');
    const earlier = lastMigration().replace(/DEFAULT \(overlay.*::uuid/, 'DEFAULT gen_random_uuid()');
    expect(earlier).to.include('DEFAULT gen_random_uuid()');
    write(files()[0], earlier);
    expect(await ok(app, 'generate')).to.include('No changes');
  });

  it('stays random in a table that was made so', async () => {
    expect((await shop.app.repository<any>(Older).insert({})).id).to.match(versioned(4));
  });
});
