import type { Table } from '../../../registry/description/description.js';
import { messageOf } from '../../../registry/errors/usage-error.js';
import { quoteName, tableName } from '../sql/sql-text.js';
import type { Change } from './plan/change.js';
import { migrationError } from './files/migration-error.js';
import { tokensOf } from './files/sql-tokens.js';
import type { AdminSession } from './session/admin-session.js';
import { withTenant } from '../sql/unique-targets.js';
import { nameList } from './wanted/table-object.js';

// `generate` replays the migrations on an empty database, which lacks the tables that they do not make. So a file says
// in a comment which of those it needs, and goes on replaying whatever becomes of their classes.

const NEEDS = 'corbel: needs ';
const NAME = String.raw`(?:"(?:[^"]|"")+"|\w+)`;
const REMARK = new RegExp(String.raw`^--\s*${NEEDS}((?:(${NAME})\.)?${NAME})\s*\((.*)\)\s*$`);

function remarkFor(table: Table): string {
  const columns = table.columns.map(({ name, sqlType }) => `${quoteName(name)} ${sqlType}`);
  const key = table.key.length > 0 ? [`UNIQUE (${nameList(withTenant(table, table.key))})`] : [];
  return `${NEEDS}${tableName(table)} (${[...columns, ...key].join(', ')})`;
}

/** Notes on a change the unmanaged tables that its SQL names. */
export function withNeeds(change: Change, tables: readonly Table[]): Change {
  const named = tables.filter((table) => !table.isManaged && change.up.includes(tableName(table)));
  return { ...change, needs: named.map(remarkFor) };
}

function splitAtCommas(list: string): string[] {
  const parts: string[] = [];
  let [start, depth] = [0, 0];
  for (const { text, end } of tokensOf(`${list},`)) {
    depth += Number(text === '(') - Number(text === ')');
    if (text !== ',' || depth > 0) continue;
    parts.push(list.slice(start, end - 1).trim());
    start = end;
  }
  return parts;
}

/** An earlier file may have made the table, or a stand-in with fewer columns. */
export async function makeStandIns(session: AdminSession, path: string, sql: string): Promise<void> {
  for (const { kind, text } of tokensOf(sql)) {
    const [, table, schema, list = ''] = (kind === 'comment' && REMARK.exec(text)) || [];
    if (!table) continue;
    const additions = splitAtCommas(list).map((part) =>
      /^(unique|primary key)\b/i.test(part) ? `ADD ${part}` : `ADD COLUMN IF NOT EXISTS ${part}`,
    );
    const home = schema ? `CREATE SCHEMA IF NOT EXISTS ${schema}; ` : '';
    await session
      .query(`${home}CREATE TABLE IF NOT EXISTS ${table} (); ALTER TABLE ${table} ${additions.join(', ')}`)
      .catch((error: unknown) => {
        const fix = `Write it as "-- ${NEEDS}customers (id integer, name text, UNIQUE (id))".`;
        throw migrationError(path, `Postgres refused the stand-in for ${table}: ${messageOf(error)}.`, fix);
      });
  }
}
