import { BootError } from '../../../registry/errors/boot-error.js';
import { NO_TENANT } from '../../core/tenant.js';
import type { AdminSession } from '../../data/schema/session/admin-session.js';
import { FIXED_OPTIONS } from './job-store.js';
import { IS_OF_APP, JOB_SCHEMA, JOB_TABLE } from './layout.js';
import { loadPgBoss } from './pg-boss.js';

// What an operator does to stored jobs. Each function needs a transaction that has every tenant in sight.

export type JobState = 'waiting' | 'running' | 'failed' | 'completed';

/** A job must fit every member that is given. */
export interface JobChoice {
  readonly states: readonly JobState[];
  readonly ids?: readonly string[];
  readonly name?: string;
  readonly tenant?: string;
}

export interface StoredJob {
  id: string;
  name: string;
  state: JobState;
  tenant: string | null;
  attempts: number;
  addedAt: string;
  dueAt: string;
  requestId: string | null;
  /** That of the last attempt that failed. */
  error: string | null;
}

const RETRY_BATCH = 5000;

const STATE = `CASE WHEN state < 'active' THEN 'waiting' WHEN state = 'active' THEN 'running'
  WHEN state = 'completed' THEN 'completed' ELSE 'failed' END`;
const CHOSEN = `${IS_OF_APP} AND ${STATE} = ANY ($1) AND ($2::uuid[] IS NULL OR id = ANY ($2))
  AND ($3::text IS NULL OR name = $3) AND ($4::text IS NULL OR group_id = $4)`;
const valuesOf = ({ states, ids, name, tenant }: JobChoice): unknown[] => [states, ids, name, tenant];

const instant = (column: string): string => `to_char(${column} AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS"Z"')`;

/** pg-boss puts an error that is not an `Error`, and its own, under `value`. */
const LIST = `SELECT id, name, ${STATE} AS state, nullif(group_id, '${NO_TENANT}') AS tenant,
  retry_count + (started_on IS NOT NULL)::integer AS attempts,
  ${instant('created_on')} AS "addedAt", ${instant('start_after')} AS "dueAt", data #>> '{origin,requestId}' AS "requestId",
  CASE WHEN state <> 'completed' THEN coalesce(output ->> 'message', output #>> '{value,message}', output ->> 'value', output::text) END AS error
FROM ${JOB_TABLE} WHERE ${CHOSEN} ORDER BY created_on DESC, id LIMIT $5`;

const behind = (message: string, fix: string): BootError =>
  new BootError([{ code: 'SCHEMA_BEHIND', where: `schema ${JOB_SCHEMA}`, message, fix }]);

export async function requireJobTables(session: AdminSession): Promise<void> {
  if ((await session.query(`SELECT WHERE to_regclass('${JOB_TABLE}') IS NOT NULL`)).length === 0)
    throw behind('The database has no tables for jobs.', 'If the app has a @Job, boot it or run its migrations.');
}

/** The newest first. */
export const listJobs = (session: AdminSession, choice: JobChoice, limit: number): Promise<StoredJob[]> =>
  session.query<StoredJob>(LIST, [...valuesOf(choice), limit]);

/** Locks them, so that none changes its state before it is dealt with. Gives the ids by name. */
async function lock(session: AdminSession, choice: JobChoice): Promise<{ name: string; ids: string[] }[]> {
  const chosen = `SELECT name, id FROM ${JOB_TABLE} WHERE ${CHOSEN} FOR UPDATE`;
  return session.query(`SELECT name, array_agg(id) AS ids FROM (${chosen}) chosen GROUP BY name`, valuesOf(choice));
}

/** Gives each of these failed jobs one more attempt, and gives their ids. */
export async function retryJobs(session: AdminSession, choice: JobChoice): Promise<string[]> {
  const { library, release, schemaVersion } = await loadPgBoss();
  if ((await session.query(`SELECT FROM ${JOB_SCHEMA}.version WHERE version = $1`, [schemaVersion])).length === 0)
    throw behind(`Its tables are not those of pg-boss ${release}.`, 'See what `corbel migrate status` says.');
  const db = { executeSql: async (text: string, values?: unknown[]) => ({ rows: await session.query(text, values) }) };
  const boss = await new library.PgBoss({ ...FIXED_OPTIONS, supervise: false, schedule: false, db }).start();
  try {
    const queues = await lock(session, choice);
    for (const { name, ids } of queues)
      for (let at = 0; at < ids.length; at += RETRY_BATCH) await boss.retry(name, ids.slice(at, at + RETRY_BATCH));
    return queues.flatMap(({ ids }) => ids);
  } finally {
    await boss.stop({ graceful: false, close: false });
  }
}

/** Gives the ids of those that it removed. */
export async function discardJobs(session: AdminSession, choice: JobChoice): Promise<string[]> {
  const sql = `DELETE FROM ${JOB_TABLE} WHERE ${CHOSEN} RETURNING id`;
  return (await session.query<{ id: string }>(sql, valuesOf(choice))).map(({ id }) => id);
}
