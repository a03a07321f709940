import { expect } from 'chai';
import { afterCommit, Allow, AppContext, caller, Controller, Field, Get, History, InjectRepo, Job } from 'corbel';
import { Jobs, OnError, Post, Repository, Schema, ServerApi, t, TenantRow, type Locked } from 'corbel';
import { TestContext } from 'corbel/testing';
import { afterTest } from '../../support/lifetime.js';
import { rejection } from '../../support/serve.js';

@Schema('public', { table: 'tickets' })
@History()
@Allow('all', { where: { createdBy: caller.id } })
@Allow('read', { roles: 'ROLE_AUDITOR' })
class Ticket extends TenantRow {
  @Field(t.int32, { auto: 'sequence' }) number!: Locked<number>;
  @Field(t.string) text!: string;
}

let does: (tickets: Repository<Ticket>, context: AppContext) => unknown;
const reported = [];

@Job({ name: 'act', retries: 1, cron: '0 3 * * *' })
class Act {
  constructor(
    @InjectRepo(Ticket) private readonly tickets: Repository<Ticket>,
    private readonly context: AppContext,
  ) {}
  run() {
    return does(this.tickets, this.context);
  }
}

@Controller({ name: '' })
class Public {
  constructor(private readonly jobs: Jobs) {}
  @Post('/act') async post(): Promise<void> {
    await this.jobs.add(Act);
  }
  @Get('/act') async get(): Promise<void> {
    await this.jobs.add(Act);
  }
}

@ServerApi({ controllers: [Public], jobs: [Act] })
class Api {
  constructor(private readonly context: AppContext) {}
  @OnError() report(error: Error, origin: object) {
    reported.push([error.message, origin, this.context.currentUser?.id]);
  }
}

describe('the caller of a job', () => {
  const [ANN, BO] = [
    { id: 'ann', tenant: 1 },
    { id: 'bo', tenant: 1 },
  ];
  let ctx: TestContext;
  beforeEach(async () => {
    ctx = await TestContext.start(Api, { settings: { log: { level: 'silent' } } });
    afterTest(() => ctx.close());
    reported.length = 0;
  });
  async function inJobOf<T>(who: typeof ANN & { roles?: string[] }, work: (tickets: Repository<Ticket>) => Promise<T>) {
    let result: T;
    does = async (tickets) => (result = await work(tickets));
    await ctx.as(who).run(() => ctx.service(Jobs).add(Act));
    await ctx.runJobs();
    return result;
  }
  const texts = async (tickets: Repository<Ticket>) => (await tickets.find()).map(({ text }) => text);

  it('is the author of its rows and their history, and a failed attempt spends no number', async () => {
    await rejection(
      inJobOf(ANN, (tickets) => tickets.insert({ text: 'lost' }).then(() => Promise.reject(new Error()))),
    );
    const ticket = await inJobOf(ANN, (tickets) => tickets.insert({ text: 'kept' }));
    expect(ticket).to.include({ number: 1, createdBy: 'ann', sysClient: 1 });
    expect(await inJobOf({ id: 'cy', tenant: 2 }, (tickets) => tickets.insert({ text: 'a' }))).to.include({
      number: 1,
    });
    const history = await ctx.as(ANN).repository(Ticket).history(ticket.id);
    expect(history.map(({ operation, by }) => [operation, by])).to.eql([['insert', 'ann']]);
  });

  it('is bound by the rules, with their roles, and cron is not', async () => {
    const { id } = await ctx.as(ANN).repository(Ticket).insert({ text: 'of ann' });
    await ctx.as({ id: 'ann', tenant: 2 }).repository(Ticket).insert({ text: 'elsewhere' });
    expect(await inJobOf(ANN, texts)).to.eql(['of ann']);
    expect(await inJobOf(BO, texts)).to.eql([]);
    const auditor = { ...BO, roles: ['auditor'] };
    expect(await inJobOf(auditor, texts)).to.eql(['of ann']);
    await inJobOf(auditor, (tickets) => tickets.update(id, { text: 'changed' }).catch(() => undefined));
    let seen;
    does = async (tickets) => (seen = await texts(tickets));
    await ctx.runCron(Act);
    expect(seen).to.have.members(['of ann', 'elsewhere']);
  });

  it('is nobody for a public route, so that the job sees no tenant', async () => {
    await ctx.as(ANN).repository(Ticket).insert({ text: 'of ann' });
    const seen = [];
    does = async (tickets, { currentUser }) => seen.push([currentUser, (await rejection(texts(tickets))).code]);
    await ctx.anonymous.post('/act');
    await ctx.anonymous.get('/act');
    await ctx.runJobs();
    expect(seen).to.eql(Array(2).fill([undefined, 'TENANT_REQUIRED']));
  });

  it('also acts in afterCommit, whose failure is reported and does not repeat the job', async () => {
    let seen;
    await inJobOf(ANN, async (tickets) => {
      await tickets.insert({ text: 'once' });
      afterCommit(async () => {
        seen = await texts(tickets);
        throw new Error('no cache');
      });
    });
    expect(await ctx.runJobs({ afterSeconds: 60 })).to.eql([]);
    expect([seen, reported]).to.eql([['once'], [['no cache', { job: 'act' }, 'ann']]]);
  });

  it('also acts in @OnError, which hears only of the last attempt', async () => {
    await rejection(inJobOf(ANN, () => Promise.reject(new Error('no paper'))));
    expect(reported).to.eql([]);
    await rejection(ctx.runJobs({ afterSeconds: 60 }));
    expect(reported).to.eql([['no paper', { job: 'act' }, 'ann']]);
  });
});
