import { Allow, caller, Controller, db, Field, Job, Jobs, OnError, Post, Schema, Secured, ServerApi } from 'corbel';
import { t, TenantRow, type SettingsInput } from 'corbel';
import { freshDatabase, sql } from '../../support/postgres.js';
import { eventually } from '../../support/processes.js';
import { serve } from '../../support/serve.js';

@Schema('public', { table: 'marks' })
export class Mark extends TenantRow {
  @Field(t.string) text!: string;
}

@Schema('public', { table: 'plans' })
@Allow('all', { where: { team: caller.claim('org.team') } })
export class Plan extends TenantRow {
  @Field(t.string) team!: string;
}

export const mark = (text: string) => db().query('insert into marks (text) values ($1)', [text]);

/** What the jobs and the route do. A test sets them. */
export const does = { job: (_text: string): unknown => undefined, route: (_jobs: Jobs): unknown => undefined };
export const reported: { error: any; origin: any }[] = [];

class Step {
  run(text: string) {
    return does.job(text);
  }
}
@Job({ name: 'work', input: t.string, retries: 1 })
export class Work extends Step {}
@Job({ name: 'once', input: t.string, retries: 0 })
export class Once extends Step {}
@Job({ name: 'brief', input: t.string, retries: 0, timeoutSeconds: 1 })
export class Brief extends Step {}

@Controller({ name: '' })
@Secured()
class Routes {
  constructor(private readonly jobs: Jobs) {}
  @Post('/do') async act(): Promise<void> {
    await does.route(this.jobs);
  }
}

@ServerApi({ controllers: [Routes], jobs: [Work, Once, Brief], schemas: [Mark, Plan] })
export class Api {
  @OnError() report(error: unknown, origin: object) {
    reported.push({ error, origin });
  }
}

const STALL = `create or replace function stall() returns trigger language plpgsql as
    $$ begin new.heartbeat_on := now() - interval '1 hour'; return new; end $$;
  create trigger stall before update on corbel_jobs.job_common
    for each row when (new.retry_count = 0) execute function stall();
  update corbel_jobs.job set heartbeat_on = null where state = 'active'`;

export async function workshop(settings: SettingsInput = {}, database?: { url: string; superuserUrl: string }) {
  database ??= await freshDatabase();
  const served = await serve(Api, { ...settings, databases: { default: { url: database.url } } });
  const query = (text: string) => sql(database.superuserUrl, text);
  const jobs = served.app.get(Jobs);
  const states = async () => (await query('select state from corbel_jobs.job order by 1')).map(({ state }) => state);
  return {
    ...served,
    database,
    query,
    jobs,
    states,
    add: (tenant: number, job: typeof Work, text: string, options?: object) =>
      served.app.runAs({ id: 'u', tenant }, () => jobs.add(job, text, options)),
    marks: async () => (await query('select text from marks order by 1')).map(({ text }) => text),
    /** Waits until no job waits or runs. */
    settled: () =>
      eventually(async () => {
        const now = await states();
        if (now.some((state) => !['completed', 'failed'].includes(state))) throw new Error(`The jobs are ${now}.`);
        return now;
      }, 25_000),
    /** Until the next reset, no heartbeat of a first attempt has any effect. */
    stall: () => query(STALL),
    async reset() {
      await query('drop function if exists stall cascade');
      await query('delete from corbel_jobs.job; delete from marks');
      reported.length = 0;
      does.job = mark;
    },
  };
}
export type Workshop = Awaited<ReturnType<typeof workshop>>;
