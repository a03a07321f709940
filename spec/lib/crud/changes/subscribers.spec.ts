import { EventEmitter, once } from 'node:events';
import { expect } from 'chai';
import {
  Authenticator,
  Controller,
  Crud,
  Field,
  Generated,
  Get,
  Identify,
  Job,
  Jobs,
  Post,
  Repo,
  Secured,
  Service,
  Session,
  t,
  Transactional,
  db,
  type Operation,
} from 'corbel';
import { subscribe } from '../../../support/event-source.js';
import { freshDatabase, sql } from '../../../support/postgres.js';
import { eventually } from '../../../support/processes.js';
import { QUIET, serve } from '../../../support/serve.js';
import { addNotes, ANN, EVE, inserts, Note, NoteController, openDesk, raw } from './desk.js';

const gate = new EventEmitter();
const keys = new Set<string>();
const roles = new Map<string, string[]>();

@Service()
class Callers {
  @Authenticator({ header: 'X-Api-Key' }) byKey(key: string) {
    if (key === 'broken' && !keys.has(key)) throw new Error('The list of keys is away.');
    return keys.has(key) ? { id: key, tenant: 1 } : null;
  }

  @Identify() withRoles({ id, tenant }) {
    return { id, tenant, roles: roles.get(id) ?? [] };
  }
}

@Controller({ name: 'account' })
class Account {
  @Post('/login') login(@Session() session: Session) {
    return session.login(ANN);
  }

  @Post('/logout') logout(@Session() session: Session) {
    return session.logout();
  }
}

@Controller({ name: 'held' })
@Secured()
@Crud(Note, { changes: true, operations: [] })
class Held {
  @Get('/changes') async changes(@Generated() { run }: Operation<'changes', Note>) {
    await Promise.all([once(gate, 'open'), gate.emit('reached')]);
    return run();
  }

  @Post('/connection') @Transactional() async hold() {
    await db().query('SELECT');
    await Promise.all([once(gate, 'open'), gate.emit('reached')]);
  }
}

