import { expect } from 'chai';
import pg from 'pg';
import { afterTest } from '../../../support/lifetime.js';
import { sql } from '../../../support/postgres.js';
import { eventually } from '../../../support/processes.js';

/** A transaction that has run `text` and stays open, with its locks, until it is ended. */
export async function openTransaction(url: string, text: string) {
  const client = new pg.Client({ connectionString: url, application_name: 'slow report' });
  await client.on('error', () => undefined).connect();
  afterTest(() => client.end());
  const [{ pid }] = (await client.query('select pg_backend_pid() as pid')).rows;
  await client.query(`begin; set local corbel.tenant = '*'; ${text}`);
  return { pid, query: (more: string) => client.query(more), end: () => client.query('commit') };
}

/** The other statements in this database that are running and contain `text`. */
export const running = (url: string, text: string) =>
  sql(
    url,
    `select wait_event from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()
     and state = 'active' and strpos(query, $1) > 0`,
    [text],
  );

export const untilWaiting = (url: string, text: string, event: string) =>
  eventually(async () => expect(await running(url, text)).to.eql([{ wait_event: event }]), 30_000);
