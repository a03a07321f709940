import { getHeapStatistics } from 'node:v8';
import type { PoolClient } from 'pg';
import type { Column, Table } from '../../../registry/description/description.js';
import { UsageError } from '../../../registry/errors/usage-error.js';
import { HttpError, unavailable } from '../../core/http-error.js';
import type { Logger } from '../../core/logger.js';
import { currentScope, type RunningApp } from '../../core/scope.js';
import { withinTime } from '../../core/time-limit.js';
import type { UnitOfWork } from '../../core/unit-of-work.js';
import type { DatabaseSettings, Limits } from '../../settings/settings.js';
import type { Codecs } from '../../values/codecs.js';
import { ALL_TENANTS, NO_TENANT, PRINCIPAL_SETTING, TENANT_SETTING } from '../sql/tenancy-sql.js';
import { namesPooler, type Address } from './address.js';
import { AdvisedError } from './advised-error.js';
import { AnswerWatch } from './answer-watch.js';
import { chosenError } from './chosen-error.js';
import { Connection, isStale } from './connection.js';
import { FairPool } from './fair-pool.js';
import { scopeInJob } from './job-scope.js';
import type { Claim } from './pool-shares.js';
import { rawStatement } from './raw-statement.js';
import { rawResult, type RawResult } from './raw-values.js';
import type { Outcome, ScopeSetting, Statement, Veto } from './statement.js';
import { Transaction } from './transaction.js';
import { whenBlockedByOwnCaller, whenClientLeaves } from './vetoes.js';

/** Of the heap, what one result may take as text. Its rows are then made a second time, as objects. */
const HEAP_SHARE = 0.25;

/** What must be known of a server before statements can be confined on it. */
export interface Confinement {
  role?: string;
  /** Something like PgBouncer stands between, and may not carry prepared statements. */
  isPooled: boolean;
  hasIsoDates: boolean;
  /** It writes a double with enough digits to read back the same one. */
  hasExactFloats: boolean;
}

export interface DatabaseSetup {
  readonly name: string;
  readonly address: Address;
  readonly settings: DatabaseSettings;
  readonly tables: readonly Table[];
  /** The fields behind each constraint, to name them in an error. */
  readonly constraints: ReadonlyMap<string, readonly Column[]>;
  readonly scopeSettings: readonly ScopeSetting[];
  /** Asks the server. */
  readonly confine: () => Promise<Confinement>;
}

export interface DatabaseTools {
  readonly running: RunningApp;
  readonly limits: Limits;
  readonly codecs: Codecs;
  readonly log: Logger;
}

interface Sending {
  /** Sets the tenant and the rest, and goes just before the statement. */
  readonly scope: Statement;
  readonly statement: Statement;
  readonly claim: Claim;
  readonly veto: Veto | undefined;
}

/** One database of an app. Every statement goes through `run`, which confines it to the current tenant. */
export class Database {
  readonly constraints: ReadonlyMap<string, readonly Column[]>;
  readonly tables: readonly Table[];
  private readonly settings: DatabaseSettings;
  private readonly pool: FairPool;
  private readonly watch: AnswerWatch;
  private readonly connections = new WeakMap<PoolClient, Connection>();
  private server: { scopeText: string; prepares: boolean; stepsDown: boolean } | undefined;
  private probing: Promise<void> | undefined;

  constructor(
    private readonly setup: DatabaseSetup,
    readonly tools: DatabaseTools,
  ) {
    const { address, settings } = setup;
    this.settings = settings;
    this.tables = setup.tables;
    this.constraints = setup.constraints;
    this.pool = new FairPool(address, settings, tools.log);
    this.watch = new AnswerWatch(address, settings, (client) => this.pool.retire(client));
  }

  get poolSize(): number {
    return this.settings.poolSize;
  }

  /** Learns how this server must be spoken to. No statement is sent before that is known. */
  probe(): Promise<void> {
    this.probing ??= this.setup.confine().then(
      (confinement) => {
        this.server = {
          stepsDown: confinement.role !== undefined,
          scopeText: this.scopeText(confinement),
          prepares: this.settings.preparedStatements ?? !(confinement.isPooled || namesPooler(this.setup.address)),
        };
      },
      (error: unknown) => {
        this.probing = undefined;
        throw error;
      },
    );
    return this.probing;
  }

  /** Runs a statement as the current principal: in `unit`, or else on its own. */
  run(statement: Statement, unit: UnitOfWork | undefined = currentScope().unit): Promise<Outcome> {
    return this.traced(statement, () => this.runConfined(statement, unit));
  }

  private traced<T>({ text }: Statement, send: () => Promise<T>): Promise<T> {
    return this.tools.running.tracer?.statement(this.setup.name, text, send) ?? send();
  }

