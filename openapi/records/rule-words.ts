import type { CrudRoute, RouteDescription, RowRule, Table } from '../../registry/description/description.js';
import { rulesFor } from '../../registry/description/row-rules.js';
import { isPlainObject } from '../../registry/json/plain-object.js';
import { CallerValue, type RowOperation } from '../../registry/records/allow.js';
import type { RoleRule } from '../../registry/syntax/role-expression.js';

const OPERATORS: Readonly<Record<string, string>> = {
  eq: 'is',
  ne: 'is not',
  gt: 'is greater than',
  gte: 'is at least',
  lt: 'is less than',
  lte: 'is at most',
  in: 'is among',
  notIn: 'is not among',
  isNull: 'is',
  contains: 'contains',
  like: 'matches',
  notLike: 'does not match',
  ilike: 'matches, in any case,',
  notIlike: 'does not match, in any case,',
};

const UNREADABLE = 'A row that the caller may not read answers 404.';
/** The right that each operation needs, and what a caller who lacks it gets. Those not listed only read. */
const NEEDS: Partial<Record<CrudRoute, readonly [RowOperation, string]>> = {
  list: ['read', 'Other rows are left out.'],
  changes: ['read', 'Changes to other rows are left out.'],
  create: ['insert', 'Any other row answers 403.'],
  update: ['update', `That must hold before and after the change, or the answer is 403. ${UNREADABLE}`],
  remove: ['remove', `Otherwise the answer is 403. ${UNREADABLE}`],
};

/** As Markdown code, whatever backticks the text holds. */
function code(text: string): string {
  let fence = '`';
  while (text.includes(fence)) fence += '`';
  return fence.length > 1 ? `${fence} ${text} ${fence}` : `\`${text}\``;
}

function valueWords(value: unknown): string {
  if (value instanceof CallerValue)
    return value.claim === null ? "the caller's id" : `the caller's claim ${code(value.claim)}`;
  if (Array.isArray(value)) return `[${value.map(valueWords).join(', ')}]`;
  return code(typeof value === 'bigint' ? String(value) : (JSON.stringify(value) ?? ''));
}

const grouped = (parts: readonly string[], word: 'and' | 'or'): string =>
  parts.length > 1 ? `(${parts.join(` ${word} `)})` : (parts[0] ?? (word === 'and' ? 'always' : 'never'));

function fieldWords(table: Table, property: string, value: unknown): string[] {
  const field = table.shape.fields.find((each) => each.property === property);
  // Neither its name nor what it is compared with belongs in the document.
  if (!field || field.hidden) return ['a condition on a hidden field holds'];
  const given = isPlainObject(value) ? Object.entries(value) : [];
  const hasOperators = given.length > 0 && given.every(([operator]) => Object.hasOwn(OPERATORS, operator));
  return (hasOperators ? given : [['eq', value] as const]).map(([operator, operand]) => {
    const words = operator === 'isNull' ? `${operand ? '' : 'not '}${code('null')}` : valueWords(operand);
    return `${code(field.wireName)} ${OPERATORS[operator]} ${words}`;
  });
}

function filterWords(table: Table, filter: unknown): string[] {
  return Object.entries(filter ?? {}).flatMap(([key, value]: [string, unknown]) => {
    if (key === 'not') return `not (${filterWords(table, value).join(' and ') || 'always'})`;
    if (key !== 'and' && key !== 'or') return fieldWords(table, key, value);
    const parts = (value as unknown[]).map((each) => grouped(filterWords(table, each), 'and'));
    return key === 'and' ? parts : grouped(parts, 'or');
  });
}

function roleWords({ needs, roles }: RoleRule): string {
  const which = roles.length === 1 ? 'the role' : needs === 'any' ? 'one of the roles' : 'all of the roles';
  return `the caller has ${which} ${roles.map(code).join(', ')}`;
}

function ruleWords(table: Table, { roles, where, via }: RowRule, operation: RowOperation): string {
  const link = via && !via.field.hidden ? code(via.field.wireName) : 'it';
  const parent = `the caller may ${operation === 'read' ? 'read' : 'update'} the ${via?.references?.shape.name} that ${link} refers to`;
  return [...(roles ? [roleWords(roles)] : []), ...filterWords(table, where), ...(via ? [parent] : [])].join(' and ');
}

/** The `@Allow` rules that bind a `@Crud` operation, as its description. */
export function rulesInWords({ crud }: RouteDescription): string | undefined {
  if (!crud || crud.table.rules.length === 0) return undefined;
  const { table } = crud;
  const [operation, otherwise] = NEEDS[crud.operation] ?? ['read', UNREADABLE];
  const alternatives = rulesFor(table, operation).map((rule) => ruleWords(table, rule, operation));
  if (alternatives.length === 0) return `No rule lets a caller ${operation} a row.`;
  if (alternatives.includes(''))
    return `Every caller may ${operation} rows.${['update', 'remove'].includes(operation) ? ` ${UNREADABLE}` : ''}`;
  const lead = `A caller may ${operation} a row if`;
  return alternatives.length === 1
    ? `${lead} ${alternatives[0]}. ${otherwise}`
    : `${lead} one of these holds:\n\n${alternatives.map((words) => `- ${words}\n`).join('')}\n${otherwise}`;
}
