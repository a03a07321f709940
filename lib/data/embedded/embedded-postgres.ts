import { fork, type ChildProcess } from 'node:child_process';
import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import { keptSecret } from '../../settings/data-dir.js';
import { quoteName, quoteText } from '../sql/sql-text.js';
import { connectAsAdmin, logFile, tryLease } from './layout.js';
import type { SupervisorMessage } from './supervisor.js';

const APP_ROLE = 'corbel';
const START_TIMEOUT_MS = 120_000;
const STOP_TIMEOUT_MS = 30_000;
const POLL_MS = 25;
/** A start fails while another process's server is still starting or stopping on the folder, so it is tried again. */
const MAX_STARTS = 10;
const RESTART_PAUSE_MS = 200;

type Lifetime = 'kept' | 'temporary';

const isRunning = (child: ChildProcess | undefined): child is ChildProcess =>
  child?.exitCode === null && child.signalCode === null;

async function takeLease(dataDir: string): Promise<pg.Client | undefined> {
  const client = await connectAsAdmin(dataDir, 'corbel-lease');
  if (await tryLease(client, 'shared').catch(() => false)) return client;
  await client.end();
  return undefined;
}

async function leaseServer(
  dataDir: string,
  lifetime: Lifetime,
): Promise<{ lease: pg.Client; supervisor?: ChildProcess }> {
  const deadline = Date.now() + START_TIMEOUT_MS;
  let supervisor: ChildProcess | undefined;
  let failure: string | undefined;
  for (let starts = 0; failure === undefined; await sleep(POLL_MS)) {
    const lease = await takeLease(dataDir).catch(() => undefined);
    if (lease) return { lease, supervisor };
    if (Date.now() > deadline) failure = `it did not answer within ${START_TIMEOUT_MS} ms; see ${logFile(dataDir)}`;
    else if (isRunning(supervisor)) continue;
    else if (starts++ === MAX_STARTS)
      failure = readFileSync(logFile(dataDir), 'utf8').trim().split('\n').slice(-3).join(' ');
    else {
      if (supervisor) await sleep(RESTART_PAUSE_MS);
      // Detached, so that a Ctrl-C reaches only the app, which needs its database until it has drained.
      // Under `node --watch`, that variable would make the child report its imports over this channel.
      const { NODE_OPTIONS, WATCH_REPORT_DEPENDENCIES, ...env } = process.env;
      const options = { detached: true, execArgv: [], env };
      supervisor = fork(new URL('./supervisor.js', import.meta.url), [dataDir, lifetime], {
        ...options,
        stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      });
      supervisor.on('error', (error) => (failure = error.message));
      supervisor.on('message', (message: SupervisorMessage) => 'failed' in message && (failure ??= message.failed));
    }
  }
  supervisor?.kill();
  throw new Error(`The embedded Postgres did not start: ${failure}.`);
}

/** A real Postgres whose data lives in a folder. Processes that name the same folder share the server. */
export class EmbeddedPostgres {
  private constructor(
    private readonly lease: pg.Client,
    private readonly supervisor: ChildProcess | undefined,
    private readonly password: string,
  ) {}

  static async start(dataDir: string, lifetime: Lifetime = 'kept'): Promise<EmbeddedPostgres> {
    const password = createHmac('sha256', keptSecret(dataDir, 'postgres')).update(APP_ROLE).digest('hex');
    const { lease, supervisor } = await leaseServer(dataDir, lifetime);
    return new EmbeddedPostgres(lease, supervisor, password);
  }

  /** A server that does not wait for the disk, and whose folder is removed when it stops. */
  static startTemporary(): Promise<EmbeddedPostgres> {
    return EmbeddedPostgres.start(mkdtempSync(join(tmpdir(), 'corbel-postgres-data-')), 'temporary');
  }

  /** Lets the process end without a call of `stop`. The server then stops by itself. */
  unref(): void {
    (this.lease as pg.Client & { unref(): void }).unref();
    this.supervisor?.unref();
    this.supervisor?.channel?.unref();
  }

  isUp(): Promise<boolean> {
    return this.lease.query('SELECT').then(
      () => true,
      () => false,
    );
  }

  /** The URL of a database, made if need be. Its owner is no superuser, so the policies bind it. */
  async urlOf(database: string): Promise<string> {
    const { lease, password } = this;
    const lacks = async (query: string, name: string): Promise<boolean> =>
      (await lease.query(query, [name])).rows.length === 0;
    await lease.query('SELECT pg_advisory_lock(1)');
    try {
      if (await lacks('SELECT FROM pg_roles WHERE rolname = $1', APP_ROLE))
        await lease.query(`CREATE ROLE ${APP_ROLE} LOGIN CREATEDB PASSWORD ${quoteText(password)}`);
      if (await lacks('SELECT FROM pg_database WHERE datname = $1', database))
        await lease.query(`CREATE DATABASE ${quoteName(database)} OWNER ${APP_ROLE}`);
    } finally {
      await lease.query('SELECT pg_advisory_unlock(1)');
    }
    return `postgres://${APP_ROLE}:${password}@127.0.0.1:${lease.port}/${database}?sslmode=disable`;
  }

  /** Resolves once the server has stopped, or at once if another process still uses it. */
  async stop(): Promise<void> {
    const { lease, supervisor } = this;
    // The connection's end would free the lock a moment late.
    await lease.query('SELECT pg_advisory_unlock_all()').catch(() => undefined);
    await lease.end();
    if (!isRunning(supervisor)) return;
    const signal = AbortSignal.timeout(STOP_TIMEOUT_MS);
    supervisor.send('release', () => undefined);
    await Promise.race([once(supervisor, 'exit', { signal }), once(supervisor, 'message', { signal })]).catch(
      () => undefined,
    );
    if (supervisor.connected) supervisor.disconnect();
    supervisor.unref();
  }
}
