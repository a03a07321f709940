import type { QueryResult } from 'pg';
import type { Logger } from '../../core/logger.js';
import type { Tracer } from '../../core/scope.js';
import { withinTime } from '../../core/time-limit.js';
import type { Address } from '../../data/connection/address.js';
import { Batch } from '../../data/connection/batch.js';
import { Pool, type PooledClient } from '../../data/connection/pool.js';
import { parameterText, rawResult } from '../../data/connection/raw-values.js';
import type { Outcome } from '../../data/connection/statement.js';
import { isReadOnlyRefusal } from '../../data/sql/postgres-errors.js';
import { ALL_TENANTS, TENANT_SETTING } from '../../data/sql/tenancy-sql.js';
import type { DatabaseSettings } from '../../settings/settings.js';

const POOL_SIZE = 4;
const STATEMENT_TIMEOUT_MS = 10_000;
/** Beyond the statement's own limit, after which the server counts as frozen. */
const GRACE_MS = 2000;

/** Local to the transaction, since a pooler gives the connection to others. */
const setting = (values: Record<string, string | number>): string =>
  Object.entries(values)
    .map(([name, value]) => `pg_catalog.set_config('${name}', '${value}', true)`)
    .join(', ');

const SCOPE = `SELECT ${setting({ [TENANT_SETTING]: ALL_TENANTS, statement_timeout: STATEMENT_TIMEOUT_MS, datestyle: 'ISO' })}`;

/** Under the policies, or with the statistics of a quiet hour, Postgres expects few jobs and would sort a whole backlog. */
const IN_INDEX_ORDER = `${SCOPE}, ${setting({ enable_seqscan: 'off', enable_bitmapscan: 'off', enable_sort: 'off', jit: 'off' })}`;

/** pg-boss sends whole transactions as one text, and expects the rows of all their statements. */
async function sendScript(client: PooledClient, scope: string, text: string): Promise<unknown[]> {
  const results = (await client.query(`${scope};\n${text}`)) as unknown as QueryResult<object>[];
  return results.slice(1).flatMap(({ rows }) => rows);
}

async function sendStatement(
  client: PooledClient,
  scope: string,
  text: string,
  given: readonly unknown[],
): Promise<unknown[]> {
  const statements = [{ text: scope }, { text, values: given.map(parameterText), describe: true }];
  const slots = statements.map((statement) => ({ statement, prepared: undefined }));
  const { rows } = await new Promise<Outcome>((resolve, reject) =>
    client.query(
      new Batch(slots, 1, {
        maxBytes: Infinity,
        onOverflow: () => undefined,
        onDone: (error, outcome) => (error ? reject(error) : resolve(outcome)),
      }),
    ),
  ).then(rawResult);
  return rows;
}

/**
 * The connections on which jobs are fetched and looked after, for every tenant. They are apart from the app's, so that
 * busy requests cannot starve a heartbeat.
 */
export class JobPool {
  private readonly pool: Pool;
  /** For the `db` option of a fetch, which then reads no more jobs than it takes or passes over. */
  readonly inIndexOrder = {
    executeSql: <Row>(text: string, values: readonly unknown[] = []) =>
      this.untraced<Row>(IN_INDEX_ORDER, text, values),
  };

  constructor(
    address: Address,
    { poolSize, poolTimeoutMs }: DatabaseSettings,
    log: Logger,
    private readonly tracer: Tracer | undefined,
  ) {
    this.pool = new Pool({ address, size: Math.min(POOL_SIZE, poolSize), waitMs: poolTimeoutMs }, log);
  }

  executeSql<Row>(text: string, values: readonly unknown[] = []): Promise<{ rows: Row[] }> {
    return this.untraced(SCOPE, text, values);
  }

  /** No trace shows these statements: each poll would be one, and pg-boss writes values into some of their texts. */
  private untraced<Row>(scope: string, text: string, values: readonly unknown[]): Promise<{ rows: Row[] }> {
    const send = (): Promise<{ rows: Row[] }> => this.send(scope, text, values);
    return this.tracer?.unseen(send) ?? send();
  }

  /** Any failure closes the connection, which rolls back what a script had begun. */
  private async send<Row>(scope: string, text: string, values: readonly unknown[]): Promise<{ rows: Row[] }> {
    const client = await this.pool.take();
    try {
      const sending = values.length > 0 ? sendStatement(client, scope, text, values) : sendScript(client, scope, text);
      const rows = await withinTime(sending, STATEMENT_TIMEOUT_MS + GRACE_MS, 'Postgres');
      client.release();
      return { rows: rows as Row[] };
    } catch (error) {
      if (isReadOnlyRefusal(error)) this.pool.retire(client);
      client.release(true);
      throw error;
    }
  }

  close(): Promise<void> {
    return this.pool.close();
  }
}
