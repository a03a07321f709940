import { currentScope } from '../../../core/scope.js';
import { transactional } from '../../../core/transactional.js';
import type { Statement, TextRow } from '../../connection/statement.js';
import { foundTables } from '../../sql/found-tables.js';
import { after } from '../reads/cursor.js';
import { orderBy } from '../reads/ordering.js';
import { Parameters } from '../filters/parameters.js';
import type { StreamQuery } from '../reads/reads.js';
import type { TableAccess } from '../table/table-access.js';
import { Allowance } from './stream-allowance.js';
import { seeksByIndex } from './query-plan.js';
import { PART_BYTES, PART_ROWS, Spool } from './spool.js';

/** Few, since nothing is known yet of how wide they are. */
const FIRST_ROWS = 100;
/** One more scan of the table is cheaper than a cursor for a result that ends soon. */
const SPARE_SCANS = 1;

/** As many rows as should make one part, going by those that came before. */
function sizeAfter({ count, bytes }: Spool): number {
  return count === 0 ? FIRST_ROWS : Math.max(1, Math.min(PART_ROWS, Math.floor((PART_BYTES * count) / bytes)));
}

/**
 * Reads a query in parts, and holds no connection while one waits for its reader. Where an index lets a statement start
 * after the last row, each part is a statement. Elsewhere that would be quadratic, or impossible for want of a key, so
 * the rest is read at full speed through one cursor, and waits on disk.
 */
export class Batches {
  private readonly allowance: Allowance;
  private position: TextRow | undefined;
  private left: number;

  /** @param checkWanted Throws once nobody wants the rows any more. */
  constructor(
    private readonly access: TableAccess,
    private readonly query: StreamQuery,
    private readonly checkWanted: () => void,
  ) {
    this.allowance = Allowance.of(access.database);
    this.left = query.limit;
  }

  async *parts(): AsyncGenerator<TextRow[]> {
    const { access } = this;
    const { keys, fetched } = this.query;
    // Nothing keeps the key of a view from repeating, or from being null.
    const hasKey = access.key.length > 0 && foundTables.get(access.table)?.viewKind === undefined;
    for (let size = FIRST_ROWS, scans = 0; ;) {
      this.checkWanted();
      const batch = this.select(Math.min(size, this.left));
      if (this.position && !(await seeksByIndex(access, batch, keys.length))) scans++;
      const takesRest = !hasKey || scans > SPARE_SCANS;
      const spool = new Spool(this.allowance);
      try {
        await (takesRest ? this.readRest(spool) : this.read(batch, spool));
        yield* spool.parts();
      } finally {
        spool.close();
      }
      this.left -= spool.count;
      if (takesRest || spool.count < size || this.left === 0) return;
      this.position = keys.map(({ column }) => spool.lastRow?.[fetched.indexOf(column)] ?? null);
      size = sizeAfter(spool);
    }
  }

  /** It is never prepared, so that its plan is the one that was asked about, and not one for any values. */
  private select(limit: number): Statement {
    const { text, values, keys, offset } = this.query;
    const parameters = new Parameters();
    parameters.values.push(...values);
    const start = this.position ? ` AND ${after(keys, this.position, parameters)}` : '';
    const range = ` LIMIT ${limit === Infinity ? 'ALL' : limit}${offset > 0 && !this.position ? ` OFFSET ${offset}` : ''}`;
    return { text: text + start + orderBy(keys) + range, values: parameters.values, once: true };
  }

  private async read(statement: Statement, spool: Spool): Promise<void> {
    this.checkWanted();
    await this.access.run({ ...statement, ...this.query.traits, takeRow: spool.add });
    spool.check();
  }

  private async readRest(spool: Spool): Promise<void> {
    const { unit } = currentScope();
    while (unit?.pendingCommit) await unit.pendingCommit;
    const work = (): Promise<void> => transactional(() => this.drainCursor(spool));
    // A transaction that has its connection takes no other, and must not keep it idle in a queue.
    return unit?.heldConnections ? work() : this.allowance.inTurn(work);
  }

  /** It has its transaction or savepoint to itself, so one name serves, and a rollback closes the cursor. */
  private async drainCursor(spool: Spool): Promise<void> {
    const rest = this.select(this.left);
    await this.read({ ...rest, text: `DECLARE corbel_stream NO SCROLL CURSOR FOR ${rest.text}` }, spool);
    for (let asked = 0; spool.count === asked;) {
      const size = sizeAfter(spool);
      asked += size;
      await this.read({ text: `FETCH ${size} FROM corbel_stream`, once: true }, spool);
    }
    await this.access.run({ text: 'CLOSE corbel_stream', once: true });
  }
}
