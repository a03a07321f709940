import { distance } from 'fastest-levenshtein';
import type { Column, Table } from '../../../registry/description/description.js';
import type { TablePlace } from '../sql/sql-text.js';
import type { Comparison, Findings } from './comparison.js';
import { labelOf } from './relations.js';

const MAX_LISTED = 20;

/** `createdAt`, `created_at` and `CreatedAt` are one name in the habits of three tools. */
const plain = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, '');

/** The nearest name, if it could be a slip, another casing, a plural, or the name with Django's prefix. */
function nearest(name: string, known: readonly string[]): string | undefined {
  const away = (other: string): number => distance(plain(name), plain(other));
  const [best] = known.toSorted((a, b) => away(a) - away(b));
  if (best !== undefined && away(best) <= Math.max(2, name.length / 3)) return best;
  return known.find((other) => other.endsWith(`_${plain(name)}`) || plain(other) === `${plain(name)}id`);
}

const listed = (names: readonly string[]): string =>
  names.slice(0, MAX_LISTED).join(', ') + (names.length > MAX_LISTED ? ', …' : '');

function adviceFor({ schema, name }: Table, all: readonly TablePlace[]): string {
  const neighbours = all.filter((other) => other.schema === schema).map((other) => other.name);
  const home = nearest(schema, [...new Set(all.map((other) => other.schema))]);
  const namesakes = all.filter((other) => other.name === name);
  const elsewhere = namesakes.find((other) => other.schema === home) ?? namesakes[0];
  if (elsewhere) return `Did you mean the schema "${elsewhere.schema}"? It is the first argument of @Repo.`;
  const near = nearest(name, neighbours);
  if (near !== undefined) return `Did you mean "${near}"? Set the option table.`;
  if (neighbours.length > 0) return `Set the option table to one of: ${listed(neighbours)}.`;
  if (home !== undefined) return `Did you mean the schema "${home}"? It is the first argument of @Repo.`;
  return all.length > 0
    ? `The database has: ${listed(all.map(labelOf))}.`
    : 'The database has no tables. Check that its URL is set, and right.';
}

export function reportMissingTable(table: Table, all: readonly TablePlace[], findings: Findings): void {
  findings.stop(`There is no table or view ${labelOf(table)}.`, adviceFor(table, all));
}

/** Gives the columns that were suggested, which need no second mention as ones that no field fills. */
export function reportMissingColumns({ table, relation, findings }: Comparison, missing: readonly Column[]): string[] {
  const free = relation.columns
    .map(({ name }) => name)
    .filter((name) => !table.columns.some((own) => own.name === name));
  return missing.flatMap((column) => {
    const near = nearest(column.name, free);
    const otherwise = free.length > 0 ? `, or set its option column to one of: ${listed(free)}` : '';
    const fix = near === undefined ? `Remove the field${otherwise}.` : `Did you mean "${near}"? Set the option column.`;
    findings.stop(`${labelOf(table)} has no column "${column.name}".`, fix, column);
    return near ?? [];
  });
}
