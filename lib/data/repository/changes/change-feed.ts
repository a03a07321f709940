import type { Served } from '../../../../registry/description/description.js';
import type { AnyPrincipal } from '../../../../registry/records/principal.js';
import { transactional } from '../../../core/transactional.js';
import type { ColumnCodec } from '../../columns/column-codec.js';
import { arrayText } from '../../columns/value-text.js';
import type { Statement } from '../../connection/statement.js';
import { ENTRIES, EVERY_TENANT } from '../../sql/changes-sql.js';
import { isDataException } from '../../sql/postgres-errors.js';
import type { TableAccess } from '../table/table-access.js';
import { AudienceSql } from './audience-sql.js';
import { prunedSince } from './change-retention.js';
import { eventsSql, sourcesOf, tablesBehind } from './events-sql.js';
import { cameLateTo, markValues, wasSeenAt, type Position } from './position.js';

/** The ids that one page looks through, so that it is quick even if few of them are for its tenants. */
const SPAN = 50_000n;

/**
 * The planner knows nothing of the sizes of a page's parts, and would compile the statement or try every pair. A table
 * that is locked is tried again later, so that the streams of other tables go on.
 */
const PLANNING: Statement = {
  text: `SELECT set_config('jit', 'off', true), set_config('enable_nestloop', 'off', true), set_config('lock_timeout', '50', true)`,
};

export interface Change {
  readonly id: bigint;
  readonly operation: 'insert' | 'update' | 'remove' | 'reload';
  readonly key: unknown;
  /** Places in the list of sights. */
  readonly heardBy: readonly number[];
}

export interface PageRequest {
  readonly from: Required<Position>;
  readonly sights: readonly string[];
  readonly tenants: readonly string[];
  readonly limit: number;
}

export interface ChangePage {
  readonly changes: readonly Change[];
  /** The id that the next page starts after, unless this one is the last. */
  readonly endsAt: bigint | undefined;
}

/**
 * The entries that came between two marks, after an id. Only the first page looks up the late ones by transaction, behind
 * a fence that keeps the planner from walking all ids. Later pages walk on from there, or each would read them all again.
 */
function pageSql(served: Served): string {
  const isWanted = `source IN (${sourcesOf(served)}) AND tenant = ANY ($8::text[]) AND ${wasSeenAt(4)}`;
  const late = `SELECT * FROM ${ENTRIES} WHERE $12::boolean AND ${cameLateTo(1)} OFFSET 0`;
  const isNew = `(id > $1::bigint OR ${cameLateTo(1)}) IS TRUE`;
  return `page AS MATERIALIZED (
    (SELECT * FROM (${late}) late WHERE ${isWanted} ORDER BY id LIMIT $9)
    UNION ALL
    (SELECT * FROM ${ENTRIES} WHERE id > $7::bigint AND id <= $10::bigint AND ${isNew} AND ${isWanted} ORDER BY id LIMIT $9)
    ORDER BY id LIMIT $9)`;
}

/** Reads the changes that one `@Crud` serves, for many callers at once. It needs to run across tenants. */
export class ChangeFeed {
  /** Whether any table behind it has tenants. */
  readonly hasTenants: boolean;
  private readonly audience = new AudienceSql();
  private readonly text: string;

  constructor(
    readonly served: Served,
    readonly access: TableAccess,
  ) {
    const { audience } = this;
    const events = eventsSql(audience, served);
    this.hasTenants = tablesBehind(served).some(({ auto }) => auto.tenant);
    this.text = `WITH ${[pageSql(served), audience.callers('$11::jsonb'), ...audience.parts].join(',\n')}
      ${events}
      UNION ALL SELECT CASE WHEN count(*) = $9 THEN max(id) END, ${prunedSince(1)}::text, NULL, NULL FROM page
      ORDER BY 1, 4`;
  }

  sightOf(principal: AnyPrincipal): string {
    return this.audience.sightOf(principal);
  }

  /** Gives undefined if entries that belong in the page may have been pruned, or hold what their columns no longer can. */
  async page({ from: { mark, part }, sights, tenants, limit }: PageRequest): Promise<ChangePage | undefined> {
    const { access } = this;
    if (access.hasUnknownTypes) await access.learnTypes();
    const isFirst = part.id === 0n;
    const start = isFirst ? mark.top : part.id;
    const reach = start + SPAN;
    const values = [
      ...markValues(mark),
      ...markValues(part.until),
      ...[start, arrayText([EVERY_TENANT, ...tenants]), limit, reach].map(String),
      `[${sights.join()}]`,
      String(isFirst),
    ];
    // Not prepared, since a plan that was made for an empty table would stay while it fills.
    const outcome = await transactional(async () => {
      await access.run(PLANNING);
      return access.run({ text: this.text, values, once: true });
    }).catch((error: unknown) => {
      if (!isDataException(error)) throw error;
    });
    if (!outcome) return undefined;
    const { rows } = outcome;
    const [fullAt, isPruned] = rows.find((row) => row[3] === null) ?? [];
    if (isPruned === 'true') return undefined;
    const codec = access.key[0] as ColumnCodec;
    const changes = rows
      .filter((row) => row[3] !== null)
      .map(([id, operation, key, heardBy]) => ({
        id: BigInt(id as string),
        operation: operation as Change['operation'],
        key: typeof key === 'string' ? codec.parse(key) : undefined,
        heardBy: (heardBy as string).split(',').map(Number),
      }))
      // A list leaves such a row out too.
      .filter(({ key }) => key === undefined || (codec.fits?.(key) ?? true));
    return { changes, endsAt: fullAt ? BigInt(fullAt) : reach < part.until.top ? reach : undefined };
  }
}
