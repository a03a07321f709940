import { ownPolicy } from '../../data/schema/wanted/row-security.js';
import { index } from '../../data/schema/wanted/table-object.js';
import type { StoredFunction, Wanted } from '../../data/schema/wanted/wanted.js';
import { tableName } from '../../data/sql/sql-text.js';
import { ALL_TENANTS, TENANT_SETTING } from '../../data/sql/tenancy-sql.js';

// This is stored in users' databases. To change it, give it a new name.

const PLACE = { schema: 'public', name: 'corbel_idempotency_keys' };
export const KEYS = tableName(PLACE);

/**
 * A function, because the read needs a snapshot from after the lock was taken. Under a stricter isolation there is no
 * newer snapshot, so an insert, which is born expired, makes Postgres fail if the key was stored since.
 */
export const CLAIM: StoredFunction = {
  name: 'corbel_claim_key',
  create: `CREATE OR REPLACE FUNCTION corbel_claim_key(wanted bytea, lock_id bigint, OUT is_free boolean, OUT kept_fingerprint bytea, OUT kept_answer bytea) LANGUAGE plpgsql AS $$
BEGIN
  is_free := pg_try_advisory_xact_lock(lock_id);
  SELECT fingerprint, answer INTO kept_fingerprint, kept_answer FROM ${KEYS}
  WHERE id = wanted AND expires_at > clock_timestamp();
  IF is_free AND NOT FOUND AND current_setting('transaction_isolation') <> 'read committed' THEN
    INSERT INTO ${KEYS} VALUES (wanted, '', '', '', '', '', '-infinity') ON CONFLICT DO NOTHING;
  END IF;
END $$`,
};

/** No caller's SQL sees any row. `tenant`, `caller` and `route` are there for whoever must erase some. */
export const keyTable: Wanted = {
  functions: [CLAIM],
  sideTables: [
    {
      ...PLACE,
      definitions: [
        'id bytea PRIMARY KEY',
        'tenant text NOT NULL',
        'caller text NOT NULL',
        'route text NOT NULL',
        'fingerprint bytea NOT NULL',
        'answer bytea NOT NULL',
        'expires_at timestamp with time zone NOT NULL',
      ],
      objects: [
        index(PLACE, ['expiry'], false, '(expires_at)'),
        ownPolicy(PLACE, `current_setting('${TENANT_SETTING}', true) = '${ALL_TENANTS}'`),
      ],
    },
  ],
};
