import type { Column } from '../../../../registry/description/description.js';
import { bare } from '../../../../registry/description/shape.js';
import { UsageError } from '../../../../registry/errors/usage-error.js';
import { CallerValue } from '../../../../registry/records/allow.js';
import type { AnyPrincipal } from '../../../../registry/records/principal.js';
import { UUID } from '../../../../registry/types/scalars.js';
import { claimAt } from '../../../core/claim-paths.js';
import { ANONYMOUS_ID } from '../../../core/run-as.js';
import { storageCheck } from '../../columns/storable.js';
import { arrayText } from '../../columns/value-text.js';
import { quoteName } from '../../sql/sql-text.js';

const INTEGER = /^(0|-?[1-9]\d{0,18})$/;
const DECIMAL = /^-?(0|[1-9]\d{0,99})(\.\d{1,100})?$/;
const DAY = /^\d{4}-\d\d-\d\d$/;
const INSTANT = /^\d{4}-\d\d-\d\dT([01]\d|2[0-3])(:[0-5]\d){2}(\.\d{1,9})?(Z|[+-](0\d|1[0-5]):[0-5]\d)$/;

type Conversion = (value: unknown) => string | undefined;

const matching = (pattern: RegExp, value: unknown): string | undefined =>
  typeof value === 'string' && pattern.test(value) ? value : undefined;

/** Ids are always text, and some providers' claims too, so a number may come as its digits. One that JSON rounded may not. */
const number =
  (pattern: RegExp): Conversion =>
  (value) =>
    matching(pattern, typeof value === 'number' && Math.abs(value) <= Number.MAX_SAFE_INTEGER ? String(value) : value);

const dated =
  (pattern: RegExp): Conversion =>
  (value) => {
    const day = matching(pattern, value)?.slice(0, 10);
    return day && new Date(day).toJSON()?.startsWith(day) ? (value as string) : undefined;
  };

/** Each gives text that Postgres is sure to read as its type, or nothing for a value of another type. */
const CONVERSIONS: Readonly<Record<string, Conversion>> = {
  text: (value) => (typeof value === 'string' ? value : undefined),
  uuid: (value) => matching(UUID, value),
  boolean: (value) => (typeof value === 'boolean' ? String(value) : undefined),
  bigint: number(INTEGER),
  numeric: number(DECIMAL),
  'double precision': number(DECIMAL),
  date: dated(DAY),
  timestamptz: dated(INSTANT),
  // Every list contains the empty list, so only single values count.
  jsonb: (value) =>
    ['string', 'boolean'].includes(typeof value) || Number.isFinite(value) ? JSON.stringify(value) : undefined,
};

function comparedType({ sqlType }: Column): string {
  const name = sqlType.replace(/\(.*/, '').replace('integer', 'bigint').replace('timestamp', 'timestamptz');
  return Object.hasOwn(CONVERSIONS, name) ? name : 'text';
}

/** A rule is written without knowing whether a list is stored as an array, as JSON or as text. This reads all three. */
export const listAsJson = ({ name, field }: Column): string | undefined =>
  bare(field.shape).kind === 'array' ? `(to_jsonb(${quoteName(name)}) #>> '{}')::jsonb` : undefined;

export function holdsCallerValue(value: unknown, seen: readonly unknown[] = []): boolean {
  if (typeof value !== 'object' || value === null || seen.includes(value)) return false;
  return value instanceof CallerValue || Object.values(value).some((part) => holdsCallerValue(part, [...seen, value]));
}

/** The caller's id or one claim, as one rule compares it with a column: in that column's type, alone or as a list. */
export class CallerOperand {
  readonly sqlType: string;
  /** Its name among the values that are sent to Postgres. */
  readonly key: string;
  private readonly itemType: string;

  constructor(
    private readonly value: CallerValue,
    private readonly column: Column,
    readonly isList: boolean,
  ) {
    if (value.claim === '' || storageCheck('text')(value.claim ?? ''))
      throw new UsageError('INVALID_ARGUMENT', 'caller.claim() needs the name of a claim.');
    this.itemType = comparedType(column);
    this.sqlType = isList ? `${this.itemType}[]` : this.itemType;
    this.key = `${this.sqlType} ${value.claim === null ? 'id' : `claim ${value.claim}`}`;
  }

  /** Postgres has that already, as the author of what is written. */
  get isIdAsText(): boolean {
    return this.value.claim === null && this.sqlType === 'text';
  }

  /** The condition that the column stands so to `sql`, which is this operand. `sign` is that of an ordering. */
  comparison(operator: string, sql: string, sign: string | undefined): string {
    const { itemType, column } = this;
    // The cast costs no index, and lets a text field lie over an older table's uuid or enum.
    const own =
      listAsJson(column) ?? quoteName(column.name) + (['text', 'jsonb'].includes(itemType) ? `::${itemType}` : '');
    if (operator === 'in') return `${own} = ANY(${sql})`;
    if (operator === 'eq' || sign) return `${own} ${sign ?? '='} ${sql}`;
    if (operator === 'contains' && itemType === 'jsonb') return `${own} @> ${sql}`;
    if (operator === 'contains' && itemType === 'text') return `strpos(${own}, ${sql}) > 0`;
    const why = operator === 'contains' ? 'it is neither text nor JSON' : 'a % in that value would match anything';
    throw new UsageError(
      'INVALID_ARGUMENT',
      `"${column.field.property}" cannot take "${operator}" with a value of the caller's, since ${why}.`,
    );
  }

  isMissing(sql: string): string {
    return this.isList ? `array_position(coalesce(${sql}, '{NULL}'), NULL) IS NOT NULL` : `${sql} IS NULL`;
  }

  /** Null if the caller has no such value, or one of another type. In a list, so is each item of another type. */
  textFor(principal: AnyPrincipal | undefined): string | null {
    const { claim } = this.value;
    const id = principal?.id === ANONYMOUS_ID ? undefined : principal?.id;
    const value = claim === null ? id : claimAt(principal?.claims, claim);
    if (value === undefined || value === null) return null;
    return this.isList ? arrayText([value].flat().map((item) => this.itemText(item))) : this.itemText(value);
  }

  private itemText(value: unknown): string | null {
    const text = CONVERSIONS[this.itemType]?.(value);
    return text === undefined || storageCheck(this.itemType)(text) ? null : text;
  }
}
