import type { Address } from '../connection/address.js';
import { AdminSession } from '../schema/session/admin-session.js';
import { tableName } from '../sql/sql-text.js';
import { describeTables, listTables, type Listed } from './catalogue.js';
import { classNames, fileStemOf } from './names.js';
import { rowPlan, type Findings } from './row-plan.js';
import { rowSource } from './row-source.js';
import { sampleOf, type Sample } from './sample.js';
import { labelOf, select, whyPassedOver, type Selection } from './selection.js';

/** Without row security a policy makes a sample fail, where it would otherwise hide rows from it. */
const BEGIN = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
  SET LOCAL lock_timeout = '2s'; SET LOCAL statement_timeout = '60s'; SET LOCAL row_security = off;
  SET LOCAL standard_conforming_strings = on; SET LOCAL datestyle = ISO; SET LOCAL jit = off`;

export interface PullOptions extends Selection {
  /** Its name in the settings. */
  readonly database: string;
  /** The text of a file that is already in the folder. */
  readonly existing: (fileName: string) => string | undefined;
}

export interface PulledRow {
  readonly table: string;
  readonly className: string;
  readonly fileName: string;
  readonly source: string;
  readonly unmapped: readonly string[];
  readonly notes: readonly string[];
}

/** Over the whole database, so that a table has one name whichever others are pulled with it. */
function namesFor(all: readonly Listed[]): Map<string, string> {
  const rank = (table: Listed): number => (whyPassedOver(table) ? 2 : Number(table.kind === 'view'));
  return classNames(all.toSorted((a, b) => rank(a) - rank(b)));
}

async function pullIn(session: AdminSession, options: PullOptions): Promise<{ rows: PulledRow[]; leftOut: string[] }> {
  const all = await listTables(session);
  const { chosen, leftOut } = select(all, options);
  const names = namesFor(all);
  const fileOf = (table: Listed): string => `${fileStemOf(names.get(tableName(table)) as string)}.ts`;
  // A file that is there stays, and can be imported only if it has the class, as one from an earlier pull does.
  const hasClass = (table: Listed): boolean => {
    const text = options.existing(fileOf(table));
    const declaration = new RegExp(String.raw`export class ${names.get(tableName(table))}\b`);
    return text === undefined ? chosen.includes(table) : declaration.test(text);
  };
  const importable = all.filter(hasClass);
  const described = await describeTables(session, [...new Set([...chosen, ...importable])]);

  const samples = new Map<string, ReadonlyMap<string, Sample> | undefined>();
  // To read a view or a foreign table may be any amount of work.
  for (const table of described.filter(({ kind }) => kind === 'table'))
    samples.set(tableName(table), await sampleOf(session, table));
  const targets = new Set(importable.map(tableName));
  const findings: Findings = {
    classNames: names,
    targets: new Map(described.flatMap((table) => (targets.has(tableName(table)) ? [[tableName(table), table]] : []))),
    partitions: new Set(all.filter(({ isPartition }) => isPartition).map(tableName)),
    samples,
  };
  const rows = described.slice(0, chosen.length).map((table): PulledRow => {
    const plan = rowPlan(table, findings);
    const { className, unmapped, notes } = plan;
    const source = rowSource(plan, options.database);
    return { table: labelOf(table), className, fileName: fileOf(table), source, unmapped, notes };
  });
  return { rows, leftOut };
}

/** The source of a row class for each selected table, read in one transaction that can change nothing. */
export function pull(address: Address, options: PullOptions): ReturnType<typeof pullIn> {
  return AdminSession.use(address, {}, async (session) => {
    await session.query(BEGIN);
    try {
      return await pullIn(session, options);
    } finally {
      await session.rollBack();
    }
  });
}
