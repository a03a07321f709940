import { join } from 'node:path';
import { expect } from 'chai';
import { bootError, serve } from '../../../support/serve.js';
import { inProduction, project } from '../../data/schema/project.js';
import { Api } from './fixtures/rowless-app.js';
import { inTurn, statuses } from './fixtures/limited-app.js';

const MODULE = `export { Api } from '${new URL('fixtures/rowless-app.js', import.meta.url)}';`;

describe('the table of rate limits', function () {
  this.timeout(120_000);

  it('arrives by a migration, serves a role that owns nothing, and leaves by a revert', async () => {
    const { ok, url, folder, sql } = await project();
    const at = (through: string) => ({
      migrationsDir: join(folder, 'migrations'),
      databases: { default: { url: through } },
    });
    await ok(MODULE, 'generate');
    expect((await inProduction(() => bootError(Api, at(url)))).message).to.include('SCHEMA_BEHIND');
    await ok(MODULE, 'run', { NODE_ENV: 'production' });

    const role = `user_${new URL(url).pathname.slice(1)}`;
    await sql(`CREATE ROLE ${role} LOGIN PASSWORD 'p'; GRANT CONNECT ON DATABASE ${role.slice(5)} TO ${role};
      GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO ${role}`);
    const asUser = Object.assign(new URL(url), { username: role, password: 'p' }).href;
    const { get } = await inProduction(() => serve(Api, at(asUser)));
    expect(statuses(await inTurn(2, () => get('/ping')))).to.deep.equal([204, 429]);

    await ok(MODULE, 'revert');
    expect(await sql(`select to_regclass('corbel_rate_limits') as found`)).to.deep.equal([{ found: null }]);
  });
});
