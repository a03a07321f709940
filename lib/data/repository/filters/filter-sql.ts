import { suggest } from '../../../../registry/errors/suggest.js';
import { UsageError } from '../../../../registry/errors/usage-error.js';
import { isPlainObject } from '../../../../registry/json/plain-object.js';
import { CallerValue } from '../../../../registry/records/allow.js';
import type { ColumnCodec } from '../../columns/column-codec.js';
import { survivesAsJson } from '../../columns/json-fragment.js';
import { arrayText } from '../../columns/value-text.js';
import { CallerOperand, holdsCallerValue } from './caller-operand.js';
import type { Parameters } from './parameters.js';
import { Subquery } from './subquery.js';

export const TRUE = 'true';
export const FALSE = 'false';
const MAX_DEPTH = 16;
const MAX_PARAMETERS = 10_000;

const DANGLING_ESCAPE = /(?<!\\)(?:\\\\)*\\$/;

const ORDERINGS: Readonly<Record<string, string>> = { gt: '>', gte: '>=', lt: '<', lte: '<=' };
const PATTERNS: Readonly<Record<string, string>> = { like: 'LIKE', ilike: 'ILIKE' };
/** A negation also matches null, as `!==` would, where SQL's own would match nothing. */
const NEGATIONS: Readonly<Record<string, string>> = { ne: 'eq', notIn: 'in', notLike: 'like', notIlike: 'ilike' };
const OPERATORS = [
  'eq',
  'in',
  'isNull',
  'contains',
  ...[ORDERINGS, PATTERNS, NEGATIONS].flatMap((group) => Object.keys(group)),
];

const invalid = (message: string): UsageError => new UsageError('INVALID_ARGUMENT', message);

/** Constants are folded, so that a filter which only looks like it narrows anything comes out as `TRUE`. */
export function join(conditions: readonly string[], word: 'AND' | 'OR'): string {
  const [neutral, deciding] = word === 'AND' ? [TRUE, FALSE] : [FALSE, TRUE];
  const kept = conditions.filter((condition) => condition !== neutral);
  if (kept.includes(deciding)) return deciding;
  return kept.length > 1 ? `(${kept.join(` ${word} `)})` : (kept[0] ?? neutral);
}

/** When the whole folds to a constant its values go too, since Postgres refuses a parameter that is not used. */
export function joined<T>(
  parts: readonly T[],
  word: 'AND' | 'OR',
  { values }: Parameters,
  conditionOf: (part: T) => string,
): string {
  const before = values.length;
  const condition = join(Array.from(parts, conditionOf), word);
  if (condition === TRUE || condition === FALSE) values.length = before;
  return condition;
}

const isOfCaller = (value: unknown): value is CallerValue => value instanceof CallerValue;

const negate = (condition: string): string =>
  condition === TRUE ? FALSE : condition === FALSE ? TRUE : `(${condition}) IS NOT TRUE`;

/** A `t.json` field that is not nullable still takes null, which it stores as JSON. */
const isNull = ({ sql, comparable, isJson, isArray, column }: ColumnCodec): string =>
  isJson && !isArray && !column.nullable ? `${comparable} = 'null'` : `${sql} IS NULL`;

/** Turns a `Filter` into a condition. Names come from the table and values go into parameters, so neither is ever SQL. */
export class FilterSql {
  private isNegated = false;

  /** @param callerSql Writes `caller.id` or a claim, which only the filter of a rule may hold. */
  constructor(
    private readonly columnOf: (property: string) => ColumnCodec,
    private readonly parameters: Parameters,
    private readonly database: object,
    private readonly callerSql?: (operand: CallerOperand) => string,
  ) {}

  of(filter: unknown, depth: number = 1): string {
    // A promise, a Map or a Date has no entries, and so would match every row.
    if (Object.prototype.toString.call(filter) !== '[object Object]' || isOfCaller(filter))
      throw invalid('A filter must be an object of fields.');
    if (depth > MAX_DEPTH) throw invalid(`A filter can be nested at most ${MAX_DEPTH} levels deep.`);
    if (this.parameters.values.length > MAX_PARAMETERS)
      throw invalid(`A filter can have at most ${MAX_PARAMETERS} values. Use "in" for a long list.`);
    return joined(Object.entries(filter as object), 'AND', this.parameters, ([key, value]: [string, unknown]) => {
      if (value === undefined)
        throw invalid(`The filter's "${key}" is undefined. Leave it out to match any value, or use null.`);
      if (key === 'not') return this.negated(() => this.of(value, depth + 1));
      if (key !== 'and' && key !== 'or') return this.field(this.columnOf(key), value);
      if (!Array.isArray(value)) throw invalid(`The filter's "${key}" must be an array.`);
      return joined(value, key === 'and' ? 'AND' : 'OR', this.parameters, (each) => this.of(each, depth + 1));
    });
  }

  private negated(conditionOf: () => string): string {
    this.isNegated = !this.isNegated;
    const condition = conditionOf();
    this.isNegated = !this.isNegated;
    return negate(condition);
  }

