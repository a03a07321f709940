import type { Column, Table } from '../../../../registry/description/description.js';
import { quoteLine, quoteName, quoteText, tableName, when } from '../../sql/sql-text.js';
import type { Change, Plan } from './change.js';
import type { DecisionsByColumn } from './decisions.js';
import { ownsColumns, type ExistingColumn, type ExistingTable } from './inspect.js';
import { setNotNull } from './live-steps.js';
import { addition, requirement } from './plan-required.js';
import { isNumbered, otherSourceRemoval } from './plan-sequence.js';
import { raisesLimit, retype, rewrites, widens } from './retype.js';
import { autoDefault, declaredDefault, isDeclaredDefault } from '../wanted/columns.js';

/** The comment on a column that has outlived its field. It is not offered as the source of a rename again. */
const RETIRED = 'corbel: no field declares this column any more';

const TWO_RELEASES = 'Stop it first, or take two releases: see "Renaming and dropping" in docs/live-migrations.md.';

/** `existing` still has its old name if it is being renamed. */
function alterations(
  table: Table,
  isOwn: boolean,
  column: Column,
  existing: ExistingColumn,
  fill: string | undefined,
): Change[] {
  const label = `${table.name}.${column.name}`;
  const alter = `ALTER TABLE ${tableName(table)} ALTER COLUMN ${quoteName(column.name)}`;
  const [from, to] = [existing.sqlType, column.sqlType];
  const changes: Change[] = [];
  if (from !== to && (isOwn || raisesLimit(from, to))) {
    const up = retype(table, column.name, from, to);
    const oldDefault = existing.default === null ? '' : `;\n${alter} SET DEFAULT ${existing.default}`;
    const down = retype(table, column.name, to, from) + oldDefault;
    changes.push({
      summary: `change ${label} from ${from} to ${to}`,
      up,
      down,
      warning: rewrites(from, to)
        ? `Changing the type of ${label} rewrites the table, which blocks its reads and writes meanwhile.`
        : undefined,
      isNeeded: !widens(to, from),
      isSafe: widens(from, to),
      replaces: { table: tableName(table), column: quoteName(column.name) },
    });
  }
  const losesDefault = changes[0]?.up.includes('DROP DEFAULT') === true;
  const setTo = (expression: string | null): string =>
    `${alter} ${expression === null ? 'DROP DEFAULT' : `SET DEFAULT ${expression}`}`;
  const defaultChange = {
    summary: `change the default of ${label}`,
    down: changes.length === 0 ? setTo(existing.default) : undefined,
    isSafe: true,
  };
  if (column.standard || column.generated) return changes;
  const auto = autoDefault(column, isOwn ? to : from);
  if (auto && fill === undefined && (losesDefault || !existing.default?.includes(auto.mark)))
    changes.push({ ...defaultChange, up: setTo(auto.sql), isNeeded: true });
  if (column.auto === 'sequence') changes.push(...otherSourceRemoval(table, column, existing));
  if (!isOwn) return changes;
  if (existing.nullable && !column.nullable) changes.push(requirement(table, column, fill));
  if (column.nullable && !existing.nullable)
    changes.push({
      summary: `make ${label} nullable`,
      up: `${alter} DROP NOT NULL`,
      live: { down: setNotNull(table, existing.name) },
      isNeeded: true,
      isDispensable: true,
      isSafe: true,
    });
  const declared = declaredDefault(column);
  if (
    !auto &&
    column.auto !== 'sequence' &&
    fill === undefined &&
    (!isDeclaredDefault(column, existing.default) || (declared !== undefined && losesDefault))
  ) {
    changes.push({
      ...defaultChange,
      up: setTo(declared === undefined ? null : quoteLine(declared)),
      warning:
        declared === undefined && !column.nullable
          ? `Without its default, ${label} stops the inserts of a release that lacks the field.`
          : undefined,
      isNeeded: false,
    });
  }
  if (existing.comment === RETIRED)
    changes.push({
      summary: `use ${label} again`,
      up: commentOn(table, column.name, null),
      isNeeded: false,
      isSafe: true,
    });
  return changes;
}

function commentOn(table: Table, name: string, comment: string | null): string {
  return `COMMENT ON COLUMN ${tableName(table)}.${quoteName(name)} IS ${comment === null ? 'NULL' : quoteText(comment)}`;
}

