import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readTextFile } from '../../../files/text-file.js';
import { DEFAULT_DATABASE } from '../../../registry/description/description.js';
import { messageOf } from '../../../registry/errors/usage-error.js';
import { casings } from '../../../registry/syntax/casings.js';
import type { Change } from './plan/change.js';
import { migrationError } from './files/migration-error.js';
import { partsOf, type Parts } from './files/migration-parts.js';
import { migrationText } from './migration-text.js';

export interface MigrationFile extends Parts {
  readonly path: string;
  readonly timestamp: number;
  /** The file's name without `.sql`. */
  readonly title: string;
}

const FILE_NAME = /^(\d{13})-(.+)\.sql$/i;
/** Left out in silence, these would look as if they had run. */
const NOT_SQL = /^\d{13}-.*\.([cm]?[jt]s|txt)$/i;
/** As golang-migrate, yoyo, Postgrator and Flyway name the file that undoes another. */
const DOWN_FILE = /\.(down|undo|rollback|revert)\.|^(\d{13}-)?U[\d._]+__/i;

export function migrationsFolder(migrationsDir: string, database: string): string {
  return database === DEFAULT_DATABASE ? migrationsDir : join(migrationsDir, database);
}

function isDownFile(name: string, names: readonly string[]): boolean {
  const twin = name.replace(/([-_])down(\.sql)$/i, '$1up$2');
  return DOWN_FILE.test(name) || (twin !== name && names.includes(twin));
}

function textOf(path: string): string {
  let text: string;
  try {
    text = readTextFile(path);
  } catch (error) {
    throw migrationError(path, messageOf(error), 'Mend the file.');
  }
  if (!text.includes('\0')) return text;
  const line = text.slice(0, text.indexOf('\0')).split('\n').length;
  throw migrationError(`${path}:${line}`, 'SQL cannot hold a NUL character.', 'Remove it.');
}

function readMigration(path: string, name: string, names: readonly string[]): MigrationFile {
  if (NOT_SQL.test(name))
    throw migrationError(path, 'A migration is a .sql file.', 'Write it as SQL, or move it away.');
  const misnamed = isDownFile(name, names)
    ? migrationError(
        path,
        'By its name, this file undoes another, and Corbel would run it going up.',
        'Move its SQL below a line "-- down" in the file that it undoes, or else rename it.',
      )
    : undefined;
  const [, timestamp] = FILE_NAME.exec(name) ?? [];
  try {
    if (!timestamp)
      throw migrationError(path, 'The name does not start with a time.', `Name it like ${Date.now()}-add-notes.sql.`);
    const parts = partsOf(path, textOf(path));
    const title = name.slice(0, -'.sql'.length);
    return { ...parts, doubt: misnamed ?? parts.doubt, path, timestamp: Number(timestamp), title };
  } catch (error) {
    // Advice to add "-- up" would be the worst for such a file.
    throw misnamed ?? error;
  }
}

export function readMigrations(folder: string): MigrationFile[] {
  const names = existsSync(folder)
    ? readdirSync(folder).filter((name) => /^[^.].*\.sql$/i.test(name) || NOT_SQL.test(name))
    : [];
  return names.sort().map((name) => readMigration(join(folder, name), name, names));
}

/** Writes a migration that sorts after the existing ones, even if their author's clock was ahead. Gives its path. */
export function writeMigration(folder: string, name: string, changes: readonly Change[]): string {
  const timestamp = Math.max(Date.now(), ...readMigrations(folder).map((earlier) => earlier.timestamp + 1));
  const path = join(folder, `${timestamp}-${casings['kebab-case'](name).replace(/[^\w-]/g, '') || 'changes'}.sql`);
  mkdirSync(folder, { recursive: true });
  writeFileSync(path, migrationText(changes), { flag: 'wx' });
  return path;
}
