import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import pg from 'pg';
import { afterTest } from '../../support/lifetime.js';
import { scratchFolder } from '../../support/paths.js';
import { viaPgBouncer } from '../../support/pgbouncer.js';
import { freshDatabase, managedUrl, sql } from '../../support/postgres.js';
import { eventually, launch } from '../../support/processes.js';
import { programOrSkip } from '../../support/programs.js';
import { SECRETS } from '../../support/replica.js';
import { gate, serializable } from '../core/ledger.js';
import { does, mark, Once, reported, Work, workshop, type Workshop } from './workshop.js';

const numbers = (count: number) => Array.from({ length: count }, (_, index) => `${1000 + index}`);

/** It leaves a test a few seconds to prepare, before the lease runs out. */
const NEARLY_SILENT = `state = 'active', heartbeat_on = now() - interval '8 seconds'`;

/** Once the lease of the only job has run out, loses a second job, and waits until that is found. */
async function outlastSearch(app: Workshop) {
  const silent = `select from corbel_jobs.job where heartbeat_on < now() - interval '12 seconds'`;
  await eventually(async () => expect(await app.query(silent)).to.have.length(1));
  await app.add(1, Once, 'lost', { delaySeconds: 3600 });
  await app.query(`update corbel_jobs.job set state = 'active', heartbeat_on = now() - interval '1 hour'
    where state = 'created'`);
  await eventually(() => expect(reported).to.not.be.empty, 25_000);
}

describe('a job that does not go well', function () {
  this.timeout(60_000);
  let app: Workshop;
  before(async () => void (app = await workshop()));
  beforeEach(() => app.reset());

  it('waits twice as long before each retry, up to an hour', async () => {
    does.job = () => Promise.reject(new Error('not yet'));
    await app.add(1, Work, 'a', { delaySeconds: 3600 });
    for (const [count, least, most] of [
      [3, 16, 32],
      [4, 32, 64],
      [20, 3600, 3600],
    ]) {
      const [{ began }] = await app.query(`update corbel_jobs.job set state = 'created', started_on = null,
        retry_limit = 30, retry_count = ${count}, start_after = now() returning now()::text as began`);
      await eventually(async () => expect(await app.states()).to.eql(['retry']));
      const [wait] = await app.query(`select extract(epoch from start_after - '${began}')::float8 as most,
        extract(epoch from start_after - now())::float8 as least from corbel_jobs.job`);
      expect(wait.most).to.be.at.least(least);
      expect(wait.least).to.be.at.most(most);
    }
  });

  it('is completed by its second attempt alone, though the first wakes while that runs', async () => {
    const attempts = [gate(), gate()];
    let started = 0;
    does.job = (_text, number = started++) => mark(`attempt ${number + 1}`).then(() => attempts[number].opened);
    await app.add(1, Work, 'a');
    await eventually(() => expect(started).to.be.above(0));
    await app.stall();
    await eventually(() => expect(started).to.equal(2), 25_000);
    const open = `select from pg_stat_activity where datname = current_database() and backend_xid is not null
      and state = 'idle in transaction'`;
    await eventually(async () => expect(await app.query(open)).to.have.length(2));
    attempts[0].open();
    await eventually(async () => expect(await app.query(open)).to.have.length(1));
    attempts[1].open();
    expect([await app.settled(), await app.marks(), reported]).to.eql([['completed'], ['attempt 2'], []]);
  });

  it('keeps its lease with no heartbeat while its transaction is serializable', async () => {
    const [started, done] = [gate(), gate()];
    does.job = async (text) => {
      await app.query(`update corbel_jobs.job set ${NEARLY_SILENT}`);
      await serializable(() => mark(text).then(() => (started.open(), done.opened)));
    };
    await app.add(1, Once, 'long');
    await started.opened;
    await outlastSearch(app);
    done.open();
    expect([await app.settled(), await app.marks()]).to.eql([['completed', 'failed'], ['long']]);
  });

  it('is recovered while a frozen worker has the row of another job locked', async () => {
    const frozen = new pg.Client(app.database.superuserUrl);
    await frozen.connect();
    afterTest(() => frozen.end());
    await app.add(1, Work, 'locked', { delaySeconds: 3600 });
    await app.query(`update corbel_jobs.job set ${NEARLY_SILENT}`);
    await frozen.query(`begin; update corbel_jobs.job set state = 'completed'`);
    await outlastSearch(app);
    await frozen.query('rollback');
  });

  it('is not taken ahead on its last attempt, which a crash would use up', async () => {
    const [idle, busy] = [[], []];
    const taken = `select data ->> 'input' as text from corbel_jobs.job where state = 'active' and retry_limit = 0`;
    const done = gate();
    does.job = (text) => (text === 'quick' ? idle.push(text) : (busy.push(text), done.opened));
    for (let count = 0; count < 100; count++)
      await app.add(1, Work, count < 60 ? 'quick' : 'last', { delaySeconds: 3600 });
    await app.query(`update corbel_jobs.job set start_after = now(),
      retry_limit = (data ->> 'input' = '"quick"')::integer`);
    await eventually(() => expect(busy).to.have.length(5));
    expect(await app.query(taken)).to.have.length(5);
    done.open();
    await app.settled();
    expect([idle.length, busy.length]).to.eql([60, 40]);
  });
});

