import { createHash } from 'node:crypto';
import { quoteName, type TablePlace } from '../../sql/sql-text.js';
import type { AdminSession } from '../session/admin-session.js';
import { inTransaction, serverErrorIn } from '../session/patiently.js';
import { betweenSteps } from '../session/schema-locks.js';
import { HAS_SET_OPTION, lookUp, unsafeRole, type ConfinedRole, type Login } from './confined-role.js';
import { missingGrants, type MissingGrant } from './own-grants.js';
import { invokerSql, openViews, warnOfFunctions, type OpenView } from './ways-around.js';

/** No right to do it, or another process did it first. A second look at the role tells which. */
const REFUSED_OR_OVERTAKEN = ['42501', '42710', '23505'];

interface Rights {
  views: OpenView[];
  missing: MissingGrant[];
  /** What this connection can put right. */
  statements: string[];
}

/** Roles are server-wide, so each has a confined role to itself: a shared one would pool their rights. */
function confinedName(role: string): string {
  const fits = /^[a-z0-9_]{1,47}$/.test(role);
  return `corbel_confined_${fits ? role : createHash('sha256').update(role).digest('hex').slice(0, 16)}`;
}

/** With INHERIT, migrations and backups reach the tables that the app's own SQL has made. */
function joiningSql({ role, version }: Login, name: string, exists: boolean): string {
  const options = version < HAS_SET_OPTION ? '' : ' WITH SET TRUE, INHERIT TRUE';
  return `${exists ? '' : `CREATE ROLE ${name} NOLOGIN; `}GRANT ${name} TO ${quoteName(role)}${options};`;
}

function refuseIfShared(name: string, found: ConfinedRole | undefined): void {
  const mends = [
    ...(found?.canLogIn ? [`ALTER ROLE ${name} NOLOGIN;`] : []),
    ...(found?.strangers ?? []).map((member) => `REVOKE ${name} FROM ${member} CASCADE;`),
  ];
  const message = "Others can act as it, and would gain its rights on the app's tables.";
  if (mends.length > 0) throw unsafeRole(name, message, `As a superuser, run: ${mends.join(' ')}`);
}

async function join(session: AdminSession, login: Login, name: string): Promise<void> {
  let found = await lookUp(session, login, name);
  if (!found?.isReachable && !login.isReadOnly) {
    refuseIfShared(name, found);
    const sql = joiningSql(login, name, found !== undefined);
    await inTransaction(session, () => session.query(sql)).catch((error: unknown) => {
      if (!REFUSED_OR_OVERTAKEN.includes(serverErrorIn(error).code ?? '')) throw error;
    });
    found = await lookUp(session, login, name);
  }
  refuseIfShared(name, found);
  if (found?.isReachable) return;
  const who = login.isReadOnly ? 'Boot the app once on the primary, or there' : 'As a role that may do so,';
  throw unsafeRole(
    login.role,
    `It bypasses row-level security and cannot step down to ${name}, so tenants would see each other.`,
    `${who} run: ${joiningSql(login, name, found !== undefined)} Or, as a superuser, run: ALTER ROLE ${quoteName(login.role)} NOBYPASSRLS;`,
  );
}

async function rightsOf(session: AdminSession, name: string, tables: readonly TablePlace[]): Promise<Rights> {
  const views = await openViews(session, name);
  const withheld = views.map((view) => view.name);
  const missing = await missingGrants(session, name, tables, withheld);
  const statements = [
    ...views.filter(({ isRevocable }) => isRevocable).map((view) => `REVOKE ALL ON ${view.name} FROM ${name};`),
    ...missing.filter(({ isGrantable }) => isGrantable).map(({ sql }) => sql),
  ];
  return { views, missing, statements };
}

function judge(session: AdminSession, login: Login, name: string, { views, missing }: Rights): void {
  const asOwner = `As their owner${login.isReadOnly ? ', on the primary' : ''}, run:`;
  const usable = views.filter(({ isUsable }) => isUsable);
  if (usable.length > 0)
    throw unsafeRole(name, 'It can use views that show the rows of every tenant.', `${asOwner} ${invokerSql(usable)}`);
  const lacking = missing.filter(({ isNeeded }) => isNeeded).map(({ sql }) => sql);
  if (lacking.length > 0)
    throw unsafeRole(
      login.role,
      `It steps down to ${name}, and cannot pass on its rights on the tables of some row classes.`,
      `${asOwner} ${lacking.join(' ')}`,
    );
  if (views.length > 0)
    session.options.report?.(
      `Some views would show the rows of every tenant, so the app may not use them. To confine them, run: ${invokerSql(views)}`,
    );
}

/** For a role with BYPASSRLS that is no superuser, as providers give. With nothing to grant, it waits for no migration. */
export async function stepDownManaged(
  session: AdminSession,
  login: Login,
  tables: readonly TablePlace[],
): Promise<string> {
  const name = confinedName(login.role);
  await join(session, login, name);
  let rights = await rightsOf(session, name, tables);
  if (rights.statements.length > 0 && !login.isReadOnly)
    rights = await betweenSteps(session, async () => {
      await session.query((await rightsOf(session, name, tables)).statements.join('\n'));
      return rightsOf(session, name, tables);
    });
  judge(session, login, name, rights);
  await warnOfFunctions(session, name);
  return name;
}
