import { ownPolicy } from '../../data/schema/wanted/row-security.js';
import type { SideTable } from '../../data/schema/wanted/wanted.js';
import { TENANT_SETTING } from '../../data/sql/tenancy-sql.js';

const PLACE = { schema: 'public', name: 'corbel_rate_limits' };

/** This is stored in users' databases. The app's own SQL always runs with the tenant setting made, so it sees no row. */
export const COUNTS_TABLE: SideTable = {
  ...PLACE,
  definitions: [
    '"key" text NOT NULL',
    '"calls" bigint NOT NULL',
    '"ends_at" timestamptz NOT NULL',
    'PRIMARY KEY ("key")',
  ],
  objects: [ownPolicy(PLACE, `coalesce(current_setting('${TENANT_SETTING}', true), '') = ''`)],
};
