import type { RecordedChanges, Served, Table } from '../description/description.js';
import { followedBy } from '../description/row-rules.js';
import type { Shape } from '../description/shape.js';
import { t } from '../types/t.js';
import { fieldShapes } from './fields.js';
import { emptyObject } from './object-shapes.js';
import type { Shapes } from './site.js';

const OPERATION = {
  property: 'operation',
  type: t.enum(['insert', 'update', 'remove', 'ready', 'reload']),
  options: {
    description:
      'What happened to the row, as the caller sees it. `ready` and `reload` are also the names of their events, have no key, and mean that the rows should be loaded now.',
  },
};

const recorded = (table: Table): RecordedChanges =>
  (table.changes ??= { isServed: false, isConsulted: false, listedBy: [] });

/** Notes that a `@Crud` serves the changes of this table, which include those of its lists. */
export function recordChanges({ table, children }: Served): void {
  recorded(table).isServed = true;
  if (children.length > 0) recorded(table).isConsulted = true;
  for (const { table: child, reference } of children) {
    const changes = recorded(child);
    changes.listedBy = child.columns.filter((column) => column === reference || changes.listedBy.includes(column));
  }
}

/** A `via` is judged by what its row held at the time, so that table is recorded too. The rules must be settled. */
export function recordFollowed(tables: readonly Table[]): void {
  for (const table of tables.filter(({ changes }) => changes))
    for (const followed of followedBy(table)) recorded(followed).isConsulted = true;
}

/** The data of one event of `GET /changes`. */
export function changeShape({ shape, key, row }: Table, shapes: Shapes): Shape {
  const keyShape = key[0]?.field.shape ?? shapes.scalar('int32');
  return shapes.once(shape, ['change'], () => ({
    ...emptyObject({ options: {} }, `RowChange_${shape.name}`),
    fields: [
      ...fieldShapes([OPERATION], undefined, { where: row.name }, shapes),
      { property: 'key', wireName: 'key', shape: keyShape, optional: true, hidden: false, options: {} },
    ],
  }));
}
