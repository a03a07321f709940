import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { prepareSchema } from '#dist/lib/data/schema/prepare-schema.js';
import { scratchFolder } from '../../../support/paths.js';
import { viaPgBouncer } from '../../../support/pgbouncer.js';
import { sql } from '../../../support/postgres.js';
import { eventually } from '../../../support/processes.js';
import { programOrSkip } from '../../../support/programs.js';
import { rejection } from '../../../support/serve.js';
import { openTransaction, running, untilWaiting } from './bystanders.js';
import type { Fields } from './notes-app.js';
import { project } from './project.js';

const TITLE: Fields = { title: ['string'] };
const MORE: Fields = { ...TITLE, body: ['string', { nullable: true }] };
const PRODUCTION = { NODE_ENV: 'production' };
const ADD = '-- up\nalter table notes add body text;\n-- down\nalter table notes drop body;';

/** Runs a project's migrations in this process. */
const migrating = ({ url, folder }, options = {}) =>
  prepareSchema(
    { name: 'default', url, tables: [], ownTables: [], folder: join(folder, 'migrations') },
    false,
    options,
  );

describe('a migration beside live traffic', function () {
  this.timeout(120_000);

  it('lets requests pass while a reader blocks it, names the reader, and then succeeds', async () => {
    const { boot, write, start, url } = await project();
    const app = await boot(TITLE);
    write('1700000000000-body.sql', ADD);
    for (const [fields, verb] of [
      [MORE, 'run'],
      [TITLE, 'revert'],
    ] as const) {
      const reader = await openTransaction(url, 'select from notes');
      const command = start(fields, verb, PRODUCTION);
      await command.waitFor(
        new RegExp(`notes is blocked by connection ${reader.pid} .*"slow report".*idle in transaction`),
      );
      await untilWaiting(url, 'alter table notes', 'relation');
      expect(await app.insert({ title: verb })).to.include({ title: verb });
      await reader.end();
      expect(await command.exit, command.output).to.equal(0);
    }
  });

  it('gives up at its limit, in sync too, and changes nothing', async () => {
    const { boot, migrate, url, version } = await project();
    await boot(TITLE);
    const [before, reader] = [await version(), await openTransaction(url, 'select from notes')];
    const { code, output } = await migrate(MORE, 'sync --wait 1 --lock-timeout 300');
    expect(output).to.match(new RegExp(`add notes.body.*gave up .* after 1 s.*connection ${reader.pid}`));
    expect([code, await version()]).to.eql([1, before]);
  });

  it('lets requests pass while a development boot waits', async () => {
    const { boot, url } = await project();
    const app = await boot(TITLE);
    const reader = await openTransaction(url, 'select from notes');
    const next = boot(MORE);
    await untilWaiting(url, 'ADD COLUMN', 'relation');
    await app.insert({ title: 'a' });
    await reader.end();
    expect((await (await next).all())[0]).to.include({ title: 'a', body: null });
  });

  const waits = {
    'waits for a later table': 'alter table b add n int',
    'waits for a row': 'update b set id = 2',
    'has turned lock_timeout off': 'set lock_timeout = 0; alter table b add n int',
    'ignores errors': 'do $$ begin alter table b add n int; exception when others then null; end $$',
  };
  for (const [name, statement] of Object.entries(waits)) {
    it(`gives up the locks that it has when it ${name}`, async () => {
      const made = await project();
      await sql(made.url, 'create table a (); create table b as select 1 as id');
      made.write(
        '1700000000000-both.sql',
        `-- up\nalter table a add n int; ${statement}; alter table b add if not exists m int;`,
      );
      const writer = await openTransaction(made.url, 'update b set id = 1');
      const work = migrating(made);
      await eventually(async () =>
        expect(
          await sql(made.url, `select from pg_locks where not granted and ${writer.pid} = any(pg_blocking_pids(pid))`),
        ).to.have.length(1),
      );
      expect(await sql(made.url, `select * from a`)).to.eql([]);
      await writer.end();
      await work;
      expect(await sql(made.url, 'select * from b')).to.eql([
        name.endsWith('row') ? { id: 2, m: null } : { id: 1, n: null, m: null },
      ]);
    });
  }

  it('gives way to a transaction with which it would deadlock', async () => {
    const made = await project();
    await sql(made.url, 'create table a (); create table b ()');
    made.write('1700000000000-both.sql', '-- up\nalter table a add n int; alter table b add n int;');
    const request = await openTransaction(made.url, 'select from b');
    const work = migrating(made, { lockTimeoutMs: 60_000 });
    await untilWaiting(made.url, 'alter table b', 'relation');
    await request.query('select from a');
    await request.end();
    expect((await work).done).to.eql(['run 1700000000000-both']);
  });

  for (const isPooled of [false, true]) {
    it(`shows its progress, and a signal cancels its statement${isPooled ? ' behind PgBouncer' : ''}`, async function () {
      const { boot, write, start, url } = await project();
      const through = isPooled ? await viaPgBouncer(programOrSkip(this, 'pgbouncer'), url, 2) : url;
      await boot(TITLE);
      write(
        '1700000000000-slow.sql',
        '-- up\nset local client_connection_check_interval = 0; alter table notes add body text; select pg_sleep(600);',
      );
      const command = start(TITLE, 'run', { DATABASE_URL: through });
      await command.waitFor(/Still at 1700000000000-slow after \d+ s/);
      command.child.kill(isPooled ? 'SIGINT' : 'SIGTERM');
      expect(await command.exit, command.output).to.equal(isPooled ? 130 : 143);
      expect(await running(url, 'pg_sleep')).to.eql([]);
      expect((await rejection(sql(url, 'select body from notes'))).message).to.include('does not exist');
    });
  }

  it('is cancelled in a boot by its AbortSignal', async () => {
    const made = await project();
    made.write('1700000000000-slow.sql', '-- up\nselect pg_sleep(600);');
    const controller = new AbortController();
    const work = rejection(migrating(made, { signal: controller.signal }));
    await untilWaiting(made.url, 'pg_sleep(600)', 'PgSleep');
    controller.abort(new Error('enough'));
    expect([(await work).message, await running(made.url, 'pg_sleep(600)')]).to.eql(['enough', []]);
  });

  for (const isPooled of [false, true]) {
    it(`holds up no old replica during an index build, and deadlocks with no new one${isPooled ? ', behind PgBouncer' : ''}`, async function () {
      const old = await project();
      const { url, superuserUrl } = old;
      const env = {
        ...PRODUCTION,
        DATABASE_URL: isPooled ? await viaPgBouncer(programOrSkip(this, 'pgbouncer'), url, 4) : url,
      };
      await old.ok(TITLE, 'generate');
      await old.boot(TITLE, url);
      const next = await project(scratchFolder(), old);
      cpSync(join(old.folder, 'migrations'), join(next.folder, 'migrations'), { recursive: true });
      const indexed: Fields = { title: ['string', { index: true }] };
      await next.ok(indexed, 'generate');

      const writer = await openTransaction(url, `insert into notes (sys_client, title) values (1, 'a')`);
      const first = next.start(indexed, 'run', env);
      await untilWaiting(url, 'INDEX CONCURRENTLY', 'virtualxid');
      const second = next.start(indexed, 'run', env);
      await second.waitFor(/Waiting for connection \d+ .* changing the schema/);
      await first.waitFor(new RegExp(`waiting for writers.*connection ${writer.pid}`));

      await (await old.bootProduction(TITLE, isPooled ? url : superuserUrl)).insert({ title: 'b' });
      expect(await old.ok(TITLE, 'run', env)).to.include('No migration is pending');
      // What release 0.1.0 does at each boot.
      await sql(url, `set lock_timeout = '20s'; select pg_advisory_xact_lock(${0x636f7262656c})`);

      const replica = next.bootProduction(indexed, env.DATABASE_URL);
      await writer.end();
      expect(await (await replica).all()).to.have.length(2);
      expect([await first.exit, await second.exit]).to.eql([0, 0]);
      expect(first.stdout + second.stdout).to.match(/^Ran \d+-changes\nNo migration is pending/);
    });
  }

  it('holds up no old replica during a long transaction', async () => {
    const old = await project();
    await old.boot(TITLE, old.superuserUrl);
    await old.sql('create table other (n int default 1)');
    const next = await project(scratchFolder(), { ...old, url: old.superuserUrl });
    next.write(
      '1700000000000-slow.sql',
      `-- up\nupdate notes set title = ''; alter table other add m int; select pg_sleep(600);`,
    );
    const controller = new AbortController();
    const work = rejection(migrating(next, { signal: controller.signal }));
    await untilWaiting(old.superuserUrl, 'pg_sleep(600)', 'PgSleep');
    expect(await (await old.bootProduction(TITLE, old.superuserUrl)).all()).to.eql([]);
    controller.abort();
    await work;
  });
});
