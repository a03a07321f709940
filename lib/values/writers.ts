import {
  contains,
  isNullable,
  type FieldShape,
  type ObjectShape,
  type Shape,
  type StandardShape,
  type UnionShape,
} from '../../registry/description/shape.js';
import { isPlainObject } from '../../registry/json/plain-object.js';
import { MODEL } from './model-mark.js';
import { withKeptNumbers } from './parse-json.js';
import { below, mismatch, Mismatch, scalarWriters, writeString, type Writer } from './scalar-writers.js';
import { perShape } from './shape-cache.js';
import { behindUnreadable } from './unreadable.js';

interface WriterOptions {
  /** Writes a value of no declared type. */
  writeAny: Writer;
  /** Takes the hidden fields out of a value. Absent for storage, where they belong. */
  conceal?: (value: unknown) => unknown;
  /** Whether a list goes on without an item that cannot be written. */
  omits?: (list: readonly unknown[], error: unknown) => boolean;
  /** Whether a plain object looks like a copy of a row. */
  isCopy?: (value: object) => boolean;
}

function arrayWriter(write: Writer, omits: WriterOptions['omits']): Writer {
  return (value) => {
    if (!Array.isArray(value)) return mismatch('an array', value);
    let text = '[';
    let comma = '';
    for (let index = 0; index < value.length; index++) {
      try {
        text += comma + write(value[index]);
        comma = ',';
      } catch (error) {
        below(error, value, index, value[index]);
        if (!omits?.(value, error)) throw error;
      }
    }
    return text + ']';
  };
}

function mapWriter(write: Writer, options: WriterOptions): Writer {
  return (value) => {
    if (!isKeyed(value)) return mismatch('an object', value);
    let text = '';
    for (const [key, entry] of entriesOf(value, options)) {
      try {
        if (entry !== undefined) text += `${text && ','}${writeString(key)}:${write(entry)}`;
      } catch (error) {
        throw below(error, value, key, entry);
      }
    }
    return `{${text}}`;
  };
}

/** Not an array, a date, a promise or the like, whose content is not in its properties. */
const isKeyed = (value: unknown): value is object =>
  value instanceof Map || Object.prototype.toString.call(value) === '[object Object]';

/** A model used as a map still keeps its hidden fields to itself. */
function entriesOf(value: object, { conceal, isCopy }: WriterOptions): Iterable<[string, unknown]> {
  if (value instanceof Map) return value as Map<string, unknown>;
  const isData = isPlainObject(value) && !(MODEL in value) && !isCopy?.(value);
  return Object.entries(isData || !conceal ? value : (conceal(value) as object));
}

function standardWriter({ schema }: StandardShape, { writeAny, conceal }: WriterOptions): Writer {
  return (value) => {
    // A schema that lets unknown members through copies them, and the copy is no longer known as a model.
    const result = schema['~standard'].validate(conceal ? conceal(value) : value);
    if (result instanceof Promise) {
      result.catch(() => undefined);
      throw new Mismatch("has an asynchronous schema, which only a request's input can use");
    }
    const [issue] = result.issues ?? [];
    if (!issue) return writeAny(result.value);
    const error = new Mismatch(`is invalid: ${issue.message}`);
    error.path.push(...(issue.path ?? []).map((step) => String(typeof step === 'object' ? step.key : step)));
    throw error;
  };
}

/** One statement of an object's writer. `comma` is source text, since whether one is needed may depend on earlier fields. */
function fieldSource(field: FieldShape, index: number, comma: string): string {
  const key = `${comma} + ${JSON.stringify(`${JSON.stringify(field.wireName)}:`)}`;
  if (field.tag) return `text += ${key} + ${JSON.stringify(JSON.stringify(field.tag.wire))};`;
  const property = JSON.stringify(field.property);
  const read =
    field.property in Object.prototype
      ? `(Object.hasOwn(object, ${property}) ? object[${property}] : undefined)`
      : `object[${property}]`;
  const append = `text += ${key} + write${index}(value);`;
  if (isAlwaysWritten(field))
    return `at = ${index}; value = ${read}; if (value === undefined) mismatch('', value); ${append}`;
  return `at = ${index}; value = ${read}; if (value !== undefined${isNullable(field.shape) || isAnything(field) ? '' : ' && value !== null'}) ${append}`;
}

