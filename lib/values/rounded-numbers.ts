import { bare, isScalar, keyedVariant, type Shape } from '../../registry/description/shape.js';
import type { JsonSchema } from '../../registry/types/rules.js';
import { isWholeLiteral } from './exact-numbers.js';
import { nestIssues, type Issue } from './issue.js';

export const WOULD_BE_ROUNDED = 'is a number that would be rounded; send it as a string';
export const HOLDS_ROUNDED_NUMBER = 'holds a number that JavaScript would round';

/** The text of each number that `JSON.parse` rounded, by the object or array that holds it. */
const literals = new WeakMap<object, Map<string, string>>();
let holderCount = 0;
const holders = new FinalizationRegistry(() => holderCount--);

export function noteRounded(holder: object, key: string, literal: string): void {
  if (literals.get(holder)?.set(key, literal)) return;
  literals.set(holder, new Map([[key, literal]]));
  holders.register(holder, undefined);
  holderCount++;
}

/** While this is false, which is nearly always, no value has to be searched. */
export const hasRoundedNumbers = (): boolean => holderCount > 0;

/** What was sent for a member, if it still holds the rounded number. */
export function roundedLiteral(holder: object, key: string): string | undefined {
  const literal = literals.get(holder)?.get(key);
  return literal !== undefined && Number(literal) === (holder as Record<string, unknown>)[key] ? literal : undefined;
}

/** What a type says about a value. A Standard Schema says it in JSON Schema. */
interface Guide {
  readonly isDouble: boolean;
  /** Undefined for a member that the program never gets. */
  member(key: string, holder: object): Guide | undefined;
}

const ANY: Guide = { isDouble: false, member: () => ANY };

function schemaGuide(schema: JsonSchema): Guide {
  const { type, items, properties, additionalProperties, anyOf } = schema;
  const present = (anyOf as JsonSchema[] | undefined)?.filter((alternative) => alternative.type !== 'null');
  if (present?.length === 1) return schemaGuide(present[0] as JsonSchema);
  return {
    isDouble: [type].flat().includes('number'),
    member: (key) => {
      const declared = properties && Object.hasOwn(properties, key) ? (properties as JsonSchema)[key] : undefined;
      const inner = declared ?? items ?? additionalProperties;
      return inner ? schemaGuide(inner as JsonSchema) : properties ? undefined : ANY;
    },
  };
}

function shapeGuide(shape: Shape): Guide {
  const inner = bare(shape);
  if (inner.kind === 'standard') return schemaGuide(inner.input);
  const member = (key: string, holder: object): Guide | undefined => {
    if (inner.kind === 'array') return shapeGuide(inner.items);
    if (inner.kind === 'map') return shapeGuide(inner.values);
    if (inner.kind === 'keyed') return shapeGuide(keyedVariant(inner, holder)).member(key, holder);
    const model =
      inner.kind === 'union'
        ? inner.variants.find(({ wire }) => wire === (holder as Record<string, unknown>)[inner.tag])?.shape
        : inner;
    if (model?.kind !== 'object') return ANY;
    const field = model.fields.find(({ wireName }) => wireName === key);
    return field && !field.readOnly ? shapeGuide(field.shape) : undefined;
  };
  return { isDouble: isScalar(inner, 'float', 'double'), member };
}

/** A field declared as a double asks for the nearest one. But a whole number may be an id, and a tiny one is not 0. */
function isNearEnough(literal: string): boolean {
  const value = Number(literal);
  return Number.isFinite(value) && isWholeLiteral(literal) ? BigInt(value) === BigInt(literal) : value !== 0;
}

function search(value: unknown, guide: Guide, issues: Issue[]): void {
  if (typeof value !== 'object' || value === null) return;
  for (const [key, member] of Object.entries(value)) {
    const literal = roundedLiteral(value, key);
    const inner = literal !== undefined || typeof member === 'object' ? guide.member(key, value) : undefined;
    if (!inner) continue;
    const before = issues.length;
    if (literal === undefined) search(member, inner, issues);
    else if (!inner.isDouble || !isNearEnough(literal)) issues.push({ path: [], message: WOULD_BE_ROUNDED });
    nestIssues(issues, before, key);
  }
}

/** The numbers in valid wire data that would reach the program changed, or undefined if there are none. */
export function roundingIssues(wire: unknown, shape: Shape): Issue[] | undefined {
  if (!hasRoundedNumbers()) return undefined;
  const issues: Issue[] = [];
  search(wire, shapeGuide(shape), issues);
  return issues.length > 0 ? issues : undefined;
}
