import { bare, isNullable, type FieldShape, type Shape } from '../../registry/description/shape.js';
import { ownMember } from '../../registry/json/own-member.js';
import { isPlainObject } from '../../registry/json/plain-object.js';

type Members = Record<string, unknown>;

/** The declared fields of a value. For a union they are those of the variant that its wire data names. */
function fieldsOf(shape: Shape | undefined, ...wires: unknown[]): readonly FieldShape[] {
  const inner = shape && bare(shape);
  if (inner?.kind !== 'union') return inner?.kind === 'object' ? inner.fields : [];
  const tag = wires.map((wire) => ownMember(wire, inner.tag)).find((each) => each !== undefined);
  return inner.variants.find(({ wire }) => wire === tag)?.shape.fields ?? [];
}

function valuesOf(shape: Shape | undefined): Shape | undefined {
  const inner = shape && bare(shape);
  return inner?.kind === 'map' ? inner.values : undefined;
}

/**
 * RFC 7396, on wire data. It changes the target. A member that must be present but may be null is removed by becoming
 * null.
 */
export function merge(target: unknown, patch: unknown, shape: Shape | undefined): unknown {
  if (!isPlainObject(patch)) return patch;
  const fields = fieldsOf(shape, patch, target);
  const merged = isPlainObject(target) ? target : {};
  for (const [name, change] of Object.entries(patch)) {
    const field = fields.find(({ wireName }) => wireName === name);
    if (change !== null) merged[name] = merge(ownMember(merged, name), change, field?.shape ?? valuesOf(shape));
    else if (field && !field.optional && isNullable(field.shape)) merged[name] = null;
    else Reflect.deleteProperty(merged, name);
  }
  return merged;
}

/**
 * Puts back into a merged and decoded value what the client did not, or may not, change. Decoding drops read-only
 * members, wherever they are, since it takes them to have come from the client.
 */
export function keepUntouched(value: unknown, old: unknown, patch: unknown, shape: Shape, oldWire: unknown): void {
  if (!isPlainObject(patch) || !isPlainObject(oldWire) || typeof value !== 'object' || value === null) return;
  const fields = fieldsOf(shape, patch, oldWire);
  const values = valuesOf(shape);
  if (!values && fields !== fieldsOf(shape, oldWire)) return;
  const members: readonly Pick<FieldShape, 'property' | 'wireName' | 'shape' | 'readOnly'>[] = values
    ? Object.keys(value).map((name) => ({ property: name, wireName: name, shape: values }))
    : fields;
  for (const { property, wireName, shape: inner, readOnly } of members) {
    const [before, change] = [ownMember(old, property), ownMember(patch, wireName)];
    if (before === undefined) continue;
    if (readOnly || change === undefined) (value as Members)[property] = before;
    else keepUntouched(ownMember(value, property), before, change, inner, ownMember(oldWire, wireName));
  }
}

/**
 * Puts back into wire data the stored members that the patch does not name. The type writes only what it declares, and
 * another release may have stored more.
 */
export function keepUndeclared(wire: unknown, stored: unknown, patch: unknown): void {
  const areObjects = isPlainObject(wire) && isPlainObject(stored) && (patch === undefined || isPlainObject(patch));
  if (!areObjects && !(patch === undefined && Array.isArray(wire) && Array.isArray(stored))) return;
  for (const [name, member] of Object.entries(stored as object)) {
    const change = ownMember(patch, name);
    if (Object.hasOwn(wire as object, name)) keepUndeclared(ownMember(wire, name), member, change);
    else if (change === undefined) Object.defineProperty(wire, name, { value: member, enumerable: true });
  }
}
