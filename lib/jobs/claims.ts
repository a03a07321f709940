import type { JobWithMetadata } from 'pg-boss';
import { messageOf } from '../../registry/errors/usage-error.js';
import { withoutPasswords } from '../core/passwords.js';
import type { Envelope } from './envelope.js';
import type { JobStore } from './store/job-store.js';
import { JOB_TABLE } from './store/layout.js';

/** A job that this worker has taken. Its `retryCount` tells this attempt from any later one. */
export type Claim = JobWithMetadata<Envelope | null>;

const MAX_ERROR_LENGTH = 4000;

/** With pg-boss, an idle worker would send a fetch for each job class at every poll. */
const DUE_NAMES = `SELECT wanted AS name FROM unnest($1::text[]) wanted, LATERAL (
  SELECT FROM ${JOB_TABLE}
  WHERE name = wanted AND state IN ('created', 'retry') AND NOT blocked AND start_after <= now() LIMIT 1) due`;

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

const affected = (response: object): boolean => (response as { affected: number }).affected > 0;

/** What a worker asks of the queue. Whatever changes a claimed job does nothing once the job is another's. */
export class Claims {
  constructor(
    private readonly store: JobStore,
    private readonly names: readonly string[],
  ) {}

  /** One statement, however many job classes there are. */
  async dueNames(): Promise<string[]> {
    const { rows } = await this.store.pool.executeSql<{ name: string }>(DUE_NAMES, [this.names]);
    return rows.map(({ name }) => name);
  }

  take(name: string, batchSize: number, ignoreGroups: string[] = []): Promise<Claim[]> {
    return this.store.boss.fetch<Envelope | null>(name, { batchSize, ignoreGroups, includeMetadata: true });
  }

  /** In the current unit of work. Says whether the job was still this worker's. */
  async complete(claim: Claim): Promise<boolean> {
    return affected(await this.store.boss.complete(claim.name, claim, null, { db: this.store.inCurrentUnit }));
  }

  /** Says whether the job was still this worker's. */
  async fail(claim: Claim, error: unknown): Promise<boolean> {
    return affected(await this.store.boss.fail(claim.name, claim, outputOf(error)));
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
