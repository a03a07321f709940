import type { Column, Table } from '../../../../registry/description/description.js';
import { quoteName, tableName } from '../../sql/sql-text.js';
import { undoable } from './addition.js';
import type { Change } from './change.js';
import { fillInBatches, setNotNull, unsetNotNull } from './live-steps.js';
import { sequenceAddition, sequenceRequirement } from './plan-sequence.js';
import { autoDefault, columnDefinition, declaredDefault } from '../wanted/columns.js';

// The changes after which every row must have a value. `fill` is SQL for the rows that have none.

const alterColumn = (table: Table, { name }: Column): string =>
  `ALTER TABLE ${tableName(table)} ALTER COLUMN ${quoteName(name)}`;

/** The default stays, for the inserts of a release that does not know the field. The next migration removes it. */
const setDefault = (table: Table, column: Column, fill: string): string =>
  `${alterColumn(table, column)} SET DEFAULT (${fill})`;

function howToFill(table: Table, column: Column): string {
  const example =
    column.sqlType === 'uuid' ? 'gen_random_uuid()' : /^(timestamp|date)/.test(column.sqlType) ? 'now()' : '<SQL>';
  return `Generate this migration with --fill "${table.name}.${column.name}=${example}" instead`;
}

function additionWarning(table: Table, column: Column): string | undefined {
  const label = `${table.name}.${column.name}`;
  if (column.generated) return `Adding ${label} rewrites the table, which blocks its reads and writes meanwhile.`;
  const isFilled =
    column.auto !== undefined && column.auto !== 'tenant' && !['uuid', 'integer', 'bigint'].includes(column.sqlType);
  if (column.nullable || column.standard || isFilled || declaredDefault(column) !== undefined) return undefined;
  const lack = column.field.fallback ? 'its default is computed by the app' : 'has no default';
  return `${label} is required and ${lack}, so adding it fails if the table has rows, and a release without the field cannot insert. ${howToFill(table, column)}, or give the field a constant default, or make it nullable.`;
}

export function addition(table: Table, column: Column, fill: string | undefined): Change {
  if (column.auto === 'sequence') return sequenceAddition(table, column);
  const alter = `ALTER TABLE ${tableName(table)}`;
  const add = (added: Column): Pick<Change, 'up' | 'down'> =>
    undoable(
      table,
      column.name,
      `${alter} ADD COLUMN IF NOT EXISTS ${columnDefinition(added)}`,
      `${alter} DROP COLUMN ${quoteName(column.name)}`,
    );
  const change = { summary: `add ${table.name}.${column.name}`, isNeeded: true, isSafe: true };
  if (fill === undefined) return { ...change, ...add(column), warning: additionWarning(table, column) };
  const [empty, filling] = [add({ ...column, nullable: true }), requirement(table, column, fill)];
  return {
    ...change,
    up: `${empty.up};\n${filling.up}`,
    down: empty.down,
    live: { up: { ...filling.live?.up, catalogue: `${empty.up};\n${setDefault(table, column, fill)}` } },
  };
}

export function requirement(table: Table, column: Column, fill: string | undefined): Change {
  if (column.auto === 'sequence') return sequenceRequirement(table, column);
  const [label, name, alter] = [`${table.name}.${column.name}`, quoteName(column.name), alterColumn(table, column)];
  const live = { up: setNotNull(table, column.name), down: unsetNotNull(table, column.name) };
  const change = { summary: `make ${label} required`, down: `${alter} DROP NOT NULL`, isNeeded: false, isSafe: true };
  if (fill === undefined) {
    const warning = `Making ${label} required fails if a row has no value, and a release that writes null there will fail. If rows lack one: ${howToFill(table, column)}.`;
    return { ...change, up: `${alter} SET NOT NULL`, live, warning };
  }
  const catalogue = setDefault(table, column, fill);
  // Inserts rely on the default of an `auto` column, so there the filling one does not stay.
  const auto = autoDefault(column);
  const after = auto ? `;\n${setDefault(table, column, auto.sql)}` : '';
  return {
    ...change,
    up: `${catalogue};\nUPDATE ${tableName(table)} SET ${name} = DEFAULT WHERE ${name} IS NULL;\n${alter} SET NOT NULL${after}`,
    live: {
      ...live,
      up: { catalogue, ...fillInBatches(table, column.name), ...live.up, cleanup: `${live.up.cleanup}${after}` },
    },
    warning: `A release that writes null to ${label} will fail once it is required.`,
  };
}
