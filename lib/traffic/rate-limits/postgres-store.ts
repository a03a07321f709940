import { RateLimiterPostgres } from 'rate-limiter-flexible';
import { DEFAULT_DATABASE } from '../../../registry/description/description.js';
import { keepUp, PRUNE_INTERVAL_MS } from '../../core/upkeep.js';
import { Pool } from '../../data/connection/pool.js';
import { inBatches, warnOfPruning } from '../../data/connection/pruning.js';
import { DatabaseUrls } from '../../data/database-urls.js';
import { tableName } from '../../data/sql/sql-text.js';
import { databaseSettings } from '../../settings/settings.js';
import type { Opening } from '../../subject/subject.js';
import { COUNTS_TABLE } from './counts-table.js';
import type { CountStore } from './store.js';

/** A pool of its own: a count must not queue behind the very requests that it is there to hold off. */
const POOL_SIZE = 2;
const PRUNE_BATCH = 10_000;
const TABLE = tableName(COUNTS_TABLE);

/** Its commit does not wait for the disk, since a count is not worth that. */
const COUNT = `INSERT INTO ${TABLE} AS counted VALUES ($1, $2, now() + make_interval(secs => $3))
ON CONFLICT (key) DO UPDATE SET
  calls = CASE WHEN counted.ends_at <= now() THEN 0 ELSE counted.calls END + excluded.calls,
  ends_at = CASE WHEN counted.ends_at <= now() THEN excluded.ends_at ELSE counted.ends_at END
RETURNING calls, extract(epoch FROM ends_at - clock_timestamp()) * 1000 AS ms_left, set_config('synchronous_commit', 'off', true)`;

const PRUNE = `DELETE FROM ${TABLE} WHERE key IN
  (SELECT key FROM ${TABLE} WHERE ends_at <= now() LIMIT ${PRUNE_BATCH} FOR UPDATE SKIP LOCKED)`;

type Count = (values: unknown[]) => Promise<{ rows: { calls: string; ms_left: string }[] }>;

/**
 * The library's own statement is a named one, which fails behind PgBouncer. It also goes by the replica's clock, so a
 * replica that is ahead would end every window early. This one goes by the database's.
 */
class PostgresLimiter extends RateLimiterPostgres {
  constructor(
    options: { points: number; duration: number },
    private readonly count: Count,
  ) {
    const withoutUpkeep = { tableCreated: true, clearExpiredByTimeout: false };
    super({ ...options, ...withoutUpkeep, storeClient: {}, storeType: 'pool', keyPrefix: '' });
  }

  /** What the library calls on each kind of store. */
  async _upsert(key: string, points: number, durationMs: number): Promise<object> {
    const { rows } = await this.count([key, points, durationMs / 1000]);
    return { rows: rows.map((row) => ({ points: Number(row.calls), expire: Date.now() + Number(row.ms_left) })) };
  }
}

export async function openStore({ running, settings, resources, log }: Opening): Promise<CountStore> {
  const { poolTimeoutMs: waitMs, poolSize } = databaseSettings(settings, DEFAULT_DATABASE);
  const address = await running.part(DatabaseUrls).of(DEFAULT_DATABASE);
  const pool = new Pool({ address, size: Math.min(POOL_SIZE, poolSize), waitMs, queryTimeoutMs: waitMs }, log);
  resources.add(() => pool.close());
  void keepUp(resources, PRUNE_INTERVAL_MS, (closing) =>
    inBatches(PRUNE_BATCH, closing, async () => (await pool.run(PRUNE)).rowCount).catch(
      warnOfPruning(log, 'expired rate-limit counts'),
    ),
  );
  const count: Count = (values) => {
    const send = (): ReturnType<Count> => pool.run(COUNT, values);
    return running.tracer?.statement(DEFAULT_DATABASE, COUNT, send) ?? send();
  };
  return { waitMs, limiter: (options) => new PostgresLimiter(options, count) };
}
