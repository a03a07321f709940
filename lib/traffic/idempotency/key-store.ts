import type { UnitOfWork } from '../../core/unit-of-work.js';
import type { Database } from '../../data/connection/database.js';
import { inBatches } from '../../data/connection/pruning.js';
import { countIn, type Statement } from '../../data/connection/statement.js';
import { CLAIM, KEYS } from './key-table.js';
import type { KeyedRequest } from './keyed-request.js';

const PRUNE_BATCH = 5000;

const TAKE = `SELECT is_free, encode(kept_fingerprint, 'base64'), encode(kept_answer, 'base64') FROM ${CLAIM.name}($1, $2)`;
/** The lock is held, so any row in the way has expired. */
const KEEP = `INSERT INTO ${KEYS} VALUES ($1, $2, $3, $4, $5, $6, clock_timestamp() + make_interval(secs => $7))
ON CONFLICT (id) DO UPDATE SET (tenant, caller, route, fingerprint, answer, expires_at) =
  (excluded.tenant, excluded.caller, excluded.route, excluded.fingerprint, excluded.answer, excluded.expires_at)`;
const PRUNE = `DELETE FROM ${KEYS} WHERE id = ANY (ARRAY(
  SELECT id FROM ${KEYS} WHERE expires_at < now() LIMIT ${PRUNE_BATCH} FOR UPDATE SKIP LOCKED))`;

export type Claim = { kind: 'new' | 'inFlight' | 'otherPayload' } | { kind: 'repeat'; sealed: Buffer };

/** The keys of one app, in its default database. */
export class KeyStore {
  constructor(
    private readonly database: Database,
    private readonly retentionSeconds: number,
  ) {}

  /** Takes the key until `unit` ends. If it commits, the key is stored in the same round trip, with `sealedAnswer()`. */
  async claim(request: KeyedRequest, unit: UnitOfWork, sealedAnswer: () => Buffer): Promise<Claim> {
    const { id, tenant, caller, route, fingerprint } = request;
    // Two keys with the same 64 bits would only be told to wait for each other.
    const lock = id.readBigInt64BE().toString();
    const atCommit = (): Statement => ({
      text: KEEP,
      values: [id, tenant, caller, route, fingerprint, sealedAnswer(), String(this.retentionSeconds)],
    });
    const statement = { text: TAKE, values: [id, lock], isAboveTenants: true, reserves: { lock, atCommit } };
    const [isFree, kept, answer] = (await this.database.run(statement, unit)).rows[0] ?? [];
    // A stored key comes first, since the holder of its lock may be just another repeat.
    if (!kept || !answer) return { kind: isFree === 't' ? 'new' : 'inFlight' };
    if (!fingerprint.equals(Buffer.from(kept, 'base64'))) return { kind: 'otherPayload' };
    return { kind: 'repeat', sealed: Buffer.from(answer, 'base64') };
  }

  /** Each batch commits by itself, and passes over what another replica has taken. */
  prune(closing: AbortSignal): Promise<void> {
    return inBatches(PRUNE_BATCH, closing, () =>
      this.database.run({ text: PRUNE, isAboveTenants: true }).then(countIn),
    );
  }
}
