import { expect } from 'chai';
import { afterCommit, AppContext, Field, Job, Jobs, ServerApi, Service, t } from 'corbel';
import { TestContext } from 'corbel/testing';
import { z } from 'zod';
import { afterTest } from '../../support/lifetime.js';
import { bootError, rejection } from '../../support/serve.js';
import { nested } from '../core/ledger.js';
import { does, Once, Work } from './workshop.js';

class Parcel {
  @Field(t.dateTime) at!: Date;
  @Field(t.decimal) price!: string;
  @Field(t.bigint) serial!: string;
  @Field(t.string, { hidden: true, name: 'pass_word', minLength: 2 }) password!: string;
}

let ran: unknown[];

@Job({ name: 'ship', input: Parcel })
class Ship {
  run(parcel: Parcel) {
    ran.push(parcel);
  }
}

@Job({ name: 'nightly', cron: '0 3 * * THU' })
class Nightly {
  constructor(private readonly context: AppContext) {}
  run() {
    ran.push(this.context.currentUser?.id);
  }
}

@ServerApi({ jobs: [Work, Once, Ship, Nightly] })
class Api {}

describe('Jobs.add, in a journey', () => {
  const PARCEL = { at: new Date(1e12), price: '1.10', serial: '9007199254740993', password: 'a\0\ud800' };
  let ctx: TestContext;
  let jobs: Jobs;
  const inTenant = (tenant: number, work: () => unknown) => ctx.as({ id: 'u', tenant }).run(work);
  before(async () => {
    ctx = await TestContext.start(Api);
    afterTest(() => ctx.close());
    jobs = ctx.service(Jobs);
  });
  beforeEach(() => {
    ran = [];
    does.job = (text) => ran.push(text);
  });

  it('gives run the input as it was added', async () => {
    await jobs.add(Ship, PARCEL);
    expect(await ctx.runJobs()).to.eql(['ship']);
    expect(ran[0]).to.be.instanceOf(Parcel).and.to.deep.include(PARCEL);
  });

  it('refuses what could not run, and names the cause', async () => {
    const refusals: [() => Promise<unknown>, string][] = [
      [() => jobs.add(Ship, { ...PARCEL, price: 'cheap' }), 'price is not a valid decimal'],
      [() => jobs.add(Ship, { ...PARCEL, password: 'a' }), 'pass_word'],
      // @ts-expect-error The input is required.
      [() => jobs.add(Work), 'is missing'],
      // @ts-expect-error The input has the type of run's parameter.
      [() => jobs.add(Work, 7), 'must be a string'],
      // @ts-expect-error It takes no input.
      [() => jobs.add(Nightly, {}), 'declares none'],
      [() => jobs.add(Work, 'x'.repeat(300_000)), 'the limit is 262144'],
      [() => jobs.add(class Stray extends Work {}, 'a'), 'Stray is not a job of this app'],
      [() => jobs.add(Work, 'a', { delaySeconds: NaN }), 'delaySeconds'],
      [() => jobs.add(Work, 'a', { key: '' }), 'key'],
      [() => jobs.add(Work, 'a', { delay: 1 } as object), 'no option "delay"'],
      [() => ctx.runJobs(60 as never), 'runJobs takes'],
      [() => ctx.runJobs({ seconds: 60 } as object), 'runJobs takes'],
      [() => ctx.runCron(undefined), 'undefined is not a job'],
    ];
    for (const [add, cause] of refusals) expect((await rejection(add())).message).to.include(cause);
    expect(await ctx.runJobs()).to.eql([]);
  });

  it('takes an unfit value for a bad request, since it may be the id in a path', async () => {
    const { status, errors, cause } = await rejection(jobs.add(Ship, { ...PARCEL, price: 'cheap' }));
    expect([status, errors[0].path]).to.eql([400, 'price']);
    expect(cause.message).to.include('The input of the job ship does not fit its type: price');
  });

  it('joins the transaction and its savepoints', async () => {
    const failing = (text: string) => rejection(nested(() => jobs.add(Work, text).then(() => Promise.reject(0))));
    await inTenant(1, () => failing('rolled back'));
    await inTenant(1, () => nested(() => failing('savepoint').then(() => jobs.add(Work, 'kept'))));
    await ctx.runJobs();
    expect(ran).to.eql(['kept']);
  });

  it('merges a key within a tenant and a class, and keeps the last input', async () => {
    const key = `it's \0 "k"`;
    await inTenant(1, () =>
      nested(async () => {
        for (const text of ['a', 'b']) await jobs.add(Work, text, { key });
        await jobs.add(Once, 'c', { key });
      }),
    );
    await Promise.all([1, 2, 3, 4].map(() => inTenant(2, () => nested(() => jobs.add(Work, 'd', { key })))));
    await ctx.runJobs();
    expect(ran).to.have.members(['b', 'c', 'd']);
  });

  it('runs the jobs that jobs add, and a delayed one when its time is brought forward', async () => {
    does.job = (text) => (ran.push(text), text === 'a' && afterCommit(() => jobs.add(Once, 'b')));
    await jobs.add(Work, 'a');
    await jobs.add(Work, 'later', { delaySeconds: 3600 });
    expect([await ctx.runJobs(), await ctx.runJobs({ afterSeconds: 3000 })]).to.eql([['work', 'once'], []]);
    await ctx.runJobs({ afterSeconds: 600 });
    expect(ran).to.eql(['a', 'b', 'later']);
  });

  it("throws a job's failure, and can run its retry", async () => {
    const cause = new Error('no paper');
    does.job = () => Promise.reject(cause);
    await jobs.add(Work, 'a');
    expect(await rejection(ctx.runJobs())).to.include({ message: 'The job work failed: no paper', cause });
    does.job = () => undefined;
    expect(await ctx.runJobs({ afterSeconds: 60 })).to.eql(['work']);
  });

  it('runs a cron job as cron would, and one that nobody added as nobody', async () => {
    await ctx.runCron(Nightly);
    await jobs.add(Nightly);
    await ctx.runJobs();
    expect(ran).to.eql(['cron', undefined]);
  });
});

