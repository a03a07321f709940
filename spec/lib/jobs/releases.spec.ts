import { expect } from 'chai';
import { AppContext, Job, Jobs, OnError, ServerApi, t } from 'corbel';
import { freshDatabase, sql } from '../../support/postgres.js';
import { eventually } from '../../support/processes.js';
import { projectFolder } from '../../support/project-folder.js';
import { serve } from '../../support/serve.js';
import { ENTRY } from './store/stored.js';

describe('a stored job that a later release cannot run', function () {
  this.timeout(120_000);

  it('is kept, listed and counted, and runs as its caller once a release fits again', async () => {
    const { url, superuserUrl } = await freshDatabase();
    const [ran, reported] = [[], []];
    async function release(inputs: Record<string, any>, role: 'web' | 'both') {
      const jobs = Object.entries(inputs).map(([name, input]) => {
        @Job({ name, input, retries: 0 })
        class Step {
          constructor(private readonly context: AppContext) {}
          run(value: unknown) {
            ran.push([name, value, this.context.currentUser.id]);
          }
        }
        return Step;
      });
      @ServerApi({ jobs })
      class Api {
        @OnError() report(_error: unknown, origin: object) {
          reported.push(origin);
        }
      }
      return { ...(await serve(Api, { jobs: { role }, databases: { default: { url } } })), jobs };
    }
    // The command's app has the class of mail, and not that of fax.
    const { corbel } = projectFolder({ 'dist/api.js': ENTRY });
    const command = async (args: string) => (await corbel(`jobs ${args}`, { DATABASE_URL: url })).stdout;

    const first = await release({ mail: t.string, fax: t.string }, 'web');
    for (const job of first.jobs)
      await first.app.runAs({ id: 'ann', tenant: 1 }, () => first.app.get(Jobs).add(job, 'hunter2'));
    await first.app.close();
    await sql(superuserUrl, `update corbel_jobs.job set created_on = now() - interval '1 hour'`);

    const second = await release({ mail: t.int32 }, 'both');
    await eventually(() => expect(reported).to.eql([{ job: 'mail' }]));
    expect((await second.get('/metrics')).text)
      .to.include('jobs_failed{name="mail"} 1')
      .and.include('jobs_due{name="fax"} 1');
    await second.app.close();
    const listed = await command('list --json');
    expect(listed).to.not.include('hunter2');
    const [fax, mail] = JSON.parse(listed).sort((a, b) => a.name.localeCompare(b.name));
    expect(fax).to.include({ state: 'waiting', hasClass: false, attempts: 0 });
    expect([mail.state, mail.error]).to.eql([
      'failed',
      'The input of the job mail does not fit its type: it must be integer.',
    ]);

    await command(`retry --id ${mail.id}`);
    await release({ mail: t.string, fax: t.string }, 'both');
    await eventually(() =>
      expect(ran.sort()).to.eql([
        ['fax', 'hunter2', 'ann'],
        ['mail', 'hunter2', 'ann'],
      ]),
    );
  });
});