  private field(column: ColumnCodec, value: unknown): string {
    const keys = isPlainObject(value) ? Object.keys(value) : undefined;
    const isJsonValue = column.isJson && (keys?.length === 0 || keys?.some((key) => !OPERATORS.includes(key)));
    if (!keys || isJsonValue) return this.condition(column, 'eq', value);
    if (keys.length === 0) throw invalid(`The filter's "${column.property}" has no operator.`);
    return joined(Object.entries(value as object), 'AND', this.parameters, ([operator, operand]) =>
      this.condition(column, operator, operand),
    );
  }

  private condition(column: ColumnCodec, operator: string, operand: unknown): string {
    const { comparable: sql, property } = column;
    const add = (text: string): string => this.parameters.add(text);
    if (!OPERATORS.includes(operator))
      throw invalid(`A filter has no operator "${operator}". ${suggest(operator, OPERATORS)}`);
    if (operand === undefined) throw invalid(`The filter's "${property}.${operator}" is undefined.`);
    const negated = NEGATIONS[operator];
    if (negated) return this.negated(() => this.condition(column, negated, operand));
    if (operator !== 'isNull') {
      if (isOfCaller(operand)) return this.withCaller(column, operator, operand);
      if (this.callerSql && holdsCallerValue(operand)) return this.withCallerInList(column, operator, operand);
    }
    if (operator === 'eq') return operand === null ? isNull(column) : this.comparison(column, '=', operand);
    if (operator === 'in') return this.among(column, operand);
    if (operator === 'isNull') {
      if (typeof operand !== 'boolean') throw invalid(`The filter's "${property}.isNull" must be true or false.`);
      return operand ? isNull(column) : column.isJson ? negate(isNull(column)) : `${sql} IS NOT NULL`;
    }
    if (ORDERINGS[operator]) return this.comparison(column, ORDERINGS[operator], operand);
    if (operator === 'contains' && column.isJson) {
      if (!survivesAsJson(operand))
        throw invalid(`The filter's "${property}.contains" has a part that is undefined or not JSON.`);
      const part = column.fragment(operand);
      return `${column.isArray ? column.comparableWith([part]) : sql} @> ${add(part)}`;
    }
    if (!column.isText) throw invalid(`"${operator}" needs a text field, and ${property} is not one.`);
    const text = column.compared(operand);
    if (operator === 'contains') return `strpos(${column.textual}, ${add(text)}) > 0`;
    if (DANGLING_ESCAPE.test(text)) throw column.refusal([{ path: [], message: 'must not end in a lone backslash' }]);
    return `${column.textual} ${PATTERNS[operator]} ${add(text)}`;
  }

  /** Under a negation, a value that the caller lacks counts as a match, so that the negation does not. */
  private withCaller(column: ColumnCodec, operator: string, value: CallerValue, isItem: boolean = false): string {
    if (!this.callerSql) throw invalid('caller.id and caller.claim() belong in the where of an @Allow.');
    const operand = new CallerOperand(value, column.column, operator === 'in');
    const sql = this.callerSql(operand);
    const condition = operand.comparison(operator, isItem ? `jsonb_build_array(${sql})` : sql, ORDERINGS[operator]);
    return this.isNegated ? `(${condition} OR ${operand.isMissing(sql)})` : condition;
  }

  private withCallerInList(column: ColumnCodec, operator: string, list: unknown): string {
    const isAmong = operator === 'in';
    const others = Array.isArray(list) ? list.filter((item) => !isOfCaller(item)) : list;
    if (!(isAmong || (operator === 'contains' && column.isJson)) || holdsCallerValue(others))
      throw invalid(
        `In "${column.property}", a value of the caller's can only be an operand, or an item for in or contains.`,
      );
    return joined(
      [...(list as unknown[]).filter(isOfCaller), others],
      isAmong ? 'OR' : 'AND',
      this.parameters,
      (part) =>
        isOfCaller(part)
          ? this.withCaller(column, isAmong ? 'eq' : operator, part, !isAmong)
          : this.condition(column, operator, part),
    );
  }

  private comparison(column: ColumnCodec, sign: string, operand: unknown): string {
    const text = column.compared(operand);
    if (sign !== '=' && column.isForeign(text)) return FALSE;
    return `${column.comparableWith([text])} ${sign} ${this.parameters.add(text)}`;
  }

  private among(column: ColumnCodec, operand: unknown): string {
    if (operand instanceof Subquery) {
      if (operand.database !== this.database)
        throw invalid(`The subquery for "${column.property}" is of another database.`);
      return `${column.comparable} IN (${operand.toSql(this.parameters)})`;
    }
    if (!Array.isArray(operand) || operand.includes(undefined))
      throw invalid(`A list in the filter's "${column.property}" must be an array without undefined.`);
    // Postgres has no array of arrays to look in.
    if (column.isArray) return this.of({ or: operand.map((eq: unknown) => ({ [column.property]: { eq } })) });
    const texts = operand.filter((value) => value !== null).map((value) => column.compared(value));
    const listed =
      texts.length > 0 ? `${column.comparableWith(texts)} = ANY(${this.parameters.add(arrayText(texts))})` : FALSE;
    return join([listed, operand.includes(null) ? isNull(column) : FALSE], 'OR');
  }
}
