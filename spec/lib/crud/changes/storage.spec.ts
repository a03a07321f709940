import { join } from 'node:path';
import { expect } from 'chai';
import { Controller, Crud, db, Field, Repo, Secured, t } from 'corbel';
import { afterTest } from '../../../support/lifetime.js';
import { scratchFolder } from '../../../support/paths.js';
import { installedPostgresOrSkip, startPostgres } from '../../../support/postgres-versions.js';
import { asSuperuser, freshDatabase, managedUrl, sql } from '../../../support/postgres.js';
import { succeeds } from '../../../support/processes.js';
import { bootError } from '../../../support/serve.js';
import { standbyOf } from '../../../support/standby.js';
import { legacy, newRole } from '../../data/existing/legacy.js';
import { inProduction, project } from '../../data/schema/project.js';
import { addNotes, ANN, NoteController, openDesk, raw } from './desk.js';

const moduleWith = (changes: boolean) => `
  import { Controller, Crud, Secured, ServerApi } from '${import.meta.resolve('corbel')}';
  import { Note } from '${new URL('desk.js', import.meta.url)}';
  class Notes {}
  for (const decorate of [Crud(Note, { changes: ${changes} }), Secured(), Controller({ name: 'notes' })]) decorate(Notes);
  export class Api {}
  ServerApi({ controllers: [Notes] })(Api);`;

describe('the table of changes', function () {
  this.timeout(120_000);

  it('comes and goes with the migrations, only in an app that serves changes', async () => {
    const site = await project();
    const settings = { migrationsDir: join(site.folder, 'migrations'), databases: { default: { url: site.url } } };
    const app = { controllers: [NoteController] };
    const migrate = async (changes: boolean) => {
      for (const command of ['generate', 'run']) await site.ok(moduleWith(changes), command);
    };
    const stored = () =>
      site.sql(
        `SELECT relname FROM pg_class WHERE relname ~ 'corbel_changes' UNION ALL SELECT tgname FROM pg_trigger WHERE tgname ~ 'corbel_changes'`,
      );
    await migrate(false);
    expect(await stored()).to.eql([]);
    expect((await inProduction(() => bootError(app, settings))).message).to.include('corbel_changes');

    await migrate(true);
    const catalogue = await site.version();
    const desk = await inProduction(() => openDesk(site.url, settings, app));
    const ann = await desk.follow('notes', ANN);
    await desk.as(ANN).post('/notes', { id: 1 });
    expect([await ann.until(1), await site.version()]).to.eql([['insert 1'], catalogue]);

    await site.sql('ALTER POLICY corbel_changes_select ON corbel_changes USING (true)');
    expect((await inProduction(() => bootError(app, settings))).message).to.include('corbel_changes_select');

    await site.ok(moduleWith(true), 'revert');
    await ann.ended();
    expect(await stored()).to.eql([]);
    await raw(site.url, addNotes(2));
  });

  it('serves a managed role, and hides from the app’s SQL there too', async () => {
    const url = await managedUrl((await freshDatabase()).superuserUrl);
    const desk = await openDesk(url);
    const ann = await desk.follow('notes', ANN);
    await raw(url, `${addNotes(1, 1, 2)}; ${addNotes(2)}`);
    await desk.as(ANN).post('/notes', { id: 3 });
    expect(await ann.until(2)).to.eql(['insert 2', 'insert 3']);
    expect(await desk.app.runAs(ANN, () => db().query('TABLE corbel_changes'))).to.eql([]);
  });

  for (const managed of [[], [NoteController]])
    it(`comes with the SQL for unmanaged tables, and takes an old app’s writes, beside ${managed.length} managed`, async () => {
      const names = ['cats', 'dogs'];
      const controllers = names.map((name) => {
        @Repo({ table: name, managed: false })
        class Pet {
          @Field(t.int32, { primary: true }) id: number;
        }
        Object.defineProperty(Pet, 'name', { value: name });
        @Controller({ name })
        @Secured()
        @Crud(Pet, { changes: true })
        class Pets {}
        return Object.defineProperty(Pets, 'name', { value: `${name}Controller` });
      });
      const app = { controllers: [...controllers, ...managed] };
      const site = await legacy(names.map((name) => `CREATE TABLE ${name} (id int PRIMARY KEY)`).join(';'));
      const oldApps = await Promise.all(names.map(() => newRole(site.superuserUrl)));
      for (const [at, name] of names.entries()) await site.sql(`GRANT ALL ON ${name} TO ${oldApps[at].name}`);
      await site.mend(app);
      const desk = await openDesk(site.url, {}, app);
      for (const [at, name] of names.entries()) {
        const stream = await desk.follow(name, ANN);
        await sql(oldApps[at].url, `INSERT INTO ${name} VALUES (${at})`);
        expect(await stream.until(1)).to.eql([`insert ${at}`]);
      }
    });

  describe('on a copy of the database', () => {
    let programs: string, url: string, superuserUrl: string, lastId: string;

    before(async function () {
      programs = installedPostgresOrSkip(this);
      const dataDir = scratchFolder();
      const server = await startPostgres(dataDir, 'temporary', programs);
      afterTest(() => server.stop());
      url = await server.urlOf('original');
      superuserUrl = asSuperuser(url, dataDir);
      const ann = await (await openDesk(url)).follow('notes', ANN);
      lastId = ann.lastId;
      await raw(url, addNotes(1, 3));
    });

    it('says to reload after a restore, and tells of no old entry again', async () => {
      const [copy, folder] = [await freshDatabase(), scratchFolder()];
      await succeeds(folder, join(programs, 'pg_dump'), '--format=custom', '--file=dump', superuserUrl);
      await succeeds(folder, join(programs, 'pg_restore'), '--no-owner', '--no-acl', `--dbname=${copy.url}`, 'dump');
      // As if the original had been a little further on, so that this server comes to its numbers.
      await sql(
        copy.superuserUrl,
        `UPDATE corbel_changes SET xid = (pg_current_xact_id()::text::bigint + id * 200)::text::xid8`,
      );
      const ann = await (await openDesk(copy.url)).follow('notes', ANN, lastId);
      await ann.until(1);
      await raw(copy.url, `DO $$ BEGIN FOR n IN 1..700 LOOP PERFORM pg_current_xact_id(); COMMIT; END LOOP; END $$`);
      await raw(copy.url, addNotes(4));
      expect(await ann.until('insert 4')).to.eql(['reload', 'insert 4']);
    });

    it('is not served by a standby, and says to reload once that is promoted', async () => {
      const onStandby = await standbyOf(programs, superuserUrl);
      const desk = await inProduction(() => openDesk(onStandby(url)));
      expect((await desk.follow('notes', ANN)).status).to.equal(503);

      await sql(onStandby(superuserUrl), 'SELECT pg_promote()');
      const ann = await desk.follow('notes', ANN, lastId);
      expect(await ann.until(1)).to.eql(['reload']);
      await raw(onStandby(url), addNotes(4));
      expect(await ann.until('insert 4')).to.include('reload');
    });
  });
});
