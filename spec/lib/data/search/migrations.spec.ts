import { expect } from 'chai';
import pg from 'pg';
import { eventually } from '../../../support/processes.js';
import { rejection, serve } from '../../../support/serve.js';
import { notesApp, type Fields } from '../schema/notes-app.js';
import { inProduction, project } from '../schema/project.js';
import { on } from '../tenants/provider.js';
import { ANN } from './rows.js';

const search = { search: true };
const PLAIN: Fields = { title: ['string'], body: ['string'] };
const TITLE: Fields = { ...PLAIN, title: ['string', search] };

async function releases() {
  const made = await project();
  return {
    ...made,
    async release(fields: Fields, options = '') {
      await made.ok(fields, `generate --name next ${options}`.trim());
      await made.ok(fields, 'run');
    },
    async words() {
      const [{ name }] = await made.sql(`select tablename as name from pg_tables where tablename ~ '^corbel_search'`);
      return (await made.sql(`select word from ${name} order by 1`)).map(({ word }) => word).join(' ');
    },
    async count(fields: Fields, text: string) {
      const { Api, Note } = notesApp(fields);
      const { app } = await inProduction(() =>
        serve(Api, { ...on(made.url), migrationsDir: `${made.folder}/migrations` }),
      );
      return app.runAs(ANN, () => app.repository(Note).count({}, { search: text }));
    },
  };
}

describe('search across releases', function () {
  this.timeout(240_000);

  it('is added, widened, renamed and taken off, and each is reverted', async () => {
    const { release, ok, sql, words, count } = await releases();
    const both: Fields = { ...TITLE, body: ['string', search] };
    const renamed: Fields = { heading: ['string', search], body: ['string', { hidden: true }] };
    const off: Fields = { ...renamed, heading: ['string'] };
    await release(PLAIN);
    await sql(`insert into notes (sys_client, title, body) values (1, 'a', 'b'), (2, 'c', 'd')`);
    await release(TITLE);
    expect([await words(), await count(TITLE, 'a')]).to.eql(['A C', 1]);
    await release(both);
    expect(await words()).to.equal('A B C D');
    await release(renamed, '--rename notes.title=heading');
    await sql(`update notes set heading = 'e' where heading = 'a'`);
    expect([await words(), await count(renamed, 'e')]).to.eql(['C E', 1]);
    await release(off);
    await sql(`update notes set heading = 'f' where heading = 'e'`);
    expect(await words()).to.equal('');

    for (const expected of ['C F', 'B C D F', 'C F']) {
      await ok(off, 'revert');
      expect(await words()).to.equal(expected);
    }
    await ok(off, 'revert');
    await sql(`update notes set title = 'g'`);
    expect(await sql(`select from pg_tables where tablename ~ '^corbel_search'`)).to.eql([]);
  });

  it('is filled beside a writer, whose change it keeps', async () => {
    const { release, ok, sql, start, count, superuserUrl, lastMigration, write, files } = await releases();
    await release(PLAIN);
    await sql(`insert into notes (sys_client, title, body) select 1, 'old', '' from generate_series(1, 1200)`);
    await ok(TITLE, 'generate --name search');
    // The file stops before the fill, so that a writer can get there first.
    const [file, text] = [files().at(-1), lastMigration()];
    write(file, text.replace(/^CALL /m, 'SELECT 1 / 0;\nCALL '));
    expect(await start(TITLE, 'run').exit).to.equal(1);
    write(file, text);

    const writer = new pg.Client(superuserUrl);
    await writer.connect();
    try {
      await writer.query(`begin; update notes set title = 'new' where id = 700`);
      const run = start(TITLE, 'run');
      const waiting = `select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`;
      await eventually(async () => expect(await sql(waiting)).to.have.length(1), 60_000);
      await writer.query(
        `update notes set title = 'new' where id = 699; update notes set body = 'moved' where id = 900; commit`,
      );
      expect(await run.exit, run.output).to.equal(0);
    } finally {
      await writer.end();
    }
    expect([await count(TITLE, 'old'), await count(TITLE, 'new')]).to.eql([1198, 2]);
  });

  it('stops production if a trigger is off, and a development boot catches up', async () => {
    const { boot, sql, words, count } = await releases();
    const short: Fields = { ...PLAIN, title: ['string', { ...search, maxLength: 5 }] };
    await (await boot(PLAIN)).insert({ title: 'a', body: '' });
    await (await boot(short)).insert({ title: 'b', body: '' });
    await (await boot(TITLE)).insert({ title: 'c', body: '' });
    expect(await words()).to.equal('A B C');
    await sql(
      `alter table notes disable trigger user; update notes set title = 'd' where title = 'a'; delete from notes where title = 'b'`,
    );
    expect((await rejection(count(TITLE, 'd'))).message).to.include('corbel_search_');
    await boot(TITLE);
    expect([await words(), await count(TITLE, 'd')]).to.eql(['C D', 1]);
  });
});
