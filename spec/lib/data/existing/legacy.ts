import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { expect } from 'chai';
import { scratchFolder } from '../../../support/paths.js';
import { serveLogged } from '../../../support/logged.js';
import { freshDatabase, sql } from '../../../support/postgres.js';
import { bootError, serve } from '../../../support/serve.js';
import { catalogueVersion } from '../schema/project.js';

/** The SQL at the end of a fix or a warning. */
export const sqlIn = (text: string) => /run:\n([^]*)$/.exec(text)?.[1];

/** Roles are server-wide, so the name is random. */
export async function newRole(superuserUrl: string, prefix = 'role') {
  const name = `${prefix}_${randomBytes(6).toString('hex')}`;
  await sql(superuserUrl, `CREATE ROLE ${name} LOGIN PASSWORD 'secret'`);
  return { name, url: Object.assign(new URL(superuserUrl), { username: name, password: 'secret' }).href };
}

/** A database in which another program has run `ddl`, and apps of row classes over it. */
export async function legacy(ddl: string, database?: { url: string; superuserUrl: string }) {
  const { url, superuserUrl } = database ?? (await freshDatabase());
  await sql(url, ddl);
  const migrationsDir = join(scratchFolder(), 'migrations');
  const settings = (through: string) => ({ migrationsDir, databases: { default: { url: through } } });
  const optionsOf = (app) => (Array.isArray(app) ? { schemas: app } : app);
  const refusal = (app, through = url) => bootError(optionsOf(app), settings(through));
  const withCallers = <T extends { app }>(served: T) => ({
    ...served,
    of: (row) => served.app.repository(row),
    by: (tenant, work, id = 'ann') => served.app.runAs({ id, tenant }, work) as Promise<any>,
  });
  return {
    url,
    superuserUrl,
    refusal,
    boot: async (app, through = url) => withCallers(await serve(optionsOf(app), settings(through))),
    bootLogged: async (app, through = url) => withCallers(await serveLogged(optionsOf(app), settings(through))),
    /** Runs all the SQL that a refused boot prints, as the owner. */
    async mend(app, through = url) {
      const { mistakes } = await refusal(app, through);
      for (const { message, fix } of mistakes) await sql(url, sqlIn(fix) ?? expect.fail(`${message} ${fix}`));
      return mistakes;
    },
    sql: (text: string) => sql(superuserUrl, text),
    version: () => catalogueVersion(superuserUrl),
  };
}