function renaming(table: Table, from: string, to: string): Change {
  const rename = (a: string, b: string): string =>
    `ALTER TABLE ${tableName(table)} RENAME COLUMN ${quoteName(a)} TO ${quoteName(b)}`;
  const [name, target] = [tableName(table), quoteName(to)];
  const has = (column: string): string =>
    `EXISTS (SELECT FROM pg_attribute WHERE attrelid = ${quoteText(name)}::regclass AND attname = ${quoteText(column)})`;
  // A development database may be renamed already, or a boot may have added the new column, with nothing in it yet.
  const dropIfEmpty = when(
    `NOT EXISTS (SELECT FROM ${name} WHERE ${target} IS NOT NULL)`,
    `ALTER TABLE ${name} DROP COLUMN ${target}`,
  );
  const up = when(has(from), `${when(has(to), dropIfEmpty)};\n${rename(from, to)}`);
  return {
    summary: `rename ${table.name}.${from} to ${to}`,
    up,
    down: rename(to, from),
    warning: `A running release that uses ${table.name}.${from} fails on every read and write of the table once it is renamed. ${TWO_RELEASES}`,
    isNeeded: true,
    isSafe: false,
    replaces: { table: name, column: target },
  };
}

function removal(table: Table, { name, sqlType }: ExistingColumn): Change {
  const alter = `ALTER TABLE ${tableName(table)}`;
  const [up, down] = [
    `${alter} DROP COLUMN IF EXISTS ${quoteName(name)}`,
    `${alter} ADD COLUMN ${quoteName(name)} ${sqlType}`,
  ];
  const warning = `A running release that still has a field for ${table.name}.${name} fails on every read and write of the table once it is dropped. ${TWO_RELEASES}`;
  return { summary: `drop ${table.name}.${name} and its data`, up, down, warning, isNeeded: false, isSafe: false };
}

/** The data stays, and inserts stop needing a value for it. */
function retirement(
  table: Table,
  { name, comment, nullable, default: fallback }: ExistingColumn,
  mayBeFilled: boolean,
): Change {
  const up = `ALTER TABLE ${tableName(table)} ALTER COLUMN ${quoteName(name)} DROP NOT NULL;\n${commentOn(table, name, RETIRED)}`;
  return {
    summary: `keep ${table.name}.${name}, which no field declares`,
    up,
    down: commentOn(table, name, comment),
    isNeeded: !nullable && fallback === null && !mayBeFilled,
    isDispensable: true,
    isSafe: true,
  };
}

/** TypeORM's own differ is not used: it drops and re-adds a column whose type changes, and guesses at renames. */
export function planColumns(table: Table, found: ExistingTable, decisions: DecisionsByColumn, plan: Plan): void {
  const isOwn = ownsColumns(table, found);
  const isDeclared = (name: string): boolean => table.columns.some((column) => column.name === name);
  const existing = found.columns.map((column) => {
    const to = decisions.get(column)?.to;
    if (to === undefined) return column;
    plan.changes.push(renaming(table, column.name, to));
    return { ...column, name: to };
  });

  const added: string[] = [];
  // Old rows are numbered by their other columns, so those come first.
  const isLast = ({ auto }: Column): number => Number(auto === 'sequence');
  for (const column of table.columns.toSorted((a, b) => isLast(a) - isLast(b))) {
    const match = found.columns[existing.findIndex(({ name }) => name === column.name)];
    const fill = decisions.get(column)?.to;
    plan.changes.push(...(match ? alterations(table, isOwn, column, match, fill) : [addition(table, column, fill)]));
    if (!match) added.push(column.name);
  }

  for (const column of existing.filter(({ name }) => !isDeclared(name))) {
    const label = `${table.name}.${column.name}`;
    const action = decisions.get(column)?.action;
    if (action === 'drop') plan.changes.push(removal(table, column));
    if (action === 'drop' || column.comment === RETIRED || column.isGenerated) continue;
    if (isOwn) plan.changes.push(retirement(table, column, found.hasOtherTriggers || isNumbered(found, column)));
    if (added.length === 0 || action === 'keep') continue;
    if (!isOwn)
      plan.notes.push(`If ${label} was renamed to ${added.join(' or ')}, its data is still in the old column.`);
    else plan.possibleRenames.push({ table, from: column.name, to: added });
  }
}
