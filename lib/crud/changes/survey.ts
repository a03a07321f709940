import type { Table } from '../../../registry/description/description.js';
import type { Database } from '../../data/connection/database.js';
import type { ChangeFeed } from '../../data/repository/changes/change-feed.js';
import { sourcesOf, tablesBehind } from '../../data/repository/changes/events-sql.js';
import { cameLateTo, markOf, markValues, type Mark } from '../../data/repository/changes/position.js';
import { recorderPrefix } from '../../data/schema/wanted/changes-recorder.js';
import { objectsOf } from '../../data/schema/wanted/features.js';
import { PERMIT } from '../../data/schema/wanted/table-object.js';
import { ENTRIES, PRUNING } from '../../data/sql/changes-sql.js';
import { quoteLine, tableName } from '../../data/sql/sql-text.js';
import { RULE_PREFIX } from '../../data/sql/postgres-errors.js';

/** What one poll found out about one feed. */
export interface FeedNews {
  /** Positions hold only within one era. There is none while the database records for another version of the app. */
  readonly era: string | null;
  /** The number of new entries, by tenant. */
  readonly counts: ReadonlyMap<string, number>;
}

export interface News {
  readonly mark: Mark;
  of(feed: ChangeFeed): FeedNews;
}

/**
 * A failover or a recovery to an earlier time starts a new timeline, and then uses xids and ids a second time. A standby
 * has no era: its snapshots do not list the open transactions, so one that commits late would be skipped.
 */
const SERVER = `(SELECT system_identifier FROM pg_control_system()) || ' ' ||
  greatest((SELECT timeline_id FROM pg_control_checkpoint()), (SELECT min_recovery_end_timeline FROM pg_control_recovery()))
  WHERE NOT pg_is_in_recovery()`;

/**
 * The row of a trigger is another after a logical restore, a migration, or a time in which it was disabled. A policy
 * for reading that the class does not declare could hide rows that its rules show, so then there is no era.
 */
function eraOf(table: Table): string {
  const oid = `to_regclass(${quoteLine(tableName(table))})`;
  const known = [PERMIT, ...objectsOf(table).flatMap(({ kind, name }) => (kind === 'policy' ? name : []))];
  return `(SELECT max(oid || ' ' || xmin) FROM pg_trigger
    WHERE tgrelid = ${oid} AND starts_with(tgname, '${recorderPrefix(table)}') AND tgenabled IN ('O', 'A') AND NOT EXISTS (
      SELECT FROM pg_policy WHERE polrelid = ${oid} AND polcmd IN ('r', '*')
        AND polname NOT IN (${known.map(quoteLine).join(', ')}) AND NOT starts_with(polname, '${RULE_PREFIX}')))`;
}

/** A pruning is news for everyone, since it may have taken entries that came while this replica was cut off. */
function aboutFeed({ served }: ChangeFeed): string {
  const era = ['(TABLE server)', ...tablesBehind(served).map(eraOf)].join(` || ' ' || `);
  return `${era}, (SELECT json_object_agg(tenant, entries) FROM (
    SELECT tenant, sum(entries) AS entries FROM fresh WHERE source IN (${sourcesOf(served)}, ${PRUNING}) GROUP BY tenant) counts)`;
}

/** The one statement of a poll. It finds where the change table stands, and for whom there is something new. */
export class Survey {
  private readonly text: string;

  constructor(
    private readonly database: Database,
    private readonly feeds: readonly ChangeFeed[],
  ) {
    this.text = `WITH server AS (SELECT ${SERVER}), fresh AS (
      SELECT source, tenant, count(*) AS entries FROM (
        SELECT source, tenant FROM ${ENTRIES} WHERE id > $1::bigint
        UNION ALL SELECT source, tenant FROM ${ENTRIES} WHERE ${cameLateTo(1)}) entries GROUP BY 1, 2)
    SELECT (SELECT coalesce(max(id), 0) FROM ${ENTRIES}), pg_current_snapshot(), ${feeds.map(aboutFeed).join(', ')}`;
  }

  /** It needs to run across tenants. With no mark to compare with, nothing counts as new. */
  async since(last: Mark | undefined): Promise<News> {
    const values = last ? markValues(last) : [null, null, null];
    const [top, snapshot, ...rest] = (await this.database.run({ text: this.text, values, once: true })).rows[0] ?? [];
    const newsAt = (at: number): FeedNews => ({
      era: rest[2 * at] ?? null,
      counts: new Map(Object.entries(JSON.parse(rest[2 * at + 1] ?? '{}') as Record<string, number>)),
    });
    const byFeed = new Map(this.feeds.map((feed, at) => [feed, newsAt(at)]));
    return { mark: markOf(top as string, snapshot as string), of: (feed) => byFeed.get(feed) as FeedNews };
  }
}
