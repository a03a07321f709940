import { messageOf } from '../../../registry/errors/usage-error.js';
import type { Logger } from '../../core/logger.js';
import type { Pool } from '../../data/connection/pool.js';
import { TENANT_SETTING } from '../../data/sql/tenancy-sql.js';

/** It hides sessions from the app's own SQL, which always runs with the tenant setting made. */
const PROTECTION = `ALTER TABLE corbel_sessions ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
    CREATE POLICY store_only ON corbel_sessions USING (coalesce(current_setting('${TENANT_SETTING}', true), '') = '');`;
/** The policy's condition, as Postgres reads it back. */
const STORED_CONDITION = `(COALESCE(current_setting('${TENANT_SETTING}'::text, true), ''::text) = ''::text)`;

const CREATE_TABLE = `
DO $$ BEGIN
  PERFORM pg_advisory_xact_lock(hashtext('corbel_sessions'));
  IF to_regclass('corbel_sessions') IS NULL THEN
    CREATE TABLE corbel_sessions (id text PRIMARY KEY, data text NOT NULL, expires_at timestamptz NOT NULL);
    CREATE INDEX sessions_of_corbel_by_expiry ON corbel_sessions (expires_at);
    ${PROTECTION}
  END IF;
END $$`;

const IF_PROTECTED = `SELECT FROM pg_class t JOIN pg_policy ON polrelid = t.oid
WHERE t.oid = 'corbel_sessions'::regclass AND relrowsecurity AND relforcerowsecurity AND polname = 'store_only'
  AND polcmd = '*' AND polroles = '{0}' AND polwithcheck IS NULL AND pg_get_expr(polqual, polrelid) = $1`;

/** An altered policy only warns, because an app that the first release started with it must go on starting. */
export async function prepareTable(pool: Pool, log: Logger): Promise<void> {
  await pool.run(CREATE_TABLE).catch((cause: unknown) => {
    throw new Error(
      `The table of sessions cannot be made (${messageOf(cause)}). A role that may do so can run:${CREATE_TABLE};`,
      { cause },
    );
  });
  if ((await pool.run(IF_PROTECTED, [STORED_CONDITION])).rowCount === 1) return;
  log.warn(
    `The policy of corbel_sessions is missing, altered or off, so the app's own SQL may read every session. To mend it, run: DROP POLICY IF EXISTS store_only ON corbel_sessions; ${PROTECTION.replace(/\s+/g, ' ')}`,
  );
}
