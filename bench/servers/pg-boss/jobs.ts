import { randomUUID } from 'node:crypto';
import pg from 'pg';
import { PgBoss } from 'pg-boss';
import { announce } from '../harness-link.js';

/** Corbel's default, for its default pool of ten. */
const CONCURRENCY = 5;
const WRITE = { name: 'write', text: 'insert into effects (org, ms) values ($1, $2)' };

const connectionString = process.env.DATABASE_URL;
const pool = new pg.Pool({ connectionString, max: CONCURRENCY });
await pool.query(`create table effects (
  id uuid primary key default gen_random_uuid(), org integer not null, ms integer not null)`);
await pool.query('create index on effects (org)');

const boss = new PgBoss({ connectionString });
boss.on('error', (error) => console.error(error));
await boss.start();
await boss.createQueue('write');
// The harness makes the backlog from copies of this job.
await boss.send('write', { org: 1, ms: 0, requestId: randomUUID() }, { startAfter: 86_400 });

// With `transactional: true`, a batch shares one transaction, and single jobs are taken at two a second.
const options = {
  localConcurrency: CONCURRENCY,
  batchSize: 100,
  burstWhenBatchFull: true,
  pollingIntervalSeconds: 0.5,
};
await boss.work<{ org: number; ms: number }>('write', options, async (jobs) => {
  const client = await pool.connect();
  const db = { executeSql: (text: string, values?: unknown[]) => client.query(text, values) };
  try {
    for (const job of jobs) {
      await client.query('BEGIN');
      await client.query({ ...WRITE, values: [job.data.org, job.data.ms] });
      await boss.complete('write', job, null, { db });
      await client.query('COMMIT');
    }
    client.release();
  } catch (error) {
    client.release(true);
    throw error;
  }
});
announce('');
