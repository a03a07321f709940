import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { afterCommit, AppContext, db, Job, ServerApi } from 'corbel';
import { capturedLog, LOGGING } from '../../support/logged.js';
import { freshDatabase, sql } from '../../support/postgres.js';
import { eventually } from '../../support/processes.js';
import { serve } from '../../support/serve.js';
import { gate, independent, serializable } from '../core/ledger.js';
import { Brief, does, mark, Once, Plan, reported, Work, workshop, type Workshop } from './workshop.js';

const ANN = { id: 'ann', tenant: 1, roles: ['clerk'], claims: { org: { team: 'red', phone: '555' } } };

describe('a worker', () => {
  let app: Workshop;
  let lines: any[];
  before(async () => {
    lines = capturedLog();
    app = await workshop({ ...LOGGING, limits: { handlerTimeoutMs: 1500 } });
  });
  beforeEach(() => app.reset());

  it('runs a job as its caller, with the claims that rules name and no others', async () => {
    await app.query(`insert into plans (team, sys_client) values ('red', 1), ('blue', 1), ('red', 2)`);
    let seen;
    does.route = (jobs) => jobs.add(Work, 'a');
    does.job = async () => {
      const context = app.app.express.locals.corbel as AppContext;
      context.log.warn('in the job');
      seen = [{ ...context.currentUser }, await app.app.repository(Plan).count()];
    };
    const { headers } = await app.as(ANN).post('/do');
    await app.settled();
    expect(seen).to.eql([{ ...ANN, claims: { org: { team: 'red' } } }, 1]);
    const [{ id }] = await app.query('select id from corbel_jobs.job');
    const line = lines.find(({ msg }) => msg === 'in the job');
    expect(line).to.include({ job: 'work', jobId: id, requestId: headers.get('x-request-id'), user: 'ann', tenant: 1 });
  });

  it('rolls a failed attempt back, and keeps only the writes of the one that completes', async () => {
    const followed = [];
    let attempt = 0;
    does.job = async (text) => {
      if (text === 'child') return mark(text);
      const number = ++attempt;
      await mark(`own ${number}`);
      await independent(() => mark(`independent ${number}`));
      await app.jobs.add(Once, 'child');
      afterCommit(() => followed.push(number));
      if (number === 1) throw new Error('not yet');
    };
    await app.add(1, Work, 'a');
    expect(await app.settled()).to.eql(['completed', 'completed']);
    expect(await app.marks()).to.eql(['child', 'independent 1', 'independent 2', 'own 2']);
    expect([followed, reported]).to.eql([[2], []]);
  });

  it('keeps a job that has no retry left, and reports it', async () => {
    const error = new Error('a NUL \0 and half a pair \ud800');
    does.job = () => Promise.reject(error);
    await app.add(1, Once, 'a');
    expect(await app.settled()).to.eql(['failed']);
    await eventually(() => expect(reported).to.eql([{ error, origin: { job: 'once' } }]));
  });

  it('reports a last attempt that stalled, once, and drops its writes when it wakes', async () => {
    const [started, woken] = [gate(), gate()];
    does.job = (text) => mark(text).then(() => (started.open(), woken.opened));
    await app.add(1, Once, 'a');
    await started.opened;
    await app.stall();
    await eventually(() => expect(reported).to.have.length(1), 25_000);
    woken.open();
    await eventually(() => expect(lines.map(({ msg }) => msg)).to.include("a job is no longer this worker's"));
    expect([await app.marks(), await app.states(), reported.length]).to.eql([[], ['failed'], 1]);
    expect(reported[0].error.message).to.include('died or stalled');
  });

  it("lets a job idle past a request's limit, in any isolation, but not past its own", async () => {
    does.job = (text) => serializable(() => mark(text).then(() => sleep(3500)));
    await Promise.all([app.add(1, Once, 'slow'), app.add(1, Brief, 'late')]);
    expect(await app.settled()).to.eql(['completed', 'failed']);
    expect(await app.marks()).to.eql(['slow']);
    expect(reported[0].error.message).to.include('The job brief did not answer within 1000 ms');
  });

  it('leaves a new job that does not fit for another release, and fails an old one', async () => {
    await app.add(1, Once, 'a', { delaySeconds: 60 });
    await app.query(`update corbel_jobs.job set data = data || '{"input":"7"}', start_after = now()`);
    const stored = () => app.query('select state, retry_count, output is not null as seen from corbel_jobs.job');
    await eventually(async () => expect(await stored()).to.eql([{ state: 'created', retry_count: 0, seen: true }]));
    await app.query(`update corbel_jobs.job set created_on = now() - interval '1 hour', start_after = now()`);
    expect(await app.settled()).to.eql(['failed']);
    await eventually(() => expect(reported[0].error.message).to.include('does not fit its type'));
  });

  it('does not lose work that is added while its key runs, or while its transaction is open', async () => {
    const [started, done] = [gate(), gate()];
    does.job = (text) => mark(text).then(() => (started.open(), done.opened));
    await app.add(1, Work, 'first', { key: 'k' });
    await started.opened;
    await app.add(1, Work, 'second', { key: 'k', delaySeconds: 0.3 });
    does.route = (jobs) => jobs.add(Work, 'third', { key: 'k' }).then(() => sleep(1000));
    await app.as(ANN).post('/do');
    done.open();
    await app.settled();
    expect(await app.marks()).to.include.members(['first', 'third']);
  });

  it("runs another tenant's job, and requests, while one tenant's slow jobs fill every slot", async () => {
    const done = gate();
    let running = 0;
    does.job = (text) => mark(text).then(() => text === 'slow' && (running++, done.opened));
    for (let count = 0; count < 12; count++) await app.add(1, count % 2 ? Work : Once, 'slow');
    await eventually(() => expect(running).to.equal(5));
    does.route = (jobs) => jobs.add(Work, 'other');
    expect((await app.as({ id: 'bo', tenant: 2 }).post('/do')).status).to.be.below(300);
    await eventually(async () => expect(await app.marks()).to.eql(['other']));
    expect(running).to.equal(5);
    done.open();
    await app.settled();
  });
});

