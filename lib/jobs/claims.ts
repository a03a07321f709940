import type { JobWithMetadata } from 'pg-boss';
import { messageOf } from '../../registry/errors/usage-error.js';
import { withoutPasswords } from '../core/passwords.js';
import { countIn } from '../data/connection/statement.js';
import type { Envelope } from './envelope.js';
import type { JobStore } from './store/job-store.js';
import { JOB_PARTITION, JOB_TABLE } from './store/layout.js';

/** A job that this worker has taken. Its `retryCount` tells this attempt from any later one. */
export type Claim = JobWithMetadata<Envelope | null>;

const MAX_ERROR_LENGTH = 4000;
/** The plan for a smaller table may read all of it, and must not be kept until a backlog comes. */
const LARGE_TABLE_BYTES = 256 * 1024;

/** With pg-boss, an idle worker would send a fetch for each job class at every poll. */
const DUE_NAMES = `SELECT wanted AS name, pg_relation_size('${JOB_PARTITION}') >= ${LARGE_TABLE_BYTES} AS "isLarge"
FROM unnest($1::text[]) wanted, LATERAL (
  SELECT FROM ${JOB_TABLE}
  WHERE name = wanted AND state IN ('created', 'retry') AND NOT blocked AND start_after <= now() LIMIT 1) due`;

/** pg-boss's takes arrays, so Postgres plans it anew for each job, which under the policies costs more than running it. */
const COMPLETE = `UPDATE ${JOB_PARTITION} SET state = 'completed', completed_on = now(), output = NULL
WHERE name = $1 AND id = $2 AND retry_count = $3 AND state::text = 'active'`;

/** pg-boss has this too, but would also bring back a job that another worker has taken or completed since. */
const GIVE_BACK = `UPDATE ${JOB_TABLE} SET state = 'created', started_on = NULL, heartbeat_on = NULL, upsert_by_key = NULL,
  start_after = CASE WHEN $4::integer > 0 THEN now() + $4 * interval '1s' ELSE start_after END,
  output = coalesce($5::jsonb, output)
FROM unnest($1::text[], $2::uuid[], $3::integer[]) AS given (queue, job_id, attempt)
WHERE name = queue AND id = job_id AND retry_count = attempt AND state = 'active'`;

/** For tests. */
const BRING_FORWARD = `UPDATE ${JOB_TABLE} SET start_after = start_after - $1::float8 * interval '1s' WHERE state < 'active'`;

/** jsonb takes neither a NUL nor half of a surrogate pair. */
const storable = (text: string): string =>
  withoutPasswords(text)
    .slice(0, MAX_ERROR_LENGTH)
    .replace(/[\0\p{Surrogate}]/gu, '\uFFFD');

/** Not the error's other members, which may hold a request with its credentials. */
const outputOf = (error: unknown): object => ({
  message: storable(messageOf(error)),
  ...(error instanceof Error && { name: storable(String(error.name)), stack: storable(String(error.stack)) }),
});

/** What a worker asks of the queue. Whatever changes a claimed job does nothing once the job is another's. */
export class Claims {
  private isTableLarge = false;

  constructor(
    private readonly store: JobStore,
    private readonly names: readonly string[],
  ) {}

  /** One statement, however many job classes there are. */
  async dueNames(): Promise<string[]> {
    const { inIndexOrder } = this.store.pool;
    const { rows } = await inIndexOrder.executeSql<{ name: string; isLarge: boolean }>(DUE_NAMES, [this.names]);
    this.isTableLarge = rows[0]?.isLarge ?? this.isTableLarge;
    return rows.map(({ name }) => name);
  }

  take(name: string, batchSize: number, ignoreGroups: string[] = []): Promise<Claim[]> {
    const { boss, pool } = this.store;
    return boss.fetch<Envelope | null>(name, { batchSize, ignoreGroups, includeMetadata: true, db: pool.inIndexOrder });
  }

  /** In the current unit of work. Says whether the job was still this worker's. */
  async complete({ name, id, retryCount }: Claim): Promise<boolean> {
    const statement = {
      text: COMPLETE,
      values: [name, id, `${retryCount}`],
      once: !this.isTableLarge,
      isAboveTenants: true,
    };
    return countIn(await this.store.database.run(statement)) > 0;
  }

  /** Says whether the job was still this worker's. */
  async fail(claim: Claim, error: unknown): Promise<boolean> {
    const response: object = await this.store.boss.fail(claim.name, claim, outputOf(error));
    return (response as { affected: number }).affected > 0;
  }

  /** The attempt does not count. */
  async giveBack(claims: readonly Claim[], later?: { seconds: number; error: unknown }): Promise<void> {
    if (claims.length === 0) return;
    const columns = (['name', 'id', 'retryCount'] as const).map((member) => claims.map((claim) => claim[member]));
    const reason = later ? JSON.stringify(outputOf(later.error)) : null;
    await this.store.pool.executeSql(GIVE_BACK, [...columns, later?.seconds ?? 0, reason]);
  }

  async bringForward(seconds: number): Promise<void> {
    await this.store.pool.executeSql(BRING_FORWARD, [seconds]);
  }
}