describe('a worker that is killed', function () {
  this.timeout(120_000);

  it('leaves no write, and its job runs again at once, however long its backoff would be', async () => {
    const web = await workshop({ jobs: { role: 'web' } });
    await web.reset();
    await web.add(1, Work, 'a');
    await web.query('update corbel_jobs.job set retry_count = 20, retry_limit = 30');
    const stuck = launch(process.execPath, [fileURLToPath(new URL('stuck-worker.js', import.meta.url))], {
      cwd: scratchFolder(),
      env: { PORT: '0', CORBEL_HOST: '127.0.0.1', DATABASE_URL: web.database.url, ...SECRETS },
    });
    await stuck.waitFor(/written/, 60_000);
    stuck.child.kill('SIGKILL');
    await stuck.exit;
    await workshop({}, web.database);
    expect([await web.settled(), await web.marks(), reported]).to.eql([['completed'], ['a'], []]);
  });
});

describe('on a server whose transactions keep their snapshot by default', function () {
  this.timeout(60_000);

  it('a job completes, although it outlasts the heartbeat of another', async () => {
    const urls = await freshDatabase();
    const name = new URL(urls.url).pathname.slice(1);
    await sql(urls.url, `alter database ${name} set default_transaction_isolation = 'repeatable read'`);
    const app = await workshop({}, urls);
    await app.reset();
    const [started, done] = [gate(), gate()];
    does.job = (text) => (text === 'writes' ? mark(text).then(() => (started.open(), done.opened)) : done.opened);
    await app.add(1, Once, 'writes');
    await started.opened;
    await app.add(1, Once, 'waits');
    const beaten = `select from corbel_jobs.job where heartbeat_on > started_on and data ->> 'input' = '"waits"'`;
    await eventually(async () => expect(await app.query(beaten)).to.have.length(1), 25_000);
    done.open();
    expect([await app.settled(), await app.marks()]).to.eql([['completed', 'completed'], ['writes']]);
  });
});

describe('while Postgres drops its connections', function () {
  this.timeout(120_000);
  type Urls = Awaited<ReturnType<typeof freshDatabase>>;
  const WAYS: Record<string, (urls: Urls, context: Mocha.Context) => string | Promise<string>> = {
    'as a managed role': ({ superuserUrl }) => managedUrl(superuserUrl),
    'behind PgBouncer': ({ url }, context) => viaPgBouncer(programOrSkip(context, 'pgbouncer'), url, 8),
  };

  for (const [way, urlFor] of Object.entries(WAYS))
    it(`each job writes exactly once, ${way}`, async function () {
      const urls = await freshDatabase();
      const app = await workshop({}, { ...urls, url: await urlFor(urls, this) });
      await app.reset();
      const texts = numbers(200);
      for (const text of texts) await app.add(Number(text) % 3, Work, text, { delaySeconds: 3600 });
      let runs = 0;
      // The other slots are caught wherever they are: writing, completing or committing.
      const drop = `select pg_terminate_backend(pid) from pg_stat_activity
        where datname = current_database() and usename <> current_user`;
      does.job = (text) => mark(text).then(() => ++runs % 40 === 0 && runs <= 200 && app.query(drop));
      await app.query('update corbel_jobs.job set start_after = now(), retry_limit = 100');
      await eventually(async () => {
        await app.query(`update corbel_jobs.job set start_after = now() where state = 'retry' and start_after > now()`);
        expect(new Set(await app.states())).to.eql(new Set(['completed']));
      }, 90_000);
      expect([await app.marks(), reported]).to.eql([texts, []]);
      expect(runs).to.be.above(texts.length);
    });
});
