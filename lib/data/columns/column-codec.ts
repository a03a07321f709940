import { isTextColumn, type Column } from '../../../registry/description/description.js';
import { bare, isNullable, isScalar, type Shape } from '../../../registry/description/shape.js';
import { sqlTypeOf } from '../../../registry/resolve/columns.js';
import type { Codecs } from '../../values/codecs.js';
import { withoutExponent } from '../../values/exact-numbers.js';
import { readInstant } from '../../values/instants.js';
import { fieldErrors, type Issue } from '../../values/issue.js';
import { Mismatch } from '../../values/scalar-writers.js';
import { behindUnreadable } from '../../values/unreadable.js';
import type { Validator } from '../../values/validators.js';
import { quoteName } from '../sql/sql-text.js';
import { ArrayColumn, itemsOf } from './array-column.js';
import { bytesText } from './bytes.js';
import type { ColumnType } from './column-types.js';
import { conversionOf, type Conversion } from './conversions.js';
import { withStoredNames } from './json-fragment.js';
import { refusedFields } from './refused-fields.js';
import { storageCheck, type StorageCheck } from './storable.js';
import { asText, behaviourOf } from './stored-behaviour.js';
import type { StoredType } from './stored-columns.js';
import { valueText } from './value-text.js';

const STRING: Shape = { kind: 'scalar', scalar: 'string' };
/** As a value to store: SQL NULL, which an optional field that is not nullable has no other way to say. */
export const NO_VALUE: unique symbol = Symbol('corbel.noValue');
const codecsOfColumns = new WeakMap<Column, ColumnCodec>();

/** Carries one field's values to and from the text that Postgres reads and writes, checking them on the way in. */
export class ColumnCodec {
  readonly sql: string;
  readonly property: string;
  /** The field has JSON's structure. Its column holds JSON, unless `isArray`. */
  readonly isJson: boolean;
  readonly isText: boolean;
  /** What SQL NULL is in the program: null for a nullable field, and absence for an optional one. */
  readonly whenNull: null | undefined;
  fallback: (() => unknown) | undefined;
  readonly fits: Conversion['fits'];
  /** The members from here on describe the column as it really is, which in an older table is not as declared. */
  sqlType!: string;
  mayBeNull!: boolean;
  parse!: Conversion['read'];
  /** The column, for conditions and orders. */
  comparable!: string;
  /** The column, for patterns. */
  textual!: string;
  ignoresCase!: boolean;
  private array: ArrayColumn | undefined;
  private isComputed = false;
  private type!: ColumnType;
  private whyUnstorable!: StorageCheck;
  private readonly whyTooManyDigits: StorageCheck | undefined;
  private readonly read: Conversion['read'];
  private byRules: Validator | undefined;
  private byType: Validator | undefined;

  /** Repositories and TypeORM's entities share one codec for a column. */
  static of(column: Column, codecs: Codecs): ColumnCodec {
    const codec = codecsOfColumns.get(column) ?? new ColumnCodec(column, codecs);
    codecsOfColumns.set(column, codec);
    return codec;
  }

  /** One of its own, which never learns what the column really is. */
  static asDeclared(column: Column, codecs: Codecs): ColumnCodec {
    return new ColumnCodec(column, codecs);
  }

  private constructor(
    readonly column: Column,
    private readonly codecs: Codecs,
  ) {
    const { field } = column;
    this.sql = quoteName(column.name);
    this.property = field.property;
    this.isJson = column.sqlType === 'jsonb';
    this.isText = isTextColumn(column);
    this.whenNull = field.optional && !isNullable(field.shape) ? undefined : null;
    this.fallback = codecs.decoders.fallback(field);
    ({ read: this.read, fits: this.fits } = conversionOf(column.sqlType, field.shape, codecs));
    this.storeAs({ sqlType: column.sqlType }, column.nullable);
    this.whyTooManyDigits = this.type.digits && this.type.whyInexact;
  }

  /** The field is a list, and its column an array of Postgres. */
  get isArray(): boolean {
    return this.array !== undefined;
  }

  storeAs(stored: StoredType, mayBeNull: boolean, isComputed: boolean = false): void {
    const { read } = this;
    const { sqlType } = stored;
    const { tidy, comparable = '' } = (this.type = behaviourOf(stored, this.column.field.shape));
    this.array = stored.item && this.arrayOf(stored.item);
    this.isComputed = isComputed;
    if (isComputed) this.fallback = undefined;
    this.textual = asText(this.sql, stored);
    this.ignoresCase = stored.name === 'citext';
    this.sqlType = sqlType;
    this.mayBeNull = mayBeNull;
    this.parse = this.array?.parse ?? (tidy ? (text) => read(tidy(text)) : read);
    this.comparable = this.sql + (this.isJson && !this.array && sqlType !== 'jsonb' ? '::jsonb' : comparable);
    this.whyUnstorable = storageCheck(this.isJson ? 'jsonb' : stored.item ? 'text' : sqlType);
  }

  /** A value to store. It must meet all the field's rules. */
  stored(value: unknown): string | null {
    const { shape } = this.column.field;
    if (this.isComputed) throw this.refusal([{ path: [], message: 'is generated, and cannot be set' }]);
    if (value === NO_VALUE || (value === null && isNullable(shape))) return null;
    const standIn = behindUnreadable(value);
    return standIn?.text ?? this.exact(this.encode(value, (this.byRules ??= this.codecs.validators.for(shape))));
  }

