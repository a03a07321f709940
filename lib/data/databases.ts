import type { EntityManager } from 'typeorm';
import { DEFAULT_DATABASE, type Table } from '../../registry/description/description.js';
import { UsageError } from '../../registry/errors/usage-error.js';
import type { DatabaseOptions } from '../../registry/records/options.js';
import type { Class } from '../../registry/types/class.js';
import { currentScope } from '../core/scope.js';
import { chosenError } from './connection/chosen-error.js';
import type { Database } from './connection/database.js';
import type { Operations } from './repository/operations.js';
import { Repository } from './repository/repository.js';
import type { TableAccess } from './repository/table/table-access.js';
import { translatePostgresError } from './sql/postgres-errors.js';

export interface OpenDatabase {
  readonly database: Database;
  /** TypeORM's view of it. */
  readonly manager: EntityManager;
  /** `sibling` finds another row class of the app. */
  operationsOn(table: Table, sibling: (row: Class) => TableAccess): Operations;
}

/** The open databases of one app, by name. */
export class Databases {
  private readonly tables = new Map<Class, Operations>();

  constructor(readonly byName: ReadonlyMap<string, OpenDatabase>) {
    for (const open of byName.values()) {
      for (const table of open.database.tables)
        this.tables.set(
          table.row,
          open.operationsOn(table, (row) => this.operations(row).access),
        );
    }
  }

  get(options: DatabaseOptions = { name: DEFAULT_DATABASE }): OpenDatabase {
    const open = this.byName.get(options.name);
    if (open) return open;
    throw chosenError(options) ?? notOpen(options.name);
  }

  repository<T extends object>(row: Class<T>): Repository<T> {
    return new Repository(this.operations(row));
  }

  translate(error: unknown): unknown {
    const constraint = (error as { constraint?: string } | undefined)?.constraint ?? '';
    const owner = [...this.byName.values()].find(({ database }) => database.constraints.has(constraint));
    return translatePostgresError(error, owner?.database.constraints ?? new Map());
  }

  private operations(row: Class): Operations {
    const operations = this.tables.get(row);
    if (operations) return operations;
    throw new UsageError(
      'INVALID_ARGUMENT',
      `${row.name} is not a row of this app. List it in @ServerApi({ schemas }).`,
    );
  }
}

function notOpen(name: string): UsageError {
  return new UsageError(
    'NOT_CONFIGURED',
    `The app has no database "${name}". Set database: true in @ServerApi, and name others in the databases setting.`,
  );
}

/**
 * The TypeORM `EntityManager` of the database that the enclosing `@Database` names, or of the default one. Its queries
 * are confined to the current tenant and join the current transaction.
 *
 * @example
 * const [{ total }] = await db().query('select sum(total) as total from orders where due_on < $1', [today]);
 */
export function db(): EntityManager {
  const { app, database } = currentScope();
  if (!app)
    throw new UsageError(
      'OUTSIDE_APP',
      'db() works in a request, in app.runAs() and in start-up hooks, and this code is in none of them.',
    );
  return app.part(Databases).get(database).manager;
}