describe('the boot of an app with jobs', () => {
  function job(options: object, run: unknown = () => undefined) {
    class Faulty {}
    Object.assign(Faulty.prototype, { run });
    Job({ name: 'faulty', ...options })(Faulty);
    return Faulty;
  }
  @Service()
  class Asks {
    constructor(readonly jobs: Jobs) {}
  }
  const mistakes: [object, string][] = [
    [{ jobs: [job({}), job({})] }, 'are both the job "faulty"'],
    [{ jobs: [job({ name: "it's" })] }, 'name cannot be'],
    [{ jobs: [job({}, null)] }, 'no run method'],
    [{ jobs: [job({}, (input) => input)] }, 'the job has no input'],
    [{ jobs: [job({ retries: -1 })] }, 'retries cannot be -1'],
    [{ jobs: [job({ retry: 1 })] }, 'no option "retry"'],
    [{ jobs: [job({ cron: '* * * * * *' })] }, 'five fields'],
    [{ jobs: [job({ cron: '61 * * * *' })] }, 'cron cannot be'],
    [{ jobs: [job({ cron: '0 0 31 2 *' })] }, 'cron cannot be'],
    [{ jobs: [job({ cron: 'H 3 * * *' })] }, 'H is another time'],
    [{ jobs: [job({ input: z.object({ n: z.number().transform((n) => n * 2) }) })] }, 'has a transform'],
    [{ jobs: [job({ input: t.object({ scan: t.file }) })] }, 'cannot store a file'],
    [{ settings: { jobs: { role: 'worker' } } }, 'would do nothing'],
    [{ jobs: [job({ cron: '0 0 * * *', timeZone: 'Mars/Olympus' })] }, 'no time zone'],
    [{ jobs: [job({ cron: '0 0 * * *', input: t.string })] }, 'cron has none to give'],
    [{ jobs: [Asks] }, 'listed as a job but is not one'],
    [{ services: [Asks] }, 'asks for Jobs'],
    [{ jobs: [job({})], settings: { jobs: { concurrency: 10 } } }, '9 connection(s) to spare'],
  ];
  it('reports each mistake', async () => {
    for (const [options, message] of mistakes) expect((await bootError(options)).message).to.include(message);
  });
});