describe('subscribers to changes', () => {
  let url: string, superuserUrl: string;
  beforeEach(async () => ({ url, superuserUrl } = await freshDatabase()));

  describe('are served as long as their credentials last:', () => {
    const open = () =>
      openDesk(
        url,
        { changes: { recheckSeconds: 1 } },
        { controllers: [NoteController, Account], services: [Callers] },
      );

    it('a token until it expires, without waiting for the next check', async () => {
      const { app, follow } = await openDesk(url, {
        changes: { recheckSeconds: 3600 },
        jwt: { ...QUIET.jwt, clockToleranceSeconds: 0 },
      });
      const authorization = `Bearer ${app.signToken(ANN, { expiresInSeconds: 3 })}`;
      const [brief, lasting] = [
        await subscribe(`${app.url}/notes/changes`, { authorization }),
        await follow('notes', ANN),
      ];
      expect(brief.status).to.equal(200);
      await brief.ended();
      await raw(url, addNotes(1));
      await lasting.until(1);
      expect((await subscribe(`${app.url}/notes/changes`, { authorization })).status).to.equal(401);
      expect(await (await follow('notes', ANN, brief.lastId)).until(1)).to.eql(['insert 1']);
    });

    it('a session until its logout on any replica', async () => {
      const [one, other] = [await open(), await open()];
      const login = async () => ({
        cookie: (await one.post('/account/login')).headers.getSetCookie()[0].split(';')[0],
      });
      const cookies = [await login(), await login()];
      const [leaving, staying] = await Promise.all(
        cookies.map((each) => subscribe(`${one.app.url}/notes/changes`, each)),
      );
      await raw(url, addNotes(1));
      await leaving.until(1);
      await other.post('/account/logout', undefined, cookies[0]);
      await leaving.ended();
      await raw(url, addNotes(2));
      expect([await staying.until(2), leaving.told]).to.eql([inserts(1, 2), ['insert 1']]);
    });

    it('a key until it is revoked, gets other roles or cannot be checked', async () => {
      const { app } = await open();
      const names = ['kept', 'revoked', 'promoted', 'broken'];
      for (const name of names) keys.add(name);
      const [kept, ...others] = await Promise.all(
        names.map((key) => subscribe(`${app.url}/notes/changes`, { 'x-api-key': key })),
      );
      expect(others.map(({ status }) => status)).to.eql([200, 200, 200]);
      keys.delete('revoked');
      keys.delete('broken');
      roles.set('promoted', ['ROLE_ADMIN']);
      for (const stream of others) await stream.ended();
      await raw(url, addNotes(1));
      expect(await kept.until(1)).to.eql(['insert 1']);
    });
  });

  it('share one connection, 1,000 of them, and each hears its own', async function () {
    this.timeout(90_000);
    const desk = await openDesk(url, { changes: { maxSubscribers: 1000 } });
    const streams = [];
    for (let first = 0; first < 1000; first += 100) {
      const callers = Array.from({ length: 100 }, (_, at) => ({ id: `u${first + at}`, tenant: 1 + (at % 2) }));
      streams.push(...(await Promise.all(callers.map((who) => desk.follow('invoices', who)))));
    }
    await raw(url, `INSERT INTO invoices SELECT n, 1 + n % 2, 'u' || n % 1000, '', '' FROM generate_series(0, 1999) n`);
    for (const [at, stream] of streams.entries())
      expect(await stream.until(2)).to.eql([`insert ${at}`, `insert ${at + 1000}`]);
    const held = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND backend_type = 'client backend' AND pid <> pg_backend_pid()`;
    // The second is the one that pruned at boot.
    await eventually(async () => expect((await sql(superuserUrl, held)).length).to.be.within(1, 2));

    const refused = await desk.follow('notes', ANN);
    expect([refused.status, refused.response.headers['retry-after']]).to.eql([503, '5']);
    streams[0].close();
    await eventually(async () => expect((await desk.follow('notes', ANN)).status).to.equal(200));
  });

  it('hear of a job’s writes once, though its first attempt failed', async () => {
    let attempts = 0;
    @Job({ name: 'add-note', retries: 1 })
    class AddNote {
      async run() {
        await db().query(addNotes(++attempts));
        if (attempts === 1) throw new Error('Not yet.');
      }
    }
    @Controller({ name: 'later' })
    @Secured()
    class Later {
      constructor(private readonly jobs: Jobs) {}
      @Post('/') add() {
        return this.jobs.add(AddNote);
      }
    }
    const desk = await openDesk(url, {}, { controllers: [NoteController, Later], jobs: [AddNote] });
    const ann = await desk.follow('notes', ANN);
    await desk.as(ANN).post('/later');
    expect(await ann.until(1)).to.eql(['insert 2']);
  });

  it('all hear a burst that is more than one turn’s worth', async () => {
    const desk = await openDesk(url);
    const streams = await Promise.all(Array.from({ length: 50 }, () => desk.follow('notes', ANN)));
    await raw(url, addNotes(1, 500));
    for (const stream of streams) expect(await stream.until(500)).to.eql(inserts(1, 500));
  });

  it('hear while a request holds the whole pool', async () => {
    const desk = await openDesk(
      url,
      { databases: { default: { url, poolSize: 1 } } },
      { controllers: [NoteController, Held] },
    );
    const eve = await desk.follow('notes', EVE);
    const [holding] = [desk.as(ANN).post('/held/connection'), await once(gate, 'reached')];
    await raw(url, addNotes(1, 1, 2));
    expect(await eve.until(1)).to.eql(['insert 1']);
    gate.emit('open');
    await holding;
  });

  it('are dropped when they stop reading, which holds back no other, and can resume', async function () {
    this.timeout(90_000);
    @Repo({ table: 'pages' })
    class Page {
      @Field(t.string, { primary: true }) path: string;
    }
    @Controller({ name: 'pages' })
    @Secured()
    @Crud(Page, { changes: true })
    class Pages {}

    const desk = await openDesk(url, { changes: { slowSeconds: 3, maxSubscribers: 2 } }, { controllers: [Pages] });
    const [slow, quick] = [await desk.follow('pages', ANN), await desk.follow('pages', ANN)];
    slow.response.pause();
    // More than the buffers of both sockets hold.
    await raw(url, `INSERT INTO pages SELECT n || repeat('x', 2000) FROM generate_series(1, 8000) n`);
    await quick.until(8000, 60_000);
    await eventually(async () => expect((await desk.follow('pages', ANN)).status).to.equal(200), 20_000);
    quick.close();
    slow.response.resume();
    await slow.ended();
    const numbers = (told: string[]) => told.map((each) => each.replace(/x+$/, ''));
    expect(slow.told.length).to.be.below(8000);
    const resumed = await eventually(async () => {
      const stream = await desk.follow('pages', ANN, slow.lastId);
      return expect(stream.status).to.equal(200) && stream;
    });
    const rest = await resumed.until(8000 - slow.told.length, 60_000);
    expect(numbers([...slow.told, ...rest])).to.eql(inserts(1, 8000));
  });

  it('get a clean end at a shutdown, even one that is just arriving', async () => {
    const { app } = await serve(
      { controllers: [NoteController, Held] },
      { databases: { default: { url } }, limits: { shutdownTimeoutMs: 600_000 } },
    );
    const follow = (name: string) =>
      subscribe(`${app.url}/${name}/changes?lastEventId=`, { authorization: `Bearer ${app.signToken(ANN)}` });
    const open = await follow('notes');
    const [arriving] = [follow('held'), await once(gate, 'reached')];
    const closing = app.close();
    await open.ended();
    gate.emit('open');
    await closing;
    await (await arriving).ended();
    expect([open.response.complete, (await arriving).response.complete]).to.eql([true, true]);
  });
});
