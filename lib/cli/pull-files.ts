import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DEFAULT_DATABASE } from '../../registry/description/description.js';
import { Report } from '../../registry/errors/report.js';
import { suggest } from '../../registry/errors/suggest.js';
import { messageOf, UsageError } from '../../registry/errors/usage-error.js';
import { starting } from '../core/starting.js';
import { configuredAddress, type Address } from '../data/connection/address.js';
import { pull, type PulledRow } from '../data/pull/pull.js';
import { CommandError } from './command-error.js';
import { appInCode, settingsOf } from './unbuilt-app.js';
import { shown } from './terminal-text.js';

export interface PullFlags {
  out: string;
  database?: string;
  schema?: string[];
  table?: string[];
  exclude?: string[];
}

const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;

async function addressOf(entry: string | undefined, database: string): Promise<Address> {
  const report = new Report();
  const settings = await settingsOf(await appInCode(entry), report);
  report.throwIfAny();
  const address = configuredAddress(settings, database);
  if (address) return address;
  throw new CommandError(
    database === DEFAULT_DATABASE
      ? 'There is no database to read. Set DATABASE_URL, in the environment or in .env, or databases.default.url in corbel.yaml.'
      : `The settings have no URL for a database "${database}". ${suggest(database, Object.keys(settings.databases))}`,
  );
}

/** Undefined if nothing has the name. What cannot be read counts as empty. */
function textAt(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    return codeOf(error) === 'ENOENT' ? undefined : '';
  }
}

/** Gives false, and writes nothing, if the name is taken. */
function writeNew(folder: string, { fileName, source }: PulledRow): boolean {
  try {
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, fileName), source, { flag: 'wx' });
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST' && (error as NodeJS.ErrnoException).syscall === 'open') return false;
    throw new CommandError(`Cannot write ${join(folder, fileName)}: ${messageOf(error)}`);
  }
}

/** Names from the database must not be able to steer a terminal. */
function section(title: string, lines: readonly string[]): string[] {
  return lines.length === 0 ? [] : [[title, ...lines.map((line) => `  ${shown(line)}`)].join('\n')];
}

export async function pullFiles(entry: string | undefined, flags: PullFlags): Promise<void> {
  const { out, database = DEFAULT_DATABASE, schema: schemas = [], table: tables = [], exclude: excluded = [] } = flags;
  const address = await addressOf(entry, database);
  const existing = (fileName: string): string | undefined => textAt(join(out, fileName));
  const { rows, leftOut } = await pull(address, { database, schemas, tables, excluded, existing }).catch(
    (error: unknown) => {
      if (error instanceof UsageError) throw error;
      const fix = 'Check that the server is running, and that its URL is right.';
      return starting<never>(`database ${database}`, fix, () => Promise.reject(error as Error));
    },
  );
  const written = rows.filter((row) => writeNew(out, row));
  const kept = rows.filter((row) => !written.includes(row));
  const lineOf = ({ fileName, className, table }: PulledRow): string =>
    `${join(out, fileName)}: ${className}, from ${table}`;
  const sections = [
    ...(rows.length === 0 ? ['There are no tables to write classes for.'] : []),
    ...section(`Wrote ${written.length} file(s):`, written.map(lineOf)),
    ...section('Not written, since the file exists:', kept.map(lineOf)),
    ...section('Left out:', leftOut),
    ...section(
      'Could not be mapped:',
      written.flatMap(({ unmapped }) => unmapped),
    ),
    ...section(
      'To check:',
      written.flatMap(({ notes }) => notes),
    ),
  ];
  console.log(sections.join('\n\n'));
}
