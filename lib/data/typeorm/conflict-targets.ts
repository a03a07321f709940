import { InsertQueryBuilder, type DataSource, type EntityMetadata, type ObjectLiteral } from 'typeorm';
import type { Table } from '../../../registry/description/description.js';
import { conflictTargets, hasColumns } from '../sql/unique-targets.js';

type Builder = InsertQueryBuilder<ObjectLiteral>;

const STAND_IN = 'corbel_conflict_target';
const tablesOfEntities = new WeakMap<EntityMetadata, Table>();

/** Lets `upsert` and `orUpdate` name a unique field of these tables as it was declared, and not as its index has it. */
export function completeConflictTargets(source: DataSource, tables: readonly Table[]): void {
  for (const table of tables) tablesOfEntities.set(source.getMetadata(table.row), table);
}

/** A program that gives a predicate, or a constraint's name, has chosen its index itself. */
function targetOf({ expressionMap: { mainAlias, onUpdate } }: Builder): string | undefined {
  const table = mainAlias?.hasMetadata ? tablesOfEntities.get(mainAlias.metadata) : undefined;
  if (!table || !Array.isArray(onUpdate?.conflict) || onUpdate.indexPredicate) return undefined;
  const asked = onUpdate.conflict.flatMap((name) => table.columns.find((column) => column.name === name) ?? []);
  if (asked.length < onUpdate.conflict.length) return undefined;
  return conflictTargets(table).find((target) => hasColumns(target, asked))?.target;
}

// TypeORM can only list plain columns there, and has no hook for its SQL. Other entities are left as they were.
const prototype = InsertQueryBuilder.prototype as unknown as { createInsertExpression: (this: Builder) => string };
const { createInsertExpression } = prototype;
prototype.createInsertExpression = function (): string {
  const target = targetOf(this);
  if (target === undefined) return createInsertExpression.call(this);
  const { onUpdate } = this.expressionMap;
  this.expressionMap.onUpdate = { ...onUpdate, conflict: STAND_IN };
  try {
    return createInsertExpression.call(this).replace(`ON CONSTRAINT "${STAND_IN}"`, () => target);
  } finally {
    this.expressionMap.onUpdate = onUpdate;
  }
};
