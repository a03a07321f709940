import { expect } from 'chai';
import { postgresProxy } from '../../../support/postgres-proxy.js';
import { freshDatabase, sql } from '../../../support/postgres.js';
import { eventually } from '../../../support/processes.js';
import { projectFolder } from '../../../support/project-folder.js';
import { serve } from '../../../support/serve.js';
import { Api, ENTRY, FAILED, store } from './stored.js';

const on = (url: string) => ({ databases: { default: { url } } });

describe('corbel jobs', function () {
  this.timeout(60_000);
  let url: string, superuserUrl: string;
  let jobs: (args: string) => Promise<{ code: number; output: string; stdout: string }>;
  const states = async () =>
    (await sql(superuserUrl, 'select group_id, state::text from corbel_jobs.job order by 1, 2')).map(
      ({ group_id, state }) => `${group_id} ${state}`,
    );

  before(async () => {
    ({ url, superuserUrl } = await freshDatabase());
    const { corbel } = projectFolder({ 'dist/api.js': ENTRY });
    jobs = (args) => corbel(`jobs ${args}`, { DATABASE_URL: url });
    expect((await jobs('list')).output).to.include('no tables for jobs');
    await (await serve(Api, on(url))).app.close();
  });
  beforeEach(() => sql(superuserUrl, 'delete from corbel_jobs.job'));

  it('lists by state, name and tenant, and keeps stored text as text', async () => {
    const message = 'a\u001b[2J\u009b\u202e\nb';
    const [failed] = await store(superuserUrl, { ...FAILED, output: `'${JSON.stringify({ message })}'` });
    const [orphan] = await store(superuserUrl, { name: `'gone'`, group_id: `'none'` });
    await store(superuserUrl, { state: `'completed'` });
    const { stdout } = await jobs('list');
    expect(stdout.trim().split('\n')).to.have.length(3);
    expect(stdout).to.match(new RegExp(`${failed} +mail +failed +1 +3 +\\S+ +a\ufffd\\[2J\ufffd\ufffd b\n`));
    expect(stdout).to.match(new RegExp(`${orphan} +gone +waiting +none +0 .*no class has this name`));
    const json = await jobs('list --state failed --name mail --tenant 1 --json');
    expect(json.stdout).to.match(/^[ -~\n]+$/);
    expect(JSON.parse(json.stdout).map(({ id, error }) => [id, error])).to.eql([[failed, message]]);
    expect((await jobs(`--tenant 1'--`)).stdout).to.equal('No job matches.\n');
    expect((await jobs('list --limit 1')).output).to.include('raise --limit');
  });

  it('retries failed jobs by id or by name, all or none, and runs none', async () => {
    const [first] = await store(superuserUrl, { ...FAILED, group_id: 'n', start_after: 'now()' }, 3);
    const [waiting] = await store(superuserUrl, { group_id: `'4'` });
    const refused = await jobs(`retry --id ${first} --id ${waiting}`);
    expect(refused).to.include({ code: 1, output: `corbel: No failed job matches ${waiting}. Nothing was changed.\n` });
    expect((await jobs(`retry --id ${first}`)).output).to.equal('Retrying 1 failed job(s).\n');
    expect(await states()).to.eql(['1 retry', '2 failed', '3 failed', '4 created']);
    await jobs('retry --name mail');
    expect(await states()).to.eql(['1 retry', '2 retry', '3 retry', '4 created']);
  });

  it('discards failed jobs, waiting ones only when told to, and never a running one', async () => {
    for (const columns of [FAILED, {}, { state: `'active'` }]) await store(superuserUrl, columns);
    for (const args of ['discard', 'discard --id 7', 'discard --name mail --state running'])
      expect((await jobs(args)).code, args).to.equal(2);
    await jobs('discard --name mail');
    expect(await states()).to.eql(['1 active', '1 created']);
    await jobs('discard --tenant 1 --state waiting');
    expect(await states()).to.eql(['1 active']);
  });
});

describe('stored jobs in a running app', function () {
  this.timeout(60_000);

  it('are removed a day after they completed, and otherwise kept', async () => {
    const { url, superuserUrl } = await freshDatabase();
    await (await serve(Api, on(url))).app.close();
    const ago = (time: string) => ({ completed_on: `now() - interval '${time}'` });
    await store(superuserUrl, { state: `'completed'`, ...ago('25 hours') }, 5001);
    const kept = [
      ...(await store(superuserUrl, { state: `'completed'`, ...ago('23 hours') })),
      ...(await store(superuserUrl, { ...FAILED, ...ago('10 years') })),
    ];
    await serve(Api, on(url));
    await eventually(async () =>
      expect((await sql(superuserUrl, 'select id from corbel_jobs.job limit 3')).map(({ id }) => id)).to.have.members(
        kept,
      ),
    );
  });

  it('are counted by name in /metrics, which still answers when Postgres is away', async () => {
    const { url, superuserUrl } = await freshDatabase();
    const proxy = postgresProxy();
    const settings = on(await proxy.via(url));
    const [first, second] = [await serve(Api, settings), await serve(Api, settings)];
    await store(superuserUrl, { ...FAILED, group_id: 'n' }, 3);
    await store(superuserUrl, { state: `'retry'` });
    // No worker takes a job that is blocked.
    await store(superuserUrl, { start_after: `now() - interval '100 s'`, blocked: 'true' }, 2);
    const { text } = await first.get('/metrics');
    expect(text.split('\n')).to.include.members([
      'jobs_due{name="mail"} 2',
      'jobs_delayed{name="mail"} 1',
      'jobs_running{name="mail"} 0',
      'jobs_retrying{name="mail"} 1',
      'jobs_failed{name="mail"} 3',
      'jobs_counted 1',
    ]);
    expect(Number(/^jobs_oldest_due_seconds.* (.+)/m.exec(text)[1])).to.be.within(100, 200);

    proxy.freeze();
    const away = await second.get('/metrics');
    proxy.cut();
    expect(away.status).to.equal(200);
    expect(away.text).to.include('jobs_counted 0').and.include('process_cpu').and.not.include('jobs_due{');
  });
});
