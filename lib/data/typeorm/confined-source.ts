import pg from 'pg';
import { DataSource, QueryFailedError, TransactionNotStartedError, type EntityManager } from 'typeorm';
import type { PostgresDriver } from 'typeorm/driver/postgres/PostgresDriver.js';
import { PostgresQueryRunner } from 'typeorm/driver/postgres/PostgresQueryRunner.js';
import { UsageError } from '../../../registry/errors/usage-error.js';
import type { Isolation } from '../../../registry/records/interception.js';
import { currentScope } from '../../core/scope.js';
import { beginUnit, transactional } from '../../core/transactional.js';
import type { UnitOfWork } from '../../core/unit-of-work.js';
import type { Database } from '../connection/database.js';
import { sqlStateOf } from '../sql/postgres-errors.js';
import { entityOf, quoteEntityName } from './entities.js';
import { completeConflictTargets } from './conflict-targets.js';
import { markEntities } from './entity-marks.js';
import { ResultColumns } from './result-columns.js';

type Work = (manager: EntityManager) => Promise<unknown>;

/** A query runner with no connection of its own: its statements go through `Database.run` like any other. */
class ConfinedRunner extends PostgresQueryRunner {
  private readonly units: UnitOfWork[] = [];

  constructor(
    driver: PostgresDriver,
    private readonly database: Pick<Database, 'query'>,
  ) {
    super(driver, 'master');
  }

  override connect(): Promise<object> {
    return Promise.resolve({
      query: (sql: string, parameters?: unknown[]) => this.database.query(sql, parameters, this.units.at(-1)),
    });
  }

  /** Only Postgres's own errors stay wrapped, as TypeORM's users expect them. */
  override async query<T>(sql: string, parameters?: unknown[], structured?: boolean): Promise<T> {
    try {
      return (await super.query(sql, parameters, structured)) as T;
    } catch (error) {
      if (!(error instanceof QueryFailedError) || sqlStateOf(error.driverError) !== undefined) throw error;
      throw error.driverError;
    }
  }

  /** A stream would need a connection of its own, past `Database.run`. */
  override stream(): Promise<never> {
    return Promise.reject(
      new UsageError('INVALID_ARGUMENT', 'db() cannot stream. Read in parts, with page() or a cursor.'),
    );
  }

  override startTransaction(isolation?: string): Promise<void> {
    const unit = beginUnit(this.units.at(-1) ?? currentScope().unit, isolation as Isolation | undefined);
    unit.borrow();
    this.units.push(unit);
    this.isTransactionActive = true;
    return Promise.resolve();
  }

  override commitTransaction(): Promise<void> {
    return this.endTransaction(true);
  }

  override rollbackTransaction(): Promise<void> {
    return this.endTransaction(false);
  }

  override async release(): Promise<void> {
    while (this.units.length > 0) await this.endTransaction(false);
    await super.release();
  }

  private async endTransaction(commit: boolean): Promise<void> {
    const unit = this.units.at(-1);
    if (!unit) throw new TransactionNotStartedError();
    // The enclosing transaction has ended, and has rolled this one back. Saying nothing would be claiming success.
    if (commit) unit.active();
    // After a failed commit the unit stays, because TypeORM's users then call rollbackTransaction.
    await unit.end(commit);
    this.units.pop();
    this.isTransactionActive = this.units.length > 0;
  }
}

/** A data source that offers no way around the tenant: it has no pool, only confined runners. */
export async function confinedDataSource(database: Database): Promise<DataSource> {
  const entities = database.tables.map((table) => entityOf(table, database.tools.codecs));
  const source = new DataSource({ type: 'postgres', driver: pg, entities });
  const driver = source.driver as PostgresDriver;
  driver.connect = driver.afterConnect = () => Promise.resolve();
  driver.escape = quoteEntityName;
  const statements = database.tables.length > 0 ? new ResultColumns(database) : database;
  driver.createQueryRunner = () => {
    const runner = new ConfinedRunner(driver, statements);
    // So that TypeORM allows row locks in a request's transaction, and `save` does not start another.
    runner.isTransactionActive = currentScope().unit?.active() !== undefined;
    return runner;
  };
  // Through the scope, so that repositories called in the callback share the transaction too.
  source.manager.transaction = ((first: Isolation | Work, second?: Work) => {
    const [isolation, work] = typeof first === 'string' ? [first, second as Work] : [undefined, first];
    return transactional(() => work(source.manager), { isolation });
  }) as EntityManager['transaction'];
  markEntities(await source.initialize(), database.tables);
  completeConflictTargets(source, database.tables);
  return source;
}
