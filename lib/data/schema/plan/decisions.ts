import type { Column, Table } from '../../../../registry/description/description.js';
import { suggest } from '../../../../registry/errors/suggest.js';
import type { Decision, Decisions } from './change.js';
import { ownsColumns, type ExistingColumn, type ExistingTable } from './inspect.js';
import { migrationError } from '../files/migration-error.js';

export interface TablePair {
  readonly table: Table;
  readonly found: ExistingTable | undefined;
}

export type DecisionsByColumn = ReadonlyMap<ExistingColumn | Column, Decision>;

const refusal = ({ action, column }: Decision, message: string, fix: string): Error =>
  migrationError(`--${action} ${column}`, message, fix);

function pick<T extends { label: string; schema: string }>(decision: Decision, candidates: T[], which: string): T {
  const given = decision.column;
  const [match, rival] = candidates.filter(({ label, schema }) => [label, `${schema}.${label}`].includes(given));
  if (!match) {
    const labels = candidates.map(({ label }) => label);
    throw refusal(decision, `It matches no column that ${which}.`, suggest(given, labels));
  }
  if (rival) throw refusal(decision, 'Several schemas have such a column.', `Write it as ${match.schema}.${given}.`);
  return match;
}

function becomingRequired({ table, found }: TablePair): { column: Column; label: string; schema: string }[] {
  const needsValues = ({ name, nullable, standard, generated, auto }: Column): boolean => {
    const old = found?.columns.find((column) => column.name === name);
    return (
      found !== undefined &&
      !nullable &&
      !standard &&
      !generated &&
      auto !== 'sequence' &&
      (!old || (old.nullable && ownsColumns(table, found)))
    );
  };
  return table.columns
    .filter(needsValues)
    .map((column) => ({ column, label: `${table.name}.${column.name}`, schema: table.schema }));
}

/** Finds the column that each decision is about. One that is mistyped must not pass as if it had been carried out. */
export function matchDecisions(decisions: Decisions, pairs: readonly TablePair[]): DecisionsByColumn {
  const undeclared = pairs.flatMap(({ table, found: { columns = [] } = {} }) => {
    const added = table.columns.map(({ name }) => name).filter((name) => !columns.some((old) => old.name === name));
    return columns
      .filter((column) => !table.columns.some(({ name }) => name === column.name))
      .map((column) => ({ column, added, label: `${table.name}.${column.name}`, schema: table.schema }));
  });
  const matched = new Map<ExistingColumn | Column, Decision>();
  const decide = (column: ExistingColumn | Column, decision: Decision): void => {
    if (matched.has(column))
      throw refusal(decision, 'There is another decision about this column.', 'Keep one of them.');
    matched.set(column, decision);
  };
  for (const decision of decisions) {
    const { action, to } = decision;
    if (action === 'fill') {
      decide(
        pick(decision, pairs.flatMap(becomingRequired), 'becomes required in a table that exists').column,
        decision,
      );
      continue;
    }
    const { column, added } = pick(decision, undeclared, 'has lost its field');
    decide(column, decision);
    if (to === undefined) continue;
    if (!added.includes(to)) throw refusal(decision, `${to} is not a new column of this table.`, suggest(to, added));
    // Two columns cannot take one name.
    added.splice(added.indexOf(to), 1);
  }
  return matched;
}
