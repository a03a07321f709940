import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { afterCommit, AppContext, Controller, db, Get, OnError, Post, reply, ServerApi, Service } from 'corbel';
import { TestContext } from 'corbel/testing';
import fc from 'fast-check';
import { afterTest } from '../../support/lifetime.js';
import { serveLogged } from '../../support/logged.js';
import { freshDatabase, sql } from '../../support/postgres.js';
import { eventually } from '../../support/processes.js';
import { rejection, serve } from '../../support/serve.js';
import { add, Entry, gate, independent, ledger, nested, Secret, spoilCommit, type Ledger } from './ledger.js';

describe('afterCommit', () => {
  let calls: string[];
  const note = (name: string) => afterCommit(() => calls.push(name));
  beforeEach(() => (calls = []));

  describe('in an app with a database', () => {
    let app: Ledger;
    before(async () => (app = await ledger()));
    beforeEach(() => app.clear());

    it('runs once others can see the rows, in the order of its calls', async () => {
      const seen = gate();
      const { body } = await app.run(async () => {
        note('first');
        await nested(() => add('a').then(() => note('second')));
        afterCommit(() => app.stored().then(seen.open));
        return [...calls];
      });
      expect([body, calls, await seen.opened]).to.eql([[], ['first', 'second'], ['a']]);
    });

    const failures = {
      'a throw': () => Promise.reject(new Error('no')),
      'a 4xx reply': () => reply(409, {}),
      'a commit that fails': () => spoilCommit(),
    };
    for (const [name, fail] of Object.entries(failures))
      it(`does not run after ${name}`, async () => {
        const { status } = await app.run(() => (note('lost'), fail()), '/any');
        expect(status).to.be.at.least(400);
        expect(calls).to.eql([]);
      });

    for (const path of ['/res', '/plain'])
      it(`goes by the status that ${path} writes itself, though it sent no statement`, async () => {
        await app.run((response) => (note('lost'), response.status(400).json({})), path);
        await app.run((response) => (note('kept'), response.json({})), path);
        expect(calls).to.eql(['kept']);
      });

    it('follows an independent transaction, and not the request around it', async () => {
      const { status } = await app.run(async () => {
        await independent(() => add('a').then(() => note('kept')));
        note('lost');
        throw new Error('no');
      });
      expect([status, calls]).to.eql([500, ['kept']]);
    });

    it('runs at once in a GET, and in runAs', async () => {
      app.does(() => (note('get'), calls));
      expect((await app.get('/value')).body).to.eql(['get']);
      expect(await app.job(() => (note('runAs'), [...calls]))).to.eql(['get', 'runAs']);
    });

    it('is called late by code that outlives a commit, and never by code that outlives a rollback', async () => {
      const answered = gate();
      const late = [];
      const outlive = (name: string) => add(name).then(() => late.push(answered.opened.then(() => note(name))));
      await app.run(() => outlive('kept'));
      await app.run(() => outlive('lost').then(spoilCommit));
      answered.open();
      await Promise.all(late);
      expect(calls).to.eql(['kept']);
    });

    it('acts as its caller, outside the transaction that has ended', async () => {
      const secrets = app.app.repository(Secret);
      await app.job(() => nested(() => afterCommit(() => secrets.insert({ text: 'later' }))));
      await eventually(async () => expect(await app.job(() => secrets.count())).to.equal(1));
    });

    it('runs exactly where the row beside it is kept, however savepoints nest and fail', async () => {
      const { step } = fc.letrec((tie) => ({
        step: fc.record({
          writes: fc.boolean(),
          fails: fc.boolean(),
          inner: fc.oneof({ maxDepth: 3 }, fc.constant([]), fc.array(tie('step'), { maxLength: 3 })),
        }),
      }));
      const perform = ({ writes, fails, inner }, name: string) =>
        nested(async () => {
          if (writes) await add(name).then(() => note(name));
          for (const [index, each] of inner.entries()) await perform(each, name + index);
          if (fails) throw new Error(name);
        }).catch(() => undefined);
      const property = fc.asyncProperty(fc.array(step, { maxLength: 3 }), async (inner) => {
        calls = [];
        await app.clear();
        await app.run(() => perform({ writes: false, fails: false, inner }, 'n').then(() => ({})));
        expect(calls).to.have.members(await app.stored());
      });
      await fc.assert(property, { seed: 16, numRuns: 40 });
    });
  });

  it('sends a failure to the log and to @OnError, and spares the answer and the other functions', async () => {
    const reported = [];
    @Controller({ name: '' })
    class Routes {
      @Post('/') act() {
        afterCommit(() => JSON.parse('{'));
        afterCommit(() => Promise.reject(new Error('no mail')));
        note('kept');
      }
    }
    @ServerApi({ controllers: [Routes] })
    class Api {
      @OnError() report(error: Error, { request }) {
        reported.push([error.name, request.path]);
      }
    }
    const { post, lines } = await serveLogged(Api);
    const { status, headers } = await post('/');
    expect([status < 300, calls]).to.eql([true, ['kept']]);
    await eventually(() => expect(reported.flat()).to.eql(['SyntaxError', '/', 'Error', '/']));
    const logged = lines.filter(({ msg }) => msg === 'an afterCommit function failed');
    expect(logged.map(({ requestId }) => requestId)).to.eql(Array(2).fill(headers.get('x-request-id')));
  });

  it('holds up the shutdown, with the services and the database still open', async () => {
    const released = gate();
    @Service()
    class Mailer {
      constructor(readonly app: AppContext) {}
      onStop() {
        calls.push('stopped');
        afterCommit(() =>
          db()
            .query('select pg_sleep(0.05)')
            .then(() => add('from onStop')),
        );
      }
    }
    @Controller({ name: '' })
    class Routes {
      @Get('/') act() {
        afterCommit(() =>
          released.opened.then(() => add('a')).then(() => afterCommit(() => add('b').then(() => calls.push('done')))),
        );
      }
    }
    const { url } = await freshDatabase();
    const options = { controllers: [Routes], services: [Mailer], schemas: [Entry] };
    const { app, get } = await serve(options, { databases: { default: { url } } });
    await get('/');
    const closing = app.close();
    await eventually(() => rejection(get('/health/live')));
    released.open();
    await closing;
    expect(calls).to.eql(['done', 'stopped']);
    expect(await sql(url, 'select from entries')).to.have.length(3);
  });

  it("is over when a journey's call returns", async () => {
    @Controller({ name: '' })
    class Routes {
      @Post('/') act() {
        afterCommit(() => sleep(100).then(() => calls.push('mailed')));
      }
    }
    @ServerApi({ controllers: [Routes] })
    class Api {}
    const ctx = await TestContext.start(Api);
    afterTest(() => ctx.close());
    await ctx.anonymous.post('/');
    expect(calls).to.eql(['mailed']);
  });

  it('runs at once outside any app', () => {
    note('plain');
    expect(calls).to.eql(['plain']);
  });

  it('refuses a promise in place of a function', () => {
    expect(() => afterCommit(Promise.resolve() as any)).to.throw('afterCommit takes a function');
  });
});
