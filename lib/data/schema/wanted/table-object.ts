import { createHash } from 'node:crypto';
import type { Column, Table } from '../../../../registry/description/description.js';
import { quoteName, tableName, type TablePlace } from '../../sql/sql-text.js';
import type { Job } from './jobs.js';

/** Objects whose names start so are Corbel's to drop. It touches no others. */
export const OWN_PREFIX = 'corbel_';

export const PERMIT = 'corbel_permit';

/** An index, constraint, policy or trigger. None holds data, so a changed one is dropped and made again. */
export interface TableObject {
  readonly kind: 'index' | 'constraint' | 'policy' | 'trigger';
  readonly name: string;
  /** Safe to run when the object exists, so that a migration can follow what a development boot did. */
  readonly create: string;
  /** The fields to name when it is violated. */
  readonly columns?: readonly Column[];
  /** Set where an index or a foreign key of the table's own may serve in its place. */
  readonly job?: Job;
  /** The table that a foreign key points at. */
  readonly target?: Table;
  /** On the index that foreign keys to a tenant table need: its columns. A primary key of just these serves as well. */
  readonly tenantKey?: readonly string[];
}

export function dropStatement({ kind, name }: Pick<TableObject, 'kind' | 'name'>, table: TablePlace): string {
  if (kind === 'index') return `DROP INDEX IF EXISTS ${tableName({ schema: table.schema, name })}`;
  if (kind === 'constraint') return `ALTER TABLE ${tableName(table)} DROP CONSTRAINT IF EXISTS ${quoteName(name)}`;
  return `DROP ${kind.toUpperCase()} IF EXISTS ${quoteName(name)} ON ${tableName(table)}`;
}

export const hashOf = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 8);

/** The name ends in a hash of the definition, so equal names mean equal objects. */
export function nameFor(table: TablePlace, parts: readonly string[], definition: string): string {
  const readable = [table.name, ...parts].join('_').replace(/\W/g, '').slice(0, 46);
  return `${OWN_PREFIX}${readable}_${hashOf(table.name + definition)}`;
}

export const nameList = (names: readonly string[]): string => [...new Set(names)].map(quoteName).join(', ');

/** @param definition What follows the table's name, such as `("a", "b") WHERE …`. */
export function index(table: TablePlace, labels: readonly string[], unique: boolean, definition: string): TableObject {
  const name = nameFor(table, labels, `${unique}${definition}`);
  const create = `CREATE ${unique ? 'UNIQUE ' : ''}INDEX IF NOT EXISTS ${quoteName(name)} ON ${tableName(table)} ${definition}`;
  return { kind: 'index', name, create };
}

export function constraint(table: TablePlace, label: string, definition: string): TableObject {
  const name = nameFor(table, [label], definition);
  const create = `${dropStatement({ kind: 'constraint', name }, table)}, ADD CONSTRAINT ${quoteName(name)} ${definition}`;
  return { kind: 'constraint', name, create };
}

function replaced(table: TablePlace, kind: 'policy' | 'trigger', name: string, definition: string): TableObject {
  const create = `${dropStatement({ kind, name }, table)};\nCREATE ${kind.toUpperCase()} ${name} ${definition}`;
  return { kind, name, create };
}

/** @param events Such as `BEFORE UPDATE`. @param action Such as `FOR EACH ROW EXECUTE FUNCTION f()`. */
export const trigger = (table: TablePlace, name: string, events: string, action: string): TableObject =>
  replaced(table, 'trigger', name, `${events} ON ${tableName(table)} ${action}`);

/** It is restrictive, so that no policy added later can widen it. */
export const policy = (table: TablePlace, name: string, using: string): TableObject =>
  replaced(table, 'policy', name, `ON ${tableName(table)} AS RESTRICTIVE USING (${using})`);

/** The same for one command, such as SELECT. `using` is for the rows that it finds, and `check` for those that it writes. */
export function commandPolicy(
  table: TablePlace,
  name: string,
  command: string,
  { using, check }: { using?: string; check?: string },
): TableObject {
  const conditions = `${using ? ` USING (${using})` : ''}${check ? ` WITH CHECK (${check})` : ''}`;
  return replaced(table, 'policy', name, `ON ${tableName(table)} AS RESTRICTIVE FOR ${command}${conditions}`);
}

/** Restrictive policies let nothing through unless there is a permissive one beside them. */
export const permit = (table: TablePlace, role?: string): TableObject =>
  replaced(table, 'policy', PERMIT, `ON ${tableName(table)}${role ? ` TO ${role}` : ''} USING (true)`);
