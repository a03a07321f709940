import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { t } from 'corbel';
import { rejection, serve } from '../../../support/serve.js';
import { notesApp, type Fields } from '../schema/notes-app.js';
import { inProduction, project } from '../schema/project.js';
import { on } from '../tenants/provider.js';
import { ANN } from './rows.js';

const NOTES_APP = new URL('../schema/notes-app.js', import.meta.url);

/** Releases of an app whose notes may have a history. */
async function releases() {
  const made = await project();
  const settings = { ...on(made.url), migrationsDir: join(made.folder, 'migrations') };
  async function boot(fields: Fields, history = true) {
    const { Api, Note } = notesApp(fields, { history });
    const { app } = await serve(Api, settings);
    const notes = app.repository<any>(Note);
    return {
      insert: (row) => app.runAs(ANN, () => notes.insert(row)),
      update: (changes) => app.runAs(ANN, () => notes.update(1, changes)),
      changes: async () => (await app.runAs(ANN, () => notes.history(1))).map(({ changes }) => changes),
    };
  }
  const migrate = (fields: Fields, args: string, history = true) =>
    made.ok(
      `import { notesApp } from '${NOTES_APP}'; export const { Api } = notesApp(${JSON.stringify(fields)}, { history: ${history} });`,
      args,
    );
  return {
    ...made,
    boot,
    migrate,
    production: (fields: Fields, history = true) => inProduction(() => boot(fields, history)),
  };
}

describe('a history across releases', function () {
  this.timeout(120_000);
  const optional = { nullable: true };

  it('stays readable when fields are renamed, retyped, dropped or hidden, and through a revert', async () => {
    const { migrate, production } = await releases();
    const first: Fields = {
      title: ['string'],
      size: ['int32'],
      due: ['dateTime', optional],
      pin: ['string'],
      code: ['string'],
    };
    const second: Fields = {
      heading: ['string'],
      size: ['decimal'],
      pin: ['string', { hidden: true }],
      code: ['string', { name: 'ref' }],
    };
    await migrate(first, 'generate --name first');
    await migrate(first, 'run');
    const old = await production(first);
    await old.insert({ title: 'a', size: 1, pin: '1', code: 'x' });
    await old.update({ title: 'b', size: 2, due: new Date(0), pin: '2', code: 'y' });

    await migrate(second, 'generate --name second --rename notes.title=heading --drop notes.due');
    await migrate(second, 'run');
    const next = await production(second);
    await next.update({ heading: 'c', size: '3', pin: '3' });
    expect((await next.changes()).slice(1)).to.eql([
      {
        title: { from: 'a', to: 'b' },
        size: { from: 1, to: 2 },
        due: { from: null, to: '1970-01-01T00:00:00.000Z' },
        ref: { from: 'x', to: 'y' },
      },
      { heading: { from: 'b', to: 'c' }, size: { from: '2', to: '3' } },
    ]);

    await migrate(second, 'revert');
    await old.update({ title: 'd' });
    expect((await old.changes()).slice(3)).to.eql([{ title: { from: 'c', to: 'd' } }]);
  });

  it('does not show what was hidden under a new name, or inside JSON', async () => {
    const { boot, sql } = await releases();
    const secret = t.with(t.string, { hidden: true } as object);
    const old = await boot({
      pin: ['string'],
      fits: [t.object({ a: t.string, key: t.string })],
      unfit: [t.object({ a: t.string, key: t.string })],
    });
    await old.insert({ pin: 'SECRET', fits: { a: 'a', key: 'SECRET' }, unfit: { a: 'a', key: 'SECRET' } });
    await sql('alter table notes rename pin to code');
    const next = await boot({
      code: ['string', { hidden: true }],
      fits: [t.object({ a: t.string, key: secret })],
      unfit: [t.object({ b: t.string, key: secret })],
    });
    const [changes] = await next.changes();
    expect([changes.fits.to, changes.unfit.to]).to.eql([{ a: 'a' }, { a: 'a' }]);
    expect(JSON.stringify(changes)).not.to.include('SECRET');
  });

  it('lets the release before start during a rollout, and keeps its entries once it is taken off', async () => {
    const { migrate, production, sql, files, folder } = await releases();
    const first: Fields = { title: ['string'] };
    const second: Fields = { ...first, more: ['string', optional] };
    await migrate(first, 'generate --name first');
    await migrate(second, 'generate --name second');
    await migrate(second, 'run');
    const [file, away] = [join(folder, 'migrations', files()[1]), join(folder, 'away')];
    renameSync(file, away);
    await (await production(first)).insert({ title: 'a' });
    renameSync(away, file);

    await sql('alter table corbel_history_notes disable trigger corbel_history_guard');
    expect((await rejection(production(second))).message).to.include('corbel_history_guard');
    await sql('alter table corbel_history_notes enable trigger corbel_history_guard');

    await migrate(second, 'generate --name off', false);
    await migrate(second, 'run', false);
    await (await production(second, false)).update({ title: 'b' });
    expect(await sql('select operation from corbel_history_notes')).to.eql([{ operation: 'insert' }]);
  });
});
