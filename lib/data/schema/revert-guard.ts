import type { Table } from '../../../registry/description/description.js';
import { escapePattern } from '../../../registry/syntax/escape-pattern.js';
import { quoteName, type TablePlace } from '../sql/sql-text.js';
import { migrationError } from './files/migration-error.js';
import type { Part } from './files/migration-parts.js';
import { tokensOf } from './files/sql-tokens.js';
import { inspect } from './plan/inspect.js';
import type { AdminSession } from './session/admin-session.js';
import { sideTablesOf } from './wanted/features.js';

const BEFORE_TARGET = String.raw`\b(?:TABLE|INDEX|ON|UPDATE|INTO|TRUNCATE|DELETE\s+FROM)\s+(?:(?:CONCURRENTLY|IF\s+EXISTS|ONLY)\s+)*`;

const spellings = (name: string): string => `(?:${escapePattern(quoteName(name))}|${escapePattern(name)}(?![\\w$]))`;

/** The text of a DO block counts, so this looks for words and does not parse. */
const changes = (sql: string, { schema, name }: TablePlace): boolean =>
  new RegExp(`${BEFORE_TARGET}(?:${spellings(schema)}\\.)?${spellings(name)}(?!\\.)`, 'i').test(sql);

/** A migration from when a table was managed would take with it what it added: the table, its history or its policies. */
export async function refuseToChangeUnmanaged(
  session: AdminSession,
  tables: readonly Table[],
  path: string,
  down: Part,
): Promise<void> {
  const unmanaged = tables.filter(({ isManaged }) => !isManaged);
  if (unmanaged.length === 0) return;
  const existing = await inspect(session, unmanaged);
  const sql = [...tokensOf(down.sql)]
    .filter(({ kind }) => kind !== 'comment')
    .map(({ text, start }, at, all) => (all[at - 1]?.end === start ? text : ` ${text}`))
    .join('');
  for (const table of unmanaged) {
    const { schema, name, row } = table;
    const objects = existing.tables.find((found) => found.schema === schema && found.name === name)?.objects ?? [];
    const indexes = objects.filter(({ kind }) => kind === 'index').map((index) => ({ schema, name: index.name }));
    if ([table, ...sideTablesOf([table]), ...indexes].some((place) => changes(sql, place)))
      throw migrationError(
        path,
        `Reverting it would change ${schema}.${name}, which is not managed.`,
        `Nothing was changed. If that is what you want, take managed: false off ${row.name} while you revert.`,
      );
  }
}
