import { expect } from 'chai';
import { Job, ServerApi } from 'corbel';
import { freshDatabase, sql } from '../../support/postgres.js';
import { eventually } from '../../support/processes.js';
import { serve } from '../../support/serve.js';

describe('schedules', function () {
  this.timeout(90_000);
  let database: Awaited<ReturnType<typeof freshDatabase>>;
  let ran: string[];
  beforeEach(async () => {
    database = await freshDatabase();
    ran = [];
  });
  const query = (text: string) => sql(database.superuserUrl, text);
  const areStored = (expected: Record<string, string>) =>
    eventually(async () => {
      const rows = await query('select name, cron from corbel_jobs.schedule');
      expect(Object.fromEntries(rows.map(({ name, cron }) => [name, cron]))).to.eql(expected);
    }, 40_000);

  function replica(declared: Record<string, object>) {
    const jobs = Object.entries(declared).map(([name, options]) => {
      @Job({ name, ...options })
      class Tick {
        run() {
          ran.push(name);
        }
      }
      return Tick;
    });
    @ServerApi({ jobs })
    class Api {}
    return serve(Api, { databases: { default: { url: database.url } } });
  }

  it('fire by the clock of their zone, once for two replicas', async () => {
    const timeZone = 'Asia/Kathmandu';
    const [hour, minute] = new Date().toLocaleTimeString('en-GB', { timeZone }).split(':').map(Number);
    const cron = `${minute} ${hour} * * *`;
    const jobs = { zoned: { cron, timeZone }, utc: { cron } };
    const first = await replica(jobs);
    await areStored({ zoned: cron, utc: cron });
    await first.app.close();
    // As if they had been there before this minute began. A replica that has seen them new would not look again.
    await query(`update corbel_jobs.schedule set created_on = now() - interval '1 hour', sent_on = now() - interval '1 hour';
      update corbel_jobs.version set cron_on = now() - interval '1 hour'`);
    const replicas = await Promise.all([replica(jobs), replica(jobs)]);
    await eventually(() => expect(ran).to.not.be.empty, 40_000);
    const [{ at }] = await query('select now()::text as at');
    await eventually(
      async () => expect(await query(`select from corbel_jobs.version where cron_on > '${at}'`)).to.have.length(1),
      40_000,
    );
    for (const { app } of replicas) await app.close();
    expect(await query(`select name from corbel_jobs.job where name in ('zoned', 'utc')`)).to.eql([{ name: 'zoned' }]);
  });

  it('of another release or app stay while a worker renews them, and go once none does', async () => {
    const [OLD, NEW] = ['0 0 29 2 *', '1 0 29 2 *'];
    const old = await replica({ changed: { cron: OLD }, dropped: { cron: OLD } });
    await areStored({ changed: OLD, dropped: OLD });
    await replica({ changed: { cron: NEW }, added: { cron: NEW } });
    await areStored({ changed: NEW, added: NEW, dropped: OLD });

    const [{ at }] = await query('select now()::text as at');
    await eventually(
      async () =>
        expect(
          await query(`select from corbel_jobs.schedule where name = 'dropped' and updated_on > '${at}'`),
        ).to.have.length(1),
      40_000,
    );
    await old.app.close();
    expect(await query(`select name from corbel_jobs.schedule where cron = '${NEW}'`)).to.have.length(2);
    await query(`update corbel_jobs.schedule set updated_on = now() - interval '1 hour'`);
    await areStored({ changed: NEW, added: NEW });
  });
});
