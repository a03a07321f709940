import type { Column, RowRule, Table } from '../description/description.js';
import { rulesFor } from '../description/row-rules.js';
import type { Report } from '../errors/report.js';
import { suggest } from '../errors/suggest.js';
import { isPlainObject } from '../json/plain-object.js';
import { CallerValue, ROW_OPERATIONS, type AllowRecord, type RowOperation } from '../records/allow.js';
import { ownRecord } from '../records/records.js';
import { lineage } from '../types/class.js';
import { parseRules } from './access.js';

const OPTIONS = ['roles', 'where', 'via'];
const CHOICES = [...ROW_OPERATIONS, 'all'];

function operationsOf({ operations }: AllowRecord, where: string, report: Report): RowOperation[] {
  const named = [operations].flat().map(String);
  if (named.length === 0) report.add('INVALID_RULE', where, '@Allow names no operation.', suggest('', CHOICES));
  for (const operation of named) report.checkChoice(where, 'An operation of @Allow', operation, CHOICES);
  return ROW_OPERATIONS.filter((operation) => named.includes(operation) || named.includes('all'));
}

function referenceOf(table: Table, via: string, report: Report): Column | undefined {
  const references = table.columns.filter(({ field }) => 'references' in field.options);
  const found = references.find(({ field }) => field.property === via);
  if (found) return found.references && found;
  const names = references.map(({ field }) => field.property);
  const fix = names.length > 0 ? suggest(via, names) : 'Give the field the option references.';
  return void report.add('INVALID_RULE', table.row.name, `via names "${via}", which is not a reference.`, fix);
}

/** The values in `where` are checked where it is compiled, with the table's codecs. */
function ruleOf(record: AllowRecord, table: Table, report: Report): RowRule {
  const { name } = table.row;
  const options = isPlainObject(record.options) ? (record.options as AllowRecord['options']) : {};
  if (options !== record.options)
    report.add('INVALID_RULE', name, 'The conditions of @Allow are not an object.', 'Write { roles, where, via }.');
  report.checkOptions(name, '@Allow', options, OPTIONS);
  for (const [option] of Object.entries(options).filter(([, value]) => value === undefined)) {
    const message = `The ${option} of an @Allow is undefined, which would open the rows to more callers.`;
    report.add('INVALID_RULE', name, message, 'Give it a value, or leave it out.');
  }
  return {
    operations: operationsOf(record, name, report),
    roles: parseRules(options.roles, name, report)[0],
    where: options.where,
    via: options.via === undefined ? undefined : referenceOf(table, String(options.via), report),
  };
}

/** The way from `table` back to the first table of `path`, if there is one. */
function circleFrom(table: Table, path: readonly Table[]): Table[] | undefined {
  if (path.includes(table)) return table === path[0] ? [...path] : undefined;
  return table.rules
    .map(({ via }) => via?.references && circleFrom(via.references, [...path, table]))
    .find((circle) => circle !== undefined);
}

function breakCircles(table: Table, report: Report): void {
  const circle = circleFrom(table, []);
  if (!circle) return;
  const names = [...circle, table].map(({ row }) => row.name).join(' → ');
  const fix = 'Give one of these rows a rule of its own, with roles or where, in place of via.';
  report.add('INVALID_RULE', table.row.name, `Its via leads back to itself: ${names}.`, fix);
  // The boot's other checks still follow what is left.
  table.rules = table.rules.filter(({ via }) => !via);
}

const isOfCaller = (operand: unknown): boolean => [operand].flat().some((each) => each instanceof CallerValue);

/** The fields that a filter, outside any negation, needs to equal something of the caller's. */
function fieldsEqualToCaller(filter: unknown, seen: readonly unknown[] = []): string[] {
  if (!isPlainObject(filter) || seen.includes(filter)) return [];
  return Object.entries(filter).flatMap(([key, value]) => {
    if (key === 'and' || key === 'or')
      return [value].flat().flatMap((each) => fieldsEqualToCaller(each, [...seen, filter]));
    return (isPlainObject(value) ? [value.eq, value.in] : [value]).some(isOfCaller) ? [key] : [];
  });
}

/** An index ends in the key, so it serves a page of the caller's rows in the default order. */
function indexesFor(table: Table): Table['indexes'] {
  const fields = rulesFor(table, 'read').flatMap(({ where }) => fieldsEqualToCaller(where));
  return table.columns
    .filter((column) => fields.includes(column.field.property) && column.sqlType !== 'jsonb')
    .filter((column) => column !== table.key[0] && column !== table.auto.tenant)
    .map((column) => ({ columns: [column], unique: false }));
}

/** Gives each table the `@Allow` rules of its class and its ancestors. Its references must have been linked. */
export function resolveRules(tables: readonly Table[], report: Report): void {
  for (const table of tables) {
    const records = lineage(table.row).flatMap((owner) => ownRecord(owner)?.allow ?? []);
    table.rules = records.map((record) => ruleOf(record, table, report));
    table.indexes = [...table.indexes, ...indexesFor(table)];
    const changes = [...rulesFor(table, 'update'), ...rulesFor(table, 'remove')];
    if (changes.length > 0 && rulesFor(table, 'read').length === 0)
      report.warnings.push(`No @Allow lets anyone read ${table.row.name}, so nobody can update or remove it either.`);
  }
  for (const table of tables) breakCircles(table, report);
}
