import { join } from 'node:path';
import { expect } from 'chai';
import { afterTest } from './lifetime.js';
import { runCluster, serverFolder } from './postgres-versions.js';
import { sql } from './postgres.js';
import { eventually, run } from './processes.js';

/** Starts a standby of an installed Postgres. Gives a function that turns a URL of the primary into one of the standby. */
export async function standbyOf(programs: string, superuserUrl: string) {
  const { folder, options } = serverFolder();
  const flags = [
    '--pgdata=data',
    '--write-recovery-conf',
    '--checkpoint=fast',
    '--no-sync',
    `--dbname=${superuserUrl}`,
  ];
  const copied = await run(join(programs, 'pg_basebackup'), flags, options);
  expect(copied.code, copied.output).to.equal(0);
  const { port, stop } = await runCluster(programs, join(folder, 'data'));
  afterTest(stop);
  const onStandby = (url: string) => Object.assign(new URL(url), { port }).href;
  await eventually(() => sql(onStandby(superuserUrl), 'select'), 60_000);
  return onStandby;
}
