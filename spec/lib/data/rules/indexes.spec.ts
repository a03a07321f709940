import { expect } from 'chai';
import { db } from 'corbel';
import { sql } from '../../../support/postgres.js';
import { ANN, openOffice } from './office.js';

describe('a repository under an owner rule', () => {
  it("reads the caller's rows through an index, and few others", async () => {
    const { by, rows, superuserUrl } = await openOffice();
    await sql(
      superuserUrl,
      `insert into invoices (org_id, owner) select 1, case n % 200 when 0 then 'ann' else 'user ' || n % 200 end from generate_series(1, 20000) n;
       insert into lines (org_id, invoice_id) select 1, id from invoices; analyze`,
    );
    const readSoFar = async () => {
      const [{ count }] = await db().query(
        'select sum(seq_tup_read + idx_tup_fetch)::int as count from pg_stat_xact_user_tables',
      );
      return count;
    };
    const rowsReadBy = (work) =>
      by(ANN, () =>
        db().transaction(async () => {
          const before = await readSoFar();
          await work();
          return (await readSoFar()) - before;
        }),
      );

    // Often enough for Postgres to settle on a plan for all callers.
    for (let round = 0; round < 8; round++) {
      expect(await rowsReadBy(() => rows.invoices.get(200))).to.be.within(1, 5);
      expect(await rowsReadBy(() => rows.invoices.page({ limit: 20 }))).to.be.within(20, 25);
      expect(await rowsReadBy(() => rows.lines.get(200))).to.be.within(2, 10);
      expect(await rowsReadBy(() => rows.lines.page({ limit: 50 }))).to.be.within(50, 500);
    }
  });
});