  /** A value to compare with. It only has to be of the field's type. */
  compared(value: unknown): string {
    if (this.array) return this.array.compared(value);
    const shape = bare(this.column.field.shape);
    return this.encode(value, (this.byType ??= this.codecs.validators.for(this.isText ? STRING : shape)));
  }

  /** A value from `db()`, which checks no rules. One that only the driver knows how to write gives undefined. */
  unchecked(value: unknown): string | undefined {
    const standIn = behindUnreadable(value);
    if (standIn || !this.isJson) return standIn?.text ?? this.toText(value);
    const json = this.toJson(value);
    return this.array?.fromWire(JSON.parse(json)) ?? json;
  }

  /** A value in wire form, which has been checked. */
  fromWire(wire: unknown): string {
    return this.array?.fromWire(wire) ?? (this.isJson ? JSON.stringify(wire) : (this.toText(wire) ?? String(wire)));
  }

  /** Refuses text that the column would change, or that has more digits than declared, though an older column has room. */
  exact(text: string): string {
    return this.passing(this.passing(text, this.whyTooManyDigits), this.type.whyInexact);
  }

  /** The column, such that Postgres does not round these operands to its type before it compares them. */
  comparableWith(operands: readonly string[]): string {
    const { widened, whyInexact } = this.type;
    const isHeld = (text: string): boolean => !whyInexact?.(text) && !this.isForeign(text);
    return widened && !operands.every(isHeld) ? this.sql + widened : this.comparable;
  }

  /** Whether an operand has no place in the column's order, as a word has none in an enum that lacks it. */
  isForeign(text: string): boolean {
    return this.type.isForeign?.(text) ?? false;
  }

  /** Whether a value is of the JavaScript type that the field has. If not, the program is wrong, and not its input. */
  isOfKind(value: unknown): boolean {
    const { sqlType, field } = this.column;
    if (sqlType === 'integer' || isScalar(field.shape, 'int64', 'float', 'double')) return typeof value === 'number';
    return typeof value === 'string' || typeof value === 'boolean' || value instanceof Date;
  }

  /** A part of a JSON value, which cannot be held to the type of the whole. */
  fragment(value: unknown): string {
    if (this.array) return this.array.fragment(value);
    return this.passing(JSON.stringify(withStoredNames(value, this.column.field.shape)), this.whyUnstorable);
  }

  refusal(issues: readonly Issue[]): Error {
    const { wireName, owner } = this.column.field;
    return refusedFields(fieldErrors('body', issues, wireName), owner?.name);
  }

  private arrayOf(stored: StoredType): ArrayColumn | undefined {
    const { column } = this;
    const items = itemsOf(column.field.shape, stored);
    if (items.dimensions === 0) return undefined;
    const field = { ...column.field, shape: items.shape, fallback: undefined };
    const item = new ColumnCodec({ ...column, field, sqlType: sqlTypeOf(items.shape) }, this.codecs);
    item.storeAs(stored, true);
    return new ArrayColumn(items, stored, item);
  }

  private encode(value: unknown, validate: Validator): string {
    const json = this.isJson ? this.toJson(value) : undefined;
    const wire: unknown = json === undefined ? this.toWire(value) : JSON.parse(json);
    const issues = validate(wire);
    if (issues) throw this.refusal(issues);
    // By its wire form, since Postgres has a year before 1 and RFC 3339 gives that another number.
    if (typeof wire === 'string' && json === undefined) this.passing(wire, this.whyUnstorable);
    if (json === undefined) return this.toText(value) ?? String(wire);
    this.passing(json, this.whyUnstorable);
    return this.array?.fromWire(wire) ?? json;
  }

  private passing(text: string, check: StorageCheck | undefined): string {
    const message = check?.(text);
    if (message) throw this.refusal([{ path: [], message }]);
    return text;
  }

  private get isInstant(): boolean {
    return isScalar(this.column.field.shape, 'dateTime');
  }

  private toWire(value: unknown): unknown {
    if (value instanceof Date && this.isInstant) return value.toJSON() ?? '';
    return typeof value === 'bigint' ? value.toString() : value;
  }

  /** An instant goes in UTC even if it came as text, because a column without a zone would ignore its offset. */
  private toText(value: unknown): string | undefined {
    if (typeof value === 'string' && this.column.sqlType === 'bytea') return this.toBytes(value);
    const instant = typeof value === 'string' && this.isInstant && /^\d{4}-.*[\dz]$/i.test(value) && readInstant(value);
    const text = (instant && valueText(instant)) || valueText(value);
    if (text === undefined) return undefined;
    return typeof value === 'number' && this.sqlType !== 'double precision'
      ? withoutExponent(text)
      : (this.type.cut?.(text) ?? text);
  }

  private toBytes(base64: string): string {
    const text = bytesText(base64);
    if (text === undefined) throw this.refusal([{ path: [], message: 'must be base64' }]);
    return text;
  }

  private toJson(value: unknown): string {
    try {
      return this.codecs.storage.for(this.column.field.shape)(value);
    } catch (error) {
      // A bigint, or a cycle, inside a value of no declared type.
      if (error instanceof TypeError) throw this.refusal([{ path: [], message: 'must be JSON' }]);
      throw error instanceof Mismatch ? this.refusal([error]) : error;
    }
  }
}
