import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { db, Field, Locked, Repo, t } from 'corbel';
import pg from 'pg';
import { afterTest } from '../../../support/lifetime.js';
import { root } from '../../../support/paths.js';
import { viaPgBouncer } from '../../../support/pgbouncer.js';
import { freshDatabase, sql } from '../../../support/postgres.js';
import { eventually } from '../../../support/processes.js';
import { programOrSkip } from '../../../support/programs.js';
import { rejection } from '../../../support/serve.js';
import { inProduction } from '../schema/project.js';
import { legacy, newRole, sqlIn } from './legacy.js';

const page = readFileSync(join(root, 'docs/existing-databases.md'), 'utf8');

@Repo({ table: 'invoices', managed: false })
class Invoice {
  @Locked() @Field(t.int64) id: number;
  @Field(t.int32, { auto: 'tenant' }) accountId: number;
  @Field(t.string) memo: string;
  @Field(t.dateTime, { auto: 'createdAt' }) createdAt: Date;
  @Field(t.dateTime, { auto: 'updatedAt' }) updatedAt: Date;
}

/** It knows nothing of Corbel, and inserts, updates and counts the rows of three tenants until it is stopped. */
function oldApp(url: string) {
  let [pool, written, isStopped] = [new pg.Pool({ connectionString: url }), 0, false];
  const running = (async () => {
    for (; !isStopped; written++) {
      const insert = `insert into invoices (account_id, memo, created_at, updated_at) values ($1, 'old', '2020-01-01', '2020-01-01') returning id`;
      const { rows } = await pool.query(insert, [written % 3]);
      const update = `update invoices set updated_at = '2021-01-01' where id = $1 returning updated_at::text`;
      expect((await pool.query(update, [rows[0].id])).rows).to.eql([{ updated_at: '2021-01-01 00:00:00' }]);
      expect((await pool.query(`select count(*)::int from invoices where memo = 'old'`)).rows[0].count).to.equal(
        written + 1,
      );
    }
  })();
  const stop = () => ((isStopped = true), running.finally(() => pool.ending || pool.end()));
  running.catch(() => undefined);
  afterTest(stop);
  return {
    stop,
    restart() {
      const last = pool;
      pool = new pg.Pool({ connectionString: url });
      return last.end();
    },
    /** Waits for some more rounds, and fails if one did. */
    goesOn(target = written + 3) {
      return Promise.race([running, eventually(async () => expect(written).to.be.above(target))]);
    },
  };
}

describe("the manual's way to enforced isolation", function () {
  this.timeout(60_000);

  for (const way of ['directly', 'behind PgBouncer', 'with BYPASSRLS'])
    it(`never disturbs an old app that connects ${way}`, async function () {
      const program = way === 'behind PgBouncer' && programOrSkip(this, 'pgbouncer');
      const { superuserUrl } = await freshDatabase();
      const [older, newer] = [await newRole(superuserUrl, 'old'), await newRole(superuserUrl, 'new')];
      const step = (name: string) =>
        new RegExp(`\`\`\`sql\\n-- ${name}\\n([^]*?)\`\`\``)
          .exec(page)[1]
          .replaceAll('old_app', older.name)
          .replaceAll('new_app', newer.name);
      await sql(superuserUrl, `grant create on schema public to ${older.name}`);
      const site = await legacy(step('before'), { url: older.url, superuserUrl });
      const oldUrl = program ? await viaPgBouncer(program, older.url) : older.url;
      const old = oldApp(oldUrl);
      await old.goesOn();

      if (way === 'with BYPASSRLS')
        await site.sql(/`(ALTER ROLE old_app BYPASSRLS)`/.exec(page)[1].replace('old_app', older.name));
      else {
        await site.sql(step('step 1'));
        const [{ now }] = await site.sql('select now()');
        expect((await site.sql(step('step 2')))[0].oldest).to.be.at.most(now);
        if (program) await sql(Object.assign(new URL(oldUrl), { pathname: '/pgbouncer' }).href, 'RECONNECT');
        else await old.restart();
        await eventually(async () => expect((await site.sql(step('step 2')))[0].oldest).to.be.at.least(now));
      }
      await sql(older.url, step('step 3'));

      const { mistakes } = await inProduction(() => site.refusal([Invoice], newer.url));
      expect(mistakes).to.have.length(1);
      const report = new pg.Client(older.url);
      await report.connect();
      await report.query('begin; select from invoices');
      expect((await rejection(sql(older.url, sqlIn(mistakes[0].fix)))).message).to.include('lock timeout');
      await old.goesOn();
      await report.end();
      await eventually(() => sql(older.url, sqlIn(mistakes[0].fix)));
      await old.goesOn();

      const checker = new pg.Client(newer.url);
      await checker.connect();
      afterTest(() => checker.end());
      const [set, others, reset, all] = step('step 5').trim().split('\n');
      await checker.query(set);
      expect((await checker.query(others)).rows).to.eql([{ count: '0' }]);
      await checker.query(reset);
      expect((await rejection(checker.query(all))).code).to.equal('CB001');

      const { of, by, warnings } = await site.bootLogged([Invoice], newer.url);
      expect(warnings.filter((line) => line.startsWith('Invoice'))).to.eql([]);
      expect(await by(1, () => of(Invoice).insert({ memo: 'new' }))).to.include({ accountId: 1 });
      const tenants = () => db().query('select distinct account_id from invoices');
      expect(await by(2, tenants)).to.eql([{ account_id: 2 }]);
      if (way === 'directly') expect(await (await site.boot([Invoice], older.url)).by(2, tenants)).to.have.length(1);

      await eventually(() => sql(older.url, step('back')));
      await old.goesOn();
      expect(await sql(newer.url, 'select distinct account_id from invoices')).to.have.length(3);
      await site.refusal([Invoice], newer.url);
      await old.stop();
    });
});
