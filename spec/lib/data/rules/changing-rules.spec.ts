import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { db } from 'corbel';
import { scratchFolder } from '../../../support/paths.js';
import { freshDatabase } from '../../../support/postgres.js';
import { rejection, serve } from '../../../support/serve.js';
import { inProduction, project } from '../schema/project.js';
import { tasksApp, type Release } from './tasks-app.js';

const CALLERS = [{ id: '1' }, { id: '2' }, { id: '3', roles: ['admin'] }];
const SEED = `insert into task (owner) values ('1'); insert into step (task_id) values (1)`;

async function releases() {
  const { url, folder, ok, sql, files, lastMigration } = await project();
  const source = (release: Release) => `import { tasksApp } from '${new URL('tasks-app.js', import.meta.url)}';
    export const { Api } = tasksApp(${JSON.stringify(release)});`;
  /** Boots a release, and gives the number of steps that the owner, a stranger and an admin can change. */
  async function seen(release: Release, migrationsDir = join(folder, 'migrations'), on = url) {
    const { app } = await serve(tasksApp(release).Api, { migrationsDir, databases: { default: { url: on } } });
    const counts = [];
    for (const who of CALLERS)
      counts.push((await app.runAs({ ...who, tenant: 1 }, () => db().query('update step set task_id = task_id')))[1]);
    await app.close();
    return counts;
  }
  return {
    seen,
    sql,
    lastMigration,
    migrate: (release: Release, args: string) => ok(source(release), args),
    inProduction: (release: Release, migrationsDir?: string) => inProduction(() => seen(release, migrationsDir)),
    seed: () => sql(`set corbel.tenant = '1'; ${SEED}`),
    forgetLast: () => rmSync(join(folder, 'migrations', files().at(-1))),
  };
}

describe('a changed rule', function () {
  this.timeout(180_000);

  for (const isShared of [false, true])
    it(`is applied by a development boot, ${isShared ? 'without' : 'with'} tenants`, async () => {
      const { seen, seed } = await releases();
      await seen({ isShared });
      await seed();
      expect(await seen({ isShared, rule: 'owner' })).to.eql([1, 0, 0]);
      expect(await seen({ isShared, rule: 'owner or admin' })).to.eql([1, 0, 1]);
      expect(await seen({ isShared, rule: 'owner or admin', maxLength: 40 })).to.eql([1, 0, 1]);
      expect(await seen({ isShared })).to.eql([1, 1, 1]);
    });

  it('is a migration, which production waits for and which can be reverted', async () => {
    const { migrate, inProduction, seed, forgetLast } = await releases();
    const [first, second]: Release[] = [
      { rule: 'owner', isShared: true },
      { rule: 'owner or admin', isShared: true },
    ];
    for (const verb of ['generate', 'run']) await migrate(first, verb);
    await seed();
    for (const other of [second, { isShared: true }])
      expect((await rejection(inProduction(other))).message)
        .to.include('SCHEMA_BEHIND')
        .and.include('corbel_allow_');

    for (const [release, counts] of [
      [second, [1, 0, 1]],
      [{ isShared: true }, [1, 1, 1]],
    ] as const) {
      const warned = (await migrate(release, 'generate')).includes('Warning: task has no @Allow any more');
      expect(warned).to.equal(release !== second);
      await migrate(release, 'run');
      expect(await inProduction(release)).to.eql(counts);
      // The release before, which has none of the later files, starts while there are rules, and not once they are gone.
      const earlier = inProduction(first, scratchFolder());
      if (release === second) expect(await earlier).to.eql([1, 0, 0]);
      else expect((await rejection(earlier)).message).to.include('SCHEMA_BEHIND');
      await migrate(release, 'revert');
      forgetLast();
      expect(await inProduction(first)).to.eql([1, 0, 0]);
    }
  });

  it('follows a rename in a development database whose boot has added the new column and its rule', async () => {
    const { migrate, seen, sql } = await releases();
    const renamed: Release = { rule: 'owner', field: 'holder' };
    await migrate({ rule: 'owner' }, 'generate');
    await seen(renamed);
    await migrate(renamed, 'generate --rename task.owner=holder');
    expect(await seen(renamed)).to.eql([0, 0, 0]);
    expect(await sql(`select from pg_attribute where attrelid = 'task'::regclass and attname = 'owner'`)).to.eql([]);
  });

  it('follows its column through a new type and a new name, in one transaction', async () => {
    const { migrate, inProduction, seen, seed, forgetLast, lastMigration } = await releases();
    const first: Release = { rule: 'owner' };
    for (const verb of ['generate', 'run']) await migrate(first, verb);
    await seed();
    for (const [release, options] of [
      [{ ...first, maxLength: 40 }, ''],
      [{ ...first, field: 'holder', isNumber: true }, ' --rename task.owner=holder'],
    ] as const) {
      const development = (await freshDatabase()).url;
      if (!options) await seen(release, undefined, development);
      await migrate(release, `generate${options}`);
      expect(lastMigration().replace(/^BEGIN;.*?^COMMIT;/gms, '')).to.match(
        options ? /^(?!.*POLICY)/s : /^(?!.*COMMIT)/s,
      );
      await seen(release, undefined, development);
      await migrate(release, 'run');
      expect(await inProduction(release)).to.eql([1, 0, 0]);
      await migrate(release, 'revert');
      forgetLast();
      expect(await inProduction(first)).to.eql([1, 0, 0]);
    }
  });
});
