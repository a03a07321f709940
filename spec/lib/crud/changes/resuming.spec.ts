import { expect } from 'chai';
import fc from 'fast-check';
import { subscribe } from '../../../support/event-source.js';
import { capturedLog, LOGGING } from '../../../support/logged.js';
import { postgresProxy } from '../../../support/postgres-proxy.js';
import { freshDatabase, sql } from '../../../support/postgres.js';
import { eventually } from '../../../support/processes.js';
import { addNotes, ADMIN, ANN, begin, EVE, inserts, openDesk, raw, type Desk } from './desk.js';

describe('a stream of changes', () => {
  let url: string, superuserUrl: string, desk: Desk;
  beforeEach(async () => {
    ({ url, superuserUrl } = await freshDatabase());
    desk = await openDesk(url);
  });

  /** Boots a replica, which prunes as it starts, once every entry is too old. */
  async function pruneAll() {
    await sql(superuserUrl, `UPDATE corbel_changes SET changed_at = now() - interval '25 hours'`);
    // An open transaction anywhere on the server spares what came after it.
    await eventually(async () => {
      await (await openDesk(url)).app.close();
      expect(await raw(url, `SELECT FROM corbel_changes WHERE operation <> 'prune'`)).to.eql([]);
    }, 25_000);
  }

  it('does not wait for an open transaction, and tells of it when it commits', async () => {
    const ann = await desk.follow('notes', ANN);
    const [late, undone] = [await begin(url, addNotes(1)), await begin(url, addNotes(2))];
    await raw(url, addNotes(3));
    expect(await ann.until(1)).to.eql(['insert 3']);
    const meanwhile = ann.lastId;
    await undone.query('ROLLBACK');
    await late.query(`${addNotes(4)}; COMMIT`);
    await raw(url, addNotes(5));
    expect(await ann.until('insert 5')).to.eql(['insert 3', 'insert 1', 'insert 4', 'insert 5']);
    const resumed = await (await openDesk(url)).follow('notes', ANN, meanwhile);
    expect(await resumed.until('insert 5')).to.eql(['insert 1', 'insert 4', 'insert 5']);
  });

  it('resumes on another replica from any event, whatever the order of commits', async () => {
    const other = await openDesk(url);
    const ann = await desk.follow('notes', ANN);
    const writers = await Promise.all([0, 1, 2, 3].map(() => begin(url, 'SELECT')));
    const steps = fc.sample(fc.tuple(fc.nat(3), fc.constantFrom('', '', 'COMMIT', 'COMMIT', 'ROLLBACK')), {
      seed: 16,
      numRuns: 50,
    });
    const pending: string[][] = writers.map(() => []);
    const committed: string[] = [];
    for (const [id, [at, ending]] of steps.entries()) {
      await writers[at].query(`${addNotes(id)}; ${ending && `${ending}; BEGIN`}`);
      pending[at].push(`insert ${id}`);
      const ended = ending ? pending[at].splice(0) : [];
      if (ending === 'COMMIT') committed.push(...ended);
      if (id % 5 === 0) await ann.until(committed.length);
    }
    const told = await ann.until(committed.length);
    expect(told).to.have.members(committed);
    const resumed = await Promise.all(ann.events.map(({ id }) => other.follow('notes', ANN, id)));
    await Promise.all(resumed.map((stream, at) => stream.until(told.length - at)));
    await raw(url, addNotes(99));
    for (const [at, stream] of resumed.entries())
      expect(await stream.until('insert 99')).to.have.members([...told.slice(at), 'insert 99']);
  });

  it('pages through a large transaction that commits late, and resumes in the middle of it', async () => {
    const ann = await desk.follow('notes', ANN);
    const late = await begin(url, addNotes(1, 2000));
    // The rest of its entries are more than one page's span of ids away.
    await late.query(
      `SELECT count(nextval('corbel_changes_id_seq')) FROM generate_series(1, 110000); ${addNotes(2001, 2200)}`,
    );
    await raw(url, addNotes(0));
    await ann.until(1);
    await late.query(`${addNotes(2201, 2500)}; COMMIT`);
    expect(await ann.until(2501)).to.eql(inserts(0, 2500));
    const query = `lastEventId=${ann.events.find(({ key }) => key === 1234).id}`;
    const resumed = await subscribe(`${desk.app.url}/notes/changes?${query}`, {
      authorization: `Bearer ${desk.app.signToken(ANN)}`,
    });
    expect(await resumed.until('insert 2500')).to.eql(inserts(1235, 2500));
  });

  it('has no gap and no duplicate when Postgres drops the reader’s connections', async () => {
    const ann = await desk.follow('notes', ANN);
    const writer = await begin(url, 'COMMIT');
    for (let id = 1; id <= 40; id++) {
      await writer.query(addNotes(id * 50 - 49, id * 50));
      await writer.query(
        `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND usename = user AND pid <> pg_backend_pid()`,
      );
      if (id % 8 === 0) await ann.until(id * 50 - 49);
    }
    expect(await ann.until('insert 2000')).to.eql(inserts(1, 2000));
  });

  it('outlasts an outage, and says to reload if what it missed has been pruned', async () => {
    const [proxy, lines] = [postgresProxy(), capturedLog()];
    const cutOff = await openDesk(await proxy.via(url), LOGGING);
    const ann = await cutOff.follow('notes', ANN);
    proxy.cut();
    await raw(url, addNotes(1));
    await eventually(() => expect(lines.map(({ msg }) => msg).join()).to.include('changes could not be read'));
    expect((await cutOff.follow('notes', ANN)).status).to.equal(503);
    proxy.restore();
    await ann.until(1);
    proxy.cut();
    await raw(url, addNotes(2));
    await pruneAll();
    proxy.restore();
    expect(await ann.until(2)).to.eql(['insert 1', 'reload']);
  });

  it('resumes after a pruning only if it took nothing that was unheard', async () => {
    const ann = await desk.follow('notes', ANN);
    const early = ann.lastId;
    await raw(url, addNotes(1, 6000));
    await ann.until(6000);
    ann.close();
    await pruneAll();
    const recent = (await desk.follow('notes', ANN)).lastId;
    await raw(url, addNotes(0));
    await (await openDesk(url)).app.close();
    expect(await (await desk.follow('notes', ANN, recent)).until(1)).to.eql(['insert 0']);
    const stale = await desk.follow('notes', ANN, early);
    await stale.until(1);
    await raw(url, addNotes(-1));
    expect(await stale.until(2)).to.eql(['reload', 'insert -1']);
  });

  it('says to reload for an id that is malformed, or is of another stream, tenant, role or database', async () => {
    const idOf = async (name: string, who = ANN, from = desk) => (await from.follow(name, who)).lastId;
    const own = await idOf('invoices');
    const elsewhere = await openDesk((await freshDatabase()).url);
    const foreign = [idOf('notes'), idOf('invoices', EVE), idOf('invoices', ADMIN), idOf('invoices', ANN, elsewhere)];
    const malformed = ['7', 'unknown', `'; --`, '.', own.slice(0, -1), `f${own}`, 'f'.repeat(5000)];
    const streams = await Promise.all(
      [...malformed, ...(await Promise.all(foreign))].map((id) => desk.follow('invoices', ANN, id)),
    );
    for (const stream of streams) expect(await stream.until(1)).to.eql(['reload']);
    await raw(url, `INSERT INTO invoices (id, org, owner, team, memo) VALUES (1, 1, 'ann', '', '')`);
    for (const stream of streams) expect(await stream.until(2)).to.eql(['reload', 'insert 1']);
  });

  it('ends while its trigger is disabled, and then says to reload', async () => {
    const ann = await desk.follow('notes', ANN);
    await raw(url, 'ALTER TABLE notes DISABLE TRIGGER USER');
    await ann.ended();
    expect((await desk.follow('notes', ANN)).status).to.equal(503);
    await raw(url, `${addNotes(1)}; ALTER TABLE notes ENABLE TRIGGER USER`);
    expect(await (await desk.follow('notes', ANN, ann.lastId)).until(1)).to.eql(['reload']);
  });

  it('goes on while the table of another stream is locked', async () => {
    const start = (await desk.follow('lines', ADMIN)).lastId;
    await raw(url, `INSERT INTO invoices VALUES (1, 1, 'ann', '', ''); INSERT INTO lines VALUES (2, 1, 1, false, 1)`);
    const lock = await begin(url, 'LOCK invoices');
    const [blocked, ann] = [await desk.follow('lines', ADMIN, start), await desk.follow('notes', ANN)];
    for (const id of [1, 2]) await raw(url, addNotes(id)).then(() => ann.until(id, 8000));
    await lock.query('COMMIT');
    expect(await blocked.until(1)).to.eql(['insert 2']);
  });
});
