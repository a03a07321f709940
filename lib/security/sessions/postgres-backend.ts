import type { SessionData } from 'express-session';
import type { QueryResult } from 'pg';
import { DEFAULT_DATABASE } from '../../../registry/description/description.js';
import type { Logger } from '../../core/logger.js';
import type { Resources } from '../../core/resources.js';
import { currentScope } from '../../core/scope.js';
import { keepUp, PRUNE_INTERVAL_MS } from '../../core/upkeep.js';
import type { Address } from '../../data/connection/address.js';
import { Pool } from '../../data/connection/pool.js';
import { databaseSettings, type Settings } from '../../settings/settings.js';
import { expiryOf, type SessionBackend } from './backend.js';
import { prepareTable } from './postgres-table.js';

/** A pool of its own: a login inside a transaction must not wait for the connection that the transaction holds. */
const POOL_SIZE = 4;
const PRUNE_BATCH = 10_000;

export async function postgresBackend(
  address: Address,
  settings: Settings,
  log: Logger,
  resources: Resources,
): Promise<SessionBackend> {
  const { poolTimeoutMs, poolSize } = databaseSettings(settings, DEFAULT_DATABASE);
  const pool = new Pool(
    { address, size: Math.min(POOL_SIZE, poolSize), waitMs: poolTimeoutMs, queryTimeoutMs: poolTimeoutMs },
    log,
  );
  resources.add(() => pool.close());
  // A failure to connect must not be put down to the table.
  (await pool.take()).release();
  await prepareTable(pool, log);

  const prune = (): Promise<unknown> =>
    pool
      .run(
        `DELETE FROM corbel_sessions WHERE id IN (SELECT id FROM corbel_sessions WHERE expires_at < now() LIMIT ${PRUNE_BATCH})`,
      )
      .catch((err: unknown) => log.warn({ err }, 'expired sessions could not be removed'));
  await keepUp(resources, PRUNE_INTERVAL_MS, prune);

  const query = <Row extends object>(text: string, values?: unknown[]): Promise<QueryResult<Row>> => {
    const send = (): Promise<QueryResult<Row>> => pool.run<Row>(text, values);
    return currentScope().app?.tracer?.statement(DEFAULT_DATABASE, text, send) ?? send();
  };
  const valuesOf = (id: string, data: SessionData): unknown[] => [
    id,
    JSON.stringify(data),
    expiryOf(data, settings.session.maxAgeSeconds).toISOString(),
  ];
  return {
    read: async (id) => {
      const { rows } = await query<{ data: string }>(
        'SELECT data FROM corbel_sessions WHERE id = $1 AND expires_at > now()',
        [id],
      );
      return rows[0] && (JSON.parse(rows[0].data) as SessionData);
    },
    create: async (id, data) =>
      void (await query('INSERT INTO corbel_sessions VALUES ($1, $2, $3)', valuesOf(id, data))),
    replace: async (id, data) =>
      (await query('UPDATE corbel_sessions SET data = $2, expires_at = $3 WHERE id = $1', valuesOf(id, data)))
        .rowCount === 1,
    remove: async (id) => void (await query('DELETE FROM corbel_sessions WHERE id = $1', [id])),
  };
}
