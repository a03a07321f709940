import { namesInConditions } from './compare-members.js';
import { MAP_VALUES, PATTERN } from './members.js';
import { isAnything, isFalse, type Form, type Schema, type Variant } from './schemas.js';

const DEPTH = 2;

/** Whether they are different branches of one `oneOf`, so that a value which fits both is refused. */
export const areRivals = (a: Variant, b: Variant): boolean =>
  [...a.choices].some(([union, branch]) => (b.choices.get(union) ?? branch) !== branch);

const hasPatterns = ({ inner }: Form): boolean => [...inner.keys()].some((step) => step.startsWith(PATTERN));
const requiredOf = ({ fields }: Form): [string, Schema][] =>
  [...fields].flatMap(([name, { required, schema }]): [string, Schema][] =>
    required && !schema.is('readOnly') && !schema.is('writeOnly') ? [[name, schema]] : [],
  );

function startsAbove({ rules }: Form, other: Form): boolean {
  return rules.some((low) => {
    const high = /^min(?!Contains)/.test(low.keyword)
      ? other.rules.find(({ keyword }) => keyword === low.keyword.replace('min', 'max'))
      : undefined;
    if (!high || low.unread) return false;
    return low.value > high.value || (low.value === high.value && (low.exclusive === true || high.exclusive === true));
  });
}

function needsWhatIsRefused(form: Form, other: Form, depth: number): boolean {
  return requiredOf(form).some(([name, schema]) => {
    const theirs = other.fields.get(name)?.schema ?? (hasPatterns(other) ? undefined : other.inner.get(MAP_VALUES));
    return theirs?.variants.every((a) => schema.variants.every((b) => areApart(a.form, b.form, depth - 1)));
  });
}

/** Whether it can be shown that no value fits both. */
function areApart(a: Form, b: Form, depth: number): boolean {
  if (a.type !== b.type || startsAbove(a, b) || startsAbove(b, a)) return true;
  if (a.values && b.values && !a.values.some((value) => b.values?.includes(value))) return true;
  return depth > 0 && (needsWhatIsRefused(a, b, depth) || needsWhatIsRefused(b, a, depth));
}

function mayShare(a: Variant, b: Variant): boolean {
  const isTagged = a.tag !== undefined && b.tag !== undefined && a.discriminator?.field === b.discriminator?.field;
  const isImplied = a.discriminator?.isImplied === true || b.discriminator?.isImplied === true;
  return !(isTagged && isImplied && a.tag !== b.tag) && !areApart(a.form, b.form, DEPTH);
}

/** Whether a writer that sends only declared fields leaves out one that `reader` needs. */
function leavesOut(writer: Form, reader: Form): boolean {
  const rest = writer.inner.get(MAP_VALUES);
  if (writer.values || hasPatterns(writer) || !(isAnything(rest) || isFalse(rest))) return false;
  return requiredOf(reader).some(([name]) => !writer.fields.has(name) && !namesInConditions(writer).has(name));
}

/** The pairs of the reader's `oneOf` branches that one of the writer's values may fit at once. */
export function* overlaps(writers: Variant[], readers: Variant[], exact: boolean): Generator<[Variant, Variant]> {
  const chosen = readers.filter(({ choices }) => choices.size > 0);
  const reaches = (writer: Variant, reader: Variant): boolean =>
    mayShare(writer, reader) && (exact || !leavesOut(writer.form, reader.form));
  for (const [index, a] of chosen.entries()) {
    const rivals = chosen.slice(index + 1).filter((b) => areRivals(a, b) && mayShare(a, b));
    const sources = rivals.length > 0 ? writers.filter((writer) => reaches(writer, a)) : [];
    for (const b of rivals) if (sources.some((writer) => reaches(writer, b))) yield [a, b];
  }
}