const isAlwaysWritten = (field: FieldShape): boolean => !field.optional && !field.fallback;

function isAnything({ shape }: Pick<FieldShape, 'shape'>): boolean {
  return shape.kind === 'refined'
    ? isAnything({ shape: shape.inner })
    : shape.kind === 'standard' || (shape.kind === 'scalar' && shape.scalar === 'json');
}

/**
 * Compiles serialisers. fast-json-stringify does not fit: it cannot rename a property, and it coerces a wrong value
 * into a plausible one, where a response that breaks the document has to fail.
 */
export class Writers {
  readonly for: (shape: Shape) => Writer = perShape((shape) => this.build(shape));

  constructor(private readonly options: WriterOptions) {}

  private build(shape: Shape): Writer {
    const { writeAny } = this.options;
    switch (shape.kind) {
      case 'scalar':
        return shape.scalar === 'json' ? writeAny : scalarWriters[shape.scalar];
      case 'enum': {
        const texts = new Map<unknown, string>(shape.values.map((value) => [value, JSON.stringify(value)]));
        return (value) => {
          const text = texts.get(value);
          if (text === undefined) throw new Mismatch(`is not one of ${shape.values.join(', ')}`);
          return text;
        };
      }
      case 'refined': {
        const write = this.for(shape.inner);
        return shape.nullable ? (value) => (value === null ? 'null' : write(value)) : write;
      }
      case 'array':
        return arrayWriter(this.for(shape.items), shape.isWhole ? undefined : this.options.omits);
      case 'map':
        return mapWriter(this.for(shape.values), this.options);
      case 'object':
        return this.object(shape);
      case 'union':
        return this.union(shape);
      case 'keyed':
        return this.for(shape.withKey);
      case 'standard':
        return standardWriter(shape, this.options);
    }
  }

  private object(shape: ObjectShape): Writer {
    const fields = shape.fields.filter((field) => !this.options.conceal || !field.hidden);
    const commaBefore = (index: number): string =>
      index === 0 ? `''` : fields.slice(0, index).some(isAlwaysWritten) ? `','` : `(text === '{' ? '' : ',')`;
    // Names enter the source only as JSON string literals.
    const source = `return (object) => {
      if (typeof object !== 'object' || object === null || Array.isArray(object) || typeof object.then === 'function') mismatch('an object', object);
      let text = '{', value, at = 0;
      try { ${fields.map((field, index) => fieldSource(field, index, commaBefore(index))).join('\n')} }
      catch (error) { throw below(error, object, properties[at], value); }
      return text + '}';
    }`;
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- a function per model keeps each property read monomorphic
    const link = new Function(
      'mismatch',
      'below',
      'properties',
      ...fields.map((_, index) => `write${index}`),
      source,
    ) as (...parts: unknown[]) => Writer;
    return link(
      mismatch,
      below,
      fields.map((field) => field.property),
      ...fields.map((field) => this.member(field.shape)),
    );
  }

  /** A field of a row may hold a stand-in for JSON with a long number, which is written digit for digit. */
  private member(shape: Shape): Writer {
    const write = this.for(shape);
    if (!contains(shape, (inner) => isAnything({ shape: inner }))) return write;
    return (value) => {
      const sendable = behindUnreadable(value)?.sendable;
      return sendable === undefined ? write(value) : withKeptNumbers(write(sendable));
    };
  }

  private union(shape: UnionShape): Writer {
    const writers = new Map(shape.variants.map((variant) => [variant.shape, this.for(variant.shape)]));
    const expected = `a variant, with ${shape.tag} one of ${shape.variants.map(({ key }) => key).join(', ')}`;
    return (value) => {
      const variant = variantOf(shape, value);
      return variant ? (writers.get(variant) as Writer)(value) : mismatch(expected, value);
    };
  }
}

/** A value names its variant by its tag, or, without one, by its class. */
export function variantOf({ tag, variants }: UnionShape, value: unknown): ObjectShape | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  const key = (value as Record<string, unknown>)[tag];
  return variants.find((variant) =>
    key === undefined ? variant.shape.model && variant.shape.model === value.constructor : variant.key === key,
  )?.shape;
}
