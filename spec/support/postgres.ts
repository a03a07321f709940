import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { EmbeddedPostgres } from '#dist/lib/data/embedded/embedded-postgres.js';
import { inRunFolder } from './run-folder.js';

let server: Promise<EmbeddedPostgres> | undefined;

export function asSuperuser(url: string, dataDir: string) {
  const password = readFileSync(join(dataDir, 'secrets', 'postgres'), 'utf8');
  return Object.assign(new URL(url), { username: 'corbel_admin', password }).href;
}

/** The run's one real Postgres. The hooks start it, and each of mocha's workers joins it until it ends. */
export function sharedPostgres() {
  return (server ??= EmbeddedPostgres.start(inRunFolder('postgres'), 'temporary'));
}

export async function leaveSharedPostgres() {
  await (await server)?.stop();
}

/** Runs SQL on a connection of its own, past the app, and gives the rows. */
export async function sql(url: string, text: string, values?: unknown[]) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}

/** A new, empty database on the shared Postgres. `url` is its plain owner's, and `superuserUrl` a superuser's. */
export async function freshDatabase() {
  const postgres = await sharedPostgres();
  const url = await postgres.urlOf(`spec_${randomBytes(6).toString('hex')}`);
  return { url, superuserUrl: asSuperuser(url, inRunFolder('postgres')) };
}

/**
 * Makes a role of the kind that providers give, and hands it the database of `superuserUrl`. Gives that role's URL.
 * Roles are server-wide, so the name is random.
 */
export async function managedUrl(superuserUrl: string, name = `managed_${randomBytes(6).toString('hex')}`) {
  const url = Object.assign(new URL(superuserUrl), { username: encodeURIComponent(name), password: 'managed' });
  const role = pg.escapeIdentifier(name);
  await sql(
    superuserUrl,
    `CREATE ROLE ${role} LOGIN CREATEDB CREATEROLE BYPASSRLS PASSWORD 'managed'; ALTER DATABASE ${url.pathname.slice(1)} OWNER TO ${role}`,
  );
  return url.href;
}

/** Ends every other connection to this database, as a restart of Postgres would. */
export async function dropConnections(superuserUrl: string) {
  await sql(
    superuserUrl,
    `select pg_terminate_backend(pid, 5000) from pg_stat_activity
     where datname = current_database() and pid <> pg_backend_pid() and backend_type = 'client backend'`,
  );
}