  private async runConfined(statement: Statement, unit: UnitOfWork | undefined): Promise<Outcome> {
    const { principal, allTenants, database, app, origin, job } = currentScope();
    // Another app's tenant was judged for that app's type: its text `07` is not this app's 7.
    const own = app?.tenantType === this.tools.running.tenantType ? principal?.tenant : undefined;
    const tenant = allTenants ? ALL_TENANTS : (own?.toString() ?? NO_TENANT);
    const veto = origin?.isSafe ? whenClientLeaves(origin, statement) : undefined;
    for (let isRetry = false; ; isRetry = true) {
      try {
        if (!this.server) await this.probeInTime();
        while (unit?.pendingCommit) await unit.pendingCommit;
        const values = [statement.isAboveTenants ? ALL_TENANTS : tenant, principal?.id ?? ''];
        for (const setting of this.setup.scopeSettings) values.push(setting.valueFor(principal, statement));
        const plain: Statement = { text: this.server?.scopeText ?? '', values };
        const scope = job ? scopeInJob(plain, job, unit) : plain;
        const claim: Claim = { tenant, holding: unit?.heldConnections ?? 0, isHealthCheck: statement.isHealthCheck };
        const active = unit?.active();
        const sending = { scope, statement, claim, veto };
        return await (active ? this.runIn(active, sending) : this.runAlone(sending));
      } catch (error) {
        const isDown = error instanceof HttpError && error.code === 'UNAVAILABLE';
        if (isDown && database?.name === this.setup.name && app === this.tools.running) {
          const chosen = chosenError(database);
          if (chosen && error.cause instanceof AdvisedError)
            this.tools.log.warn({ err: error.cause, database: database.name }, 'the database cannot be reached');
          throw chosen ?? error;
        }
        if (isRetry || !isStale(error)) throw error;
      }
    }
  }

  /** Whether the server answers. It does not queue behind the app's own statements. */
  check(): Promise<unknown> {
    return this.run({ text: 'SELECT', isHealthCheck: true });
  }

  async query(sql: string, parameters?: readonly unknown[], unit?: UnitOfWork): Promise<RawResult> {
    return rawResult(await this.run(rawStatement(sql, parameters), unit));
  }

  close(): Promise<void> {
    this.watch.stop();
    return this.pool.close();
  }

  /** For a database that the boot did not wait for. The caller waits no longer than for any other connection. */
  private probeInTime(): Promise<void> {
    return withinTime(this.probe(), this.settings.poolTimeoutMs, 'Postgres').catch((cause: unknown) =>
      Promise.reject(unavailable('The database', cause)),
    );
  }

  private async connect(claim: Claim): Promise<Connection> {
    const loan = await this.pool.borrow(claim);
    let connection = this.connections.get(loan.client);
    if (!connection) {
      const { maxResultBytes = Math.floor(getHeapStatistics().heap_size_limit * HEAP_SHARE) } = this.settings;
      connection = new Connection(loan.client, {
        prepares: this.server?.prepares ?? false,
        watch: this.watch,
        maxResultBytes,
        onReadOnly: () => this.pool.retire(loan.client),
      });
      this.connections.set(loan.client, connection);
    }
    return connection.lend(loan);
  }

  private runIn(unit: UnitOfWork, { scope, statement, claim, veto }: Sending): Promise<Outcome> {
    unit.requireConnection(this);
    const transaction = unit.join<Transaction>(this, (outer, isolation) => {
      const source = {
        connect: () => this.connect(claim),
        traced: this.traced.bind(this),
        turnTimeoutMs: currentScope().job?.timeoutMs ?? this.tools.limits.handlerTimeoutMs,
      };
      return outer?.nest() ?? Transaction.begin(source, isolation);
    });
    const holders = unit.suspendedIn(this).map((holder) => (asked: Statement) => this.run(asked, holder));
    if (holders.length === 0) return transaction.run(scope, statement, veto);
    return transaction.run(scope, statement, whenBlockedByOwnCaller(transaction.backendPid(scope), holders));
  }

  private async runAlone({ scope, statement, claim, veto }: Sending): Promise<Outcome> {
    if (statement.lingers)
      throw new UsageError(
        'TRANSACTION_MISUSE',
        `This SQL would leave a lock or other state on a shared connection. Use ${statement.lingers}, inside @Transactional.`,
      );
    const connection = await this.connect(claim);
    // Before Postgres 18 such a commit succeeds, and what follows it would run as the role that bypasses the policies.
    const isFenced = statement.mayCommit === true && this.server?.stepsDown === true;
    let isInDoubt = isFenced;
    try {
      const outcome = await (isFenced
        ? connection.send([{ text: 'BEGIN' }, scope, statement, { text: 'COMMIT' }], 2, veto)
        : connection.send([scope, statement], 1, veto));
      isInDoubt = connection.isInTransaction;
      return outcome;
    } finally {
      connection.release(isInDoubt);
    }
  }

  /** Sent before every statement, and local to its transaction, so that nothing depends on what a connection did before. */
  private scopeText({ role, hasIsoDates, hasExactFloats }: Confinement): string {
    const settings = [
      [TENANT_SETTING, '$1'],
      [PRINCIPAL_SETTING, '$2'],
      ...this.setup.scopeSettings.map(({ name }, index) => [name, `$${index + 3}`]),
      ['statement_timeout', `'${this.settings.statementTimeoutMs}'`],
      ['idle_in_transaction_session_timeout', `'${this.tools.limits.handlerTimeoutMs}'`],
      ...(hasIsoDates ? [] : [['datestyle', `'ISO'`]]),
      ...(hasExactFloats ? [] : [['extra_float_digits', `'3'`]]),
      ...(role ? [['role', `'${role}'`]] : []),
    ];
    return `SELECT ${settings.map(([name, value]) => `pg_catalog.set_config('${name}', ${value}, true)`).join(', ')}`;
  }
}
