import {
  bare,
  isScalar,
  keyedVariant,
  type FieldShape,
  type ObjectShape,
  type Shape,
  type StandardShape,
  type UnionShape,
} from '../../registry/description/shape.js';
import type { StandardResult } from '../../registry/types/type-ref.js';
import { readInstant } from './instants.js';
import { nestIssues, type Issue } from './issue.js';
import { applyMark, markFor, unionsOfValues } from './model-mark.js';
import { mismatch } from './scalar-writers.js';
import { perShape } from './shape-cache.js';
import { TemporaryFile } from './temporary-file.js';

export interface Decoding {
  readonly issues: Issue[];
  /** What each Standard Schema answered, in order. A second pass replays them once the promises have settled. */
  answers?: (StandardResult | Promise<StandardResult>)[];
  replayAt?: number;
}

/**
 * Turns wire data into the program's value: properties renamed, dates made, defaults filled, classes applied. Stored
 * JSON has not been validated, so a part that no value can be made from throws a `Mismatch`.
 */
export type Decoder = (wire: unknown, decoding: Decoding) => unknown;

const unchanged: Decoder = (wire) => wire;
const toDate: Decoder = (wire) => {
  const date = typeof wire === 'string' ? readInstant(wire) : new Date(typeof wire === 'number' ? wire : NaN);
  return Number.isNaN(date.getTime()) ? mismatch('an instant', wire) : date;
};

const itemsOf = (wire: unknown): unknown[] => (Array.isArray(wire) ? wire : mismatch('an array', wire));
const membersOf = (wire: unknown): Record<string, unknown> =>
  typeof wire === 'object' && wire !== null && !Array.isArray(wire)
    ? (wire as Record<string, unknown>)
    : mismatch('an object', wire);

const toFile: Decoder = (wire, { issues }) => {
  if (!(wire instanceof TemporaryFile)) issues.push({ path: [], message: 'must be a file' });
  return wire;
};

function decodeAt(key: string | number, decode: Decoder, wire: unknown, decoding: Decoding): unknown {
  const before = decoding.issues.length;
  const value = decode(wire, decoding);
  nestIssues(decoding.issues, before, key);
  return value;
}

function standardDecoder({ schema }: StandardShape): Decoder {
  return (wire, decoding) => {
    const answers = (decoding.answers ??= []);
    const at =
      decoding.replayAt === undefined ? answers.push(schema['~standard'].validate(wire)) - 1 : decoding.replayAt++;
    const answer = answers[at];
    if (answer === undefined || answer instanceof Promise) return undefined;
    for (const { message, path = [] } of answer.issues ?? []) {
      decoding.issues.push({ message, path: path.map((step) => String(typeof step === 'object' ? step.key : step)) });
    }
    return answer.value;
  };
}

export class Decoders {
  readonly for: (shape: Shape) => Decoder = perShape((shape) => this.build(shape));

  /** @param dropsReadOnly For what a client sends. What was stored keeps its read-only fields. */
  constructor(private readonly dropsReadOnly: boolean) {}

  private build(shape: Shape): Decoder {
    switch (shape.kind) {
      case 'scalar':
        return shape.scalar === 'dateTime' ? toDate : shape.scalar === 'file' ? toFile : unchanged;
      case 'enum':
        return unchanged;
      case 'refined':
        return this.wrap(shape.inner, (decode) =>
          shape.nullable ? (wire, decoding) => (wire === null ? null : decode(wire, decoding)) : decode,
        );
      case 'array':
        return this.wrap(
          shape.items,
          (decode) => (wire, decoding) => itemsOf(wire).map((item, index) => decodeAt(index, decode, item, decoding)),
        );
      case 'map':
        return this.wrap(
          shape.values,
          (decode) => (wire, decoding) =>
            Object.fromEntries(
              Object.entries(membersOf(wire)).map(([key, value]) => [key, decodeAt(key, decode, value, decoding)]),
            ),
        );
      case 'object':
        return this.object(shape);
      case 'union':
        return this.union(shape);
      case 'keyed':
        return (wire, decoding) => this.for(keyedVariant(shape, membersOf(wire)))(wire, decoding);
      case 'standard':
        return standardDecoder(shape);
    }
  }

  private wrap(inner: Shape, around: (decode: Decoder) => Decoder): Decoder {
    const decode = this.for(inner);
    return decode === unchanged ? unchanged : around(decode);
  }

  /** A fresh value each time, so that one request cannot change another's default. */
  fallback({ fallback, shape }: Pick<FieldShape, 'fallback' | 'shape'>): (() => unknown) | undefined {
    if (!fallback || 'initialise' in fallback) return fallback?.initialise;
    const { wire } = fallback;
    const decode = this.for(shape);
    return () => decode(typeof wire === 'object' ? structuredClone(wire) : wire, { issues: [] });
  }

  private object(shape: ObjectShape): Decoder {
    const prototype = (shape.instantiate ? shape.model?.prototype : Object.prototype) as object;
    const mark = markFor(shape);
    const isGetter = ({ property }: FieldShape): boolean => property in prototype && !(property in Object.prototype);
    const filled = shape.fields.filter((field) => !(field.readOnly && isGetter(field)));
    const fields = filled.map((field) => ({
      isDropped: this.dropsReadOnly && field.readOnly === true,
      property: field.property,
      wireName: field.wireName,
      decode: field.tag ? () => field.tag?.key : this.for(field.shape),
      fallback: this.fallback(field),
      // Files and Standard Schemas are checked only by their decoders, which must see a null too.
      keepsNull: bare(field.shape).kind !== 'standard' && !isScalar(field.shape, 'file'),
      // Such as `constructor`: every object seems to have it.
      isInherited: field.wireName in Object.prototype,
    }));
    return (wire, decoding) => {
      const source = membersOf(wire);
      const value = Object.create(prototype) as Record<string, unknown>;
      for (const { property, wireName, decode, fallback, isInherited, isDropped, keepsNull } of fields) {
        const given = isDropped || (isInherited && !Object.hasOwn(source, wireName)) ? undefined : source[wireName];
        if (given === null && keepsNull) value[property] = null;
        else if (given !== undefined)
          value[property] = decode === unchanged ? given : decodeAt(wireName, decode, given, decoding);
        else if (fallback) value[property] = fallback();
      }
      if (mark) applyMark(value, mark);
      return value;
    };
  }

  private union(union: UnionShape): Decoder {
    const decoders = new Map<unknown, Decoder>(union.variants.map(({ wire, shape }) => [wire, this.for(shape)]));
    return (wire, decoding) => {
      const value = (decoders.get(membersOf(wire)[union.tag]) ?? unchanged)(wire, decoding);
      if (value !== wire) unionsOfValues.set(value as object, union);
      return value;
    };
  }
}