describe('replicas', () => {
  it('share a backlog, run each job once, and do not keep another tenant behind it', async () => {
    const web = await workshop({ jobs: { role: 'web' } });
    await web.reset();
    const order = [];
    does.job = (text) => (order.push(text), mark(text));
    await web.app.runAs({ id: 'u', tenant: 1 }, async () => {
      for (let count = 0; count < 300; count++) await web.jobs.add(Work, `${count}`);
    });
    await web.add(2, Work, 'other tenant');
    await web.add(1, Once, 'other class');
    expect(order).to.eql([]);
    const [worker] = await Promise.all([1, 2].map(() => workshop({ jobs: { role: 'worker' } }, web.database)));
    await web.settled();
    expect([order.length, new Set(await web.marks()).size]).to.eql([302, 302]);
    for (const text of ['other tenant', 'other class']) expect(order.indexOf(text), text).to.be.below(100);
    const statuses = [worker.as(ANN).post('/do'), worker.get('/health/ready'), worker.get('/metrics')];
    expect((await Promise.all(statuses)).map(({ status }) => status)).to.eql([404, 200, 200]);
  });

  it('do not read a whole backlog for each job, when it comes after a quiet time', async () => {
    const app = await workshop();
    await app.reset();
    await app.query('alter table corbel_jobs.job_common set (autovacuum_enabled = off)');
    await app.add(1, Work, 'model', { delaySeconds: 3600 });
    let ran = 0;
    does.job = () => ran++;
    const work = async (count: number) => {
      ran = 0;
      await app.query(`insert into corbel_jobs.job select copy.* from generate_series(1, ${count}) n, corbel_jobs.job,
        jsonb_populate_record(job, jsonb_build_object('id', gen_random_uuid(), 'n', n, 'start_after', now())) copy
        where job.start_after > now()`);
      await eventually(() => expect(ran).to.equal(count), 25_000);
    };
    await app.query('vacuum analyze corbel_jobs.job_common');
    await work(60);
    await work(1500);
    await app.app.close();
    // A connection hands in its counts when it ends.
    const connected = 'select from pg_stat_activity where datname = current_database() and usename <> current_user';
    await eventually(async () => expect(await app.query(connected)).to.eql([]));
    const [{ read }] = await app.query(
      `select seq_tup_read::integer as read from pg_stat_user_tables where relname = 'job_common'`,
    );
    expect(read).to.be.below(1500 * 100);
  });

  it('finish their jobs at a shutdown, and hand back those that take too long', async () => {
    const app = await workshop({ limits: { shutdownTimeoutMs: 1500 } });
    await app.reset();
    const closing = gate();
    let running = 0;
    does.job = (text) => mark(text).then(() => (running++, text === 'quick' ? closing.opened : gate().opened));
    await Promise.all([app.add(1, Once, 'quick'), app.add(1, Once, 'endless')]);
    await eventually(() => expect(running).to.equal(2));
    await Promise.all([app.app.close(), sleep(100).then(closing.open)]);
    expect([await app.marks(), await app.states(), reported]).to.eql([['quick'], ['created', 'completed'], []]);
  });

  it('fire a missed cron time once, as the system caller, and leave no stale schedule', async () => {
    const callers = [];
    function apiWith(options: object) {
      @Job({ name: 'yearly', ...options })
      class Yearly {
        constructor(private readonly context: AppContext) {}
        async run() {
          const [{ tenant }] = await db().query(`select current_setting('corbel.tenant') as tenant`);
          callers.push([this.context.currentUser.id, tenant]);
        }
      }
      @ServerApi({ jobs: [Yearly] })
      class Api {}
      return Api;
    }
    const { url, superuserUrl } = await freshDatabase();
    const boot = (options: object) => serve(apiWith(options), { databases: { default: { url } } });
    const isStored = (expected: object[]) =>
      eventually(async () =>
        expect(await sql(superuserUrl, 'select cron, timezone from corbel_jobs.schedule')).to.eql(expected),
      );
    const yearly = { cron: '0 0 1 1 *', timeZone: 'Europe/Oslo' };
    const replicas = [await boot(yearly), await boot(yearly)];
    await isStored([{ cron: yearly.cron, timezone: 'Europe/Oslo' }]);
    await sql(
      superuserUrl,
      `update corbel_jobs.schedule set created_on = '2020-01-02', sent_on = '2020-01-02';
       update corbel_jobs.version set cron_on = '2020-01-02'`,
    );
    await eventually(() => expect(callers).to.eql([['cron', '*']]), 20_000);
    for (const { app } of replicas) await app.close();
    expect(await sql(superuserUrl, `select from corbel_jobs.job where name = 'yearly'`)).to.have.length(1);
    await boot({ cron: '0 0 2 1 *' });
    await isStored([{ cron: '0 0 2 1 *', timezone: 'UTC' }]);
    await boot({});
    await isStored([]);
  });
});
