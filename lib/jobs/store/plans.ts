import { statementsOf } from '../../data/schema/files/steps.js';
import type { LibrarySchema, LibraryUpgrade } from '../../data/schema/wanted/library.js';
import { IS_OF_APP, JOB_SCHEMA, JOB_TABLE } from './layout.js';
import type { InstalledPgBoss } from './pg-boss.js';

/** Corbel's migrations bring their own transaction, lock and time limits. */
const FRAME = /^(begin$|commit$|set local |select pg_advisory_xact_lock )/;
/** Partitions for today's and tomorrow's statistics. Corbel keeps none, and they would differ in every database. */
const DATED_PARTITIONS = /^do .*'queue_stats_'/s;
const CONCURRENT = /^(create (unique )?index|drop index|reindex .*) concurrently /;
const MADE_TABLE = new RegExp(`^CREATE TABLE (?:IF NOT EXISTS )?${JOB_SCHEMA}\\.(\\w+)`, 'i');

/** With the policies off, the count cannot miss a job. That also locks the table, so none arrives after it. */
const REFUSE_TO_LOSE_JOBS = `ALTER TABLE ${JOB_TABLE} DISABLE ROW LEVEL SECURITY;
DO $$
DECLARE
  unfinished bigint := (SELECT count(*) FROM ${JOB_TABLE} WHERE state <> 'completed' AND ${IS_OF_APP});
BEGIN
  IF unfinished > 0 THEN
    RAISE EXCEPTION '% job(s) are waiting, running or failed, and would be lost. Let them run, or remove them with corbel jobs discard', unfinished;
  END IF;
END $$`;

/** The statements of one of pg-boss's plans: those for a transaction, and those that cannot be in one. */
function split(plan: string): { together: string[]; concurrent: string[] } {
  const parts = { together: [] as string[], concurrent: [] as string[] };
  for (const { sql, words } of statementsOf({ sql: plan, line: 1 })) {
    const code = words.join(' ');
    if (!FRAME.test(code) && !DATED_PARTITIONS.test(code))
      parts[CONCURRENT.test(code) ? 'concurrent' : 'together'].push(sql);
  }
  return parts;
}

function upgrade({ library, schemaVersion }: InstalledPgBoss, from: number): LibraryUpgrade {
  const { together, concurrent } = split(library.getMigrationPlans(JOB_SCHEMA, from));
  const downwards = Array.from({ length: schemaVersion - from }, (_, index) => schemaVersion - index);
  const down = downwards.flatMap((version) => split(library.getRollbackPlans(JOB_SCHEMA, version)).together);
  return { up: together, concurrent, down };
}

/** pg-boss's own SQL, in the form that the planner takes, and the names of the tables that it makes. */
export function plansOf(installed: InstalledPgBoss): { library: LibrarySchema; tableNames: string[] } {
  const { library, release, schemaVersion } = installed;
  const { together: install } = split(library.getConstructionPlans(JOB_SCHEMA, { createSchema: false }));
  return {
    tableNames: install.flatMap((sql) => MADE_TABLE.exec(sql)?.[1] ?? []),
    library: {
      name: 'pg-boss',
      release,
      schema: JOB_SCHEMA,
      version: schemaVersion,
      install,
      uninstall: [REFUSE_TO_LOSE_JOBS, ...split(library.getUninstallPlans(JOB_SCHEMA)).together],
      upgrade: (from) => upgrade(installed, from),
    },
  };
}
