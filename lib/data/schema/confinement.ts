import type { Confinement } from '../connection/database.js';
import { RULE_PREFIX } from '../sql/postgres-errors.js';
import { OWN_POLICY, TENANT_POLICY } from '../sql/tenancy-sql.js';
import type { Login } from './roles/confined-role.js';
import { stepDownManaged } from './roles/managed-role.js';
import { stepDownSuperuser } from './roles/superuser.js';
import type { SchemaTarget } from './schema-target.js';
import { AdminSession, type SchemaOptions } from './session/admin-session.js';
import { needsConfinement, sideTablesOf } from './wanted/features.js';

const OLDEST_VERSION = 15;

interface Facts extends Login {
  isSuperuser: boolean;
  bypasses: boolean;
  hasPolicies: boolean;
  hasSessions: boolean;
  hasIsoDates: boolean;
  hasExactFloats: boolean;
}

const FACTS = `
SELECT rolname AS role, rolsuper AS "isSuperuser", rolsuper OR rolbypassrls AS bypasses,
  current_setting('server_version_num')::integer / 10000 AS version,
  current_setting('transaction_read_only')::boolean AS "isReadOnly",
  EXISTS (SELECT FROM pg_policy WHERE polname IN ('${TENANT_POLICY}', '${OWN_POLICY}') OR starts_with(polname, '${RULE_PREFIX}')) AS "hasPolicies",
  to_regclass('corbel_sessions') IS NOT NULL AS "hasSessions",
  starts_with(current_setting('datestyle'), 'ISO') AS "hasIsoDates",
  current_setting('extra_float_digits')::integer > 0 AS "hasExactFloats"
FROM pg_roles WHERE rolname = current_user`;

/** The role that each statement runs as, if the policies do not bind the URL's own. */
async function roleFor(
  facts: Facts,
  { tables, ownTables }: SchemaTarget,
  session: AdminSession,
): Promise<string | undefined> {
  if (!facts.bypasses) return undefined;
  if (facts.hasPolicies || needsConfinement(tables, ownTables))
    return facts.isSuperuser
      ? stepDownSuperuser(session, facts)
      : stepDownManaged(session, facts, [...tables, ...sideTablesOf([], ownTables)]);
  // With no tenants to keep apart, an app's SQL may rely on all the rights of its role.
  if (facts.hasSessions)
    session.options.report?.(
      `The app's own SQL can read corbel_sessions, since role ${facts.role} bypasses row-level security. Connect as an ordinary role, or keep sessions in Redis.`,
    );
  return undefined;
}

export function confine(target: SchemaTarget, options: SchemaOptions = {}): Promise<Confinement> {
  return AdminSession.use(target, options, async (session) => {
    const [facts] = (await session.query(FACTS)) as [Facts];
    if (facts.version < OLDEST_VERSION)
      options.report?.(`This server runs Postgres ${facts.version}. Corbel supports ${OLDEST_VERSION} and later.`);
    return {
      role: await roleFor(facts, target, session),
      isPooled: await session.isPooled(),
      hasIsoDates: facts.hasIsoDates,
      hasExactFloats: facts.hasExactFloats,
    };
  });
}
