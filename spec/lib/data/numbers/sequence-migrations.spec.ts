import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect } from 'chai';
import { Field, Locked, Repo, t } from 'corbel';
import { afterTest } from '../../../support/lifetime.js';
import { scratchFolder } from '../../../support/paths.js';
import { installedPostgresOrSkip, startPostgres } from '../../../support/postgres-versions.js';
import { freshDatabase, sql as query } from '../../../support/postgres.js';
import { run } from '../../../support/processes.js';
import { rejection, serve } from '../../../support/serve.js';
import type { Fields } from '../schema/notes-app.js';
import { inProduction, project } from '../schema/project.js';

const PLAIN: Fields = { title: ['string', { default: '' }] };
const NUMBERED: Fields = { ...PLAIN, number: ['int32', { auto: 'sequence' }] };
const RENAMED: Fields = { ...PLAIN, serial: ['int64', { auto: 'sequence' }] };

const OLD_ROWS = `insert into notes (sys_client, created_at, updated_by, status)
  values (1, '2020-01-03', 'ann', 'active'), (2, '2020-01-02', 'ann', 'active'), (1, '2020-01-01', 'ann', 'deleted')`;
const numbersOf = (rows) => rows.map(({ number }) => number);

describe("a migration of auto: 'sequence'", function () {
  this.timeout(180_000);

  it('numbers the old rows, keeps the counters through a rename, and reverts', async () => {
    const { ok, sql, url, bootProduction, lastMigration } = await project();
    await ok(PLAIN, 'generate');
    await ok(NUMBERED, 'generate');
    expect(lastMigration()).to.include('Numbering the rows of notes');
    await ok(NUMBERED, 'run');
    await ok(NUMBERED, 'revert');
    await sql(OLD_ROWS);
    await ok(NUMBERED, 'run');
    expect(await sql('select number, updated_by from notes order by id')).to.eql(
      [2, 1, 1].map((number) => ({ number, updated_by: 'ann' })),
    );
    await sql('delete from notes where number = 2');

    const role = `guest_${randomBytes(6).toString('hex')}`;
    await sql(`create role ${role} login password 'guest';
      grant select, insert, update, delete on all tables in schema public to ${role}`);
    const guest = Object.assign(new URL(url), { username: role, password: 'guest' }).href;
    expect((await (await bootProduction(NUMBERED, guest)).insert({})).number).to.equal(3);
    expect((await (await bootProduction(PLAIN)).insert({})).id).to.equal(5);
    await sql('delete from notes where number > 1');

    await ok(RENAMED, 'generate --rename notes.number=serial');
    await ok(RENAMED, 'run');
    expect((await (await bootProduction(RENAMED)).insert({})).serial).to.equal(5);
    expect(await ok(RENAMED, 'generate')).to.include('No changes');
    await ok(RENAMED, 'revert');
    expect(await sql('insert into notes (sys_client) values (1) returning number')).to.eql([{ number: 6 }]);
  });

  it('widens the column under a release that is running, or that starts again', async () => {
    const { ok, files, folder, bootProduction } = await project();
    const WIDER: Fields = { ...PLAIN, number: ['int64', { auto: 'sequence' }] };
    await ok(NUMBERED, 'generate');
    await ok(NUMBERED, 'run');
    const running = await bootProduction(NUMBERED);
    await running.insert({});
    await ok(WIDER, 'generate');
    await ok(WIDER, 'run');
    expect((await running.insert({})).number).to.equal(2);
    rmSync(join(folder, 'migrations', files().at(-1)));
    expect((await (await bootProduction(NUMBERED)).insert({})).number).to.equal(3);
  });

  it('is made by a development boot, and production misses a disabled trigger', async () => {
    const { boot, bootProduction, sql, version } = await project();
    await boot(PLAIN);
    await sql(OLD_ROWS);
    expect((await (await boot(NUMBERED)).insert({})).number).to.equal(3);
    const before = await version();
    await boot(NUMBERED);
    expect(await version()).to.eql(before);

    await sql('alter table notes drop column number cascade');
    expect((await (await boot(NUMBERED)).insert({})).number).to.equal(4);
    await sql('delete from notes; alter table notes drop column number cascade');
    expect((await (await boot(NUMBERED)).insert({})).number).to.equal(1);

    await sql('alter table notes disable trigger user');
    expect((await rejection(bootProduction(NUMBERED))).message).to.include('create the trigger corbel_number');
  });

  it('takes over a column that has numbers, and fills its empty rows', async () => {
    const { boot, sql } = await project();
    await boot({ ...PLAIN, number: ['int32', { nullable: true }] });
    await sql('insert into notes (sys_client, number) values (1, null), (1, 70), (2, null), (1, null)');
    await (await boot(NUMBERED)).insert({});
    expect(numbersOf(await sql('select number from notes order by id'))).to.eql([71, 70, 1, 72, 73]);
  });

  it('takes the place of a serial or an identity in an older table', async () => {
    @Repo({ table: 'bills' })
    class Bill {
      @Field(t.int32, { auto: 'sequence' }) number: number;
    }
    for (const source of ['serial', 'integer generated always as identity']) {
      const { url } = await freshDatabase();
      await query(url, `create table bills (number ${source}); insert into bills values (default)`);
      await query(url, 'begin; insert into bills values (default); rollback');
      const { app } = await serve({ schemas: [Bill] }, { databases: { default: { url } } });
      expect((await app.repository<any>(Bill).insert({})).number).to.equal(2);
    }
  });

  it('survives a dump that is restored on another server, with keys in time order', async function () {
    @Repo({ table: 'bills' })
    class Bill {
      @Locked() @Field(t.uuid) id: string;
      @Field(t.int32, { auto: 'tenant' }) org: number;
      @Field(t.int32, { auto: 'sequence' }) number: number;
      @Field(t.string, { unique: 'ignoreCase' }) code: string;
    }
    const [programs, dataDir] = [installedPostgresOrSkip(this), scratchFolder()];
    const server = await startPostgres(dataDir, 'temporary', programs);
    afterTest(() => server.stop());
    const [original, copy] = [await server.urlOf('bills'), (await freshDatabase()).url];
    const insert = async (url: string, ...codes: string[]) => {
      const { app } = await serve({ schemas: [Bill] }, { databases: { default: { url } } });
      const rows = codes.map((code) => ({ code }));
      return app.runAs({ id: 'u1', tenant: 1 }, () => app.repository<any>(Bill).insertMany(rows));
    };
    const [first] = await insert(original, 'é', 'b');
    await query(original, `set corbel.tenant = '1'; delete from bills where number = 2`);

    const script = `PGOPTIONS='-c corbel.tenant=*' pg_dump --enable-row-security --no-owner -Fc -f dump "$FROM"
      pg_restore --no-owner --exit-on-error -d "$TO" dump`;
    const env = { PATH: programs + delimiter + process.env.PATH, FROM: original, TO: copy };
    const { code, output } = await run('sh', ['-ec', script], { cwd: scratchFolder(), env });
    expect(code, output).to.equal(0);
    const [next] = await inProduction(() => insert(copy, 'c'));
    expect([next.number, next.id[14], next.id > first.id]).to.eql([3, '7', true]);
    expect((await rejection(insert(copy, 'É'))).status).to.equal(409);
  });
});
