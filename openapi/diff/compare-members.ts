import { breaks, comparePresence, finding, unproven, type Finding, type Reading } from './finding.js';
import { ITEMS, MAP_VALUES, PATTERN } from './members.js';
import { isAnything, isFalse, type Form, type Schema } from './schemas.js';
import { sortedKeys } from './source.js';

/** Where a comparison of members puts what it finds. An absent schema takes every value. */
export interface Sink {
  report(step: string, findings: Finding[], origin?: string): void;
  compare(step: string, before: Schema | undefined, after: Schema | undefined, reading: Reading): void;
}

const CONDITION = /^\((not|if|then|else|contains|dependentSchemas)\b/;
const conditionNames = new WeakMap<Form, Set<string>>();

/** The fields that `then` and the like speak of. A writer may send them although `properties` has no word of them. */
export function namesInConditions(form: Form): ReadonlySet<string> {
  const known = conditionNames.get(form);
  if (known) return known;
  const names = new Set<string>();
  const reached = new Set([form]);
  for (const { inner, rules } of reached) {
    for (const { keyword, value } of rules)
      if (keyword === 'dependentRequired') for (const name of String(value).split(' needs ')) names.add(name);
    for (const [step, { variants }] of inner)
      for (const each of CONDITION.test(step) ? variants : []) {
        reached.add(each.form);
        for (const name of each.form.fields.keys()) names.add(name);
      }
  }
  conditionNames.set(form, names);
  return names;
}

const patternsOf = ({ inner }: Form): Schema[] =>
  [...inner].flatMap(([step, schema]) => (step.startsWith(PATTERN) ? [schema] : []));

function compareField(name: string, before: Form, after: Form, reading: Reading, sink: Sink): void {
  const { side } = reading;
  const hiddenBy = side === 'request' ? 'readOnly' : 'writeOnly';
  const [written, rewritten] = [before.fields.get(name), after.fields.get(name)];
  const [was, is] = [written, rewritten].map((field) =>
    !reading.exact && field?.schema.is(hiddenBy) ? undefined : field,
  );
  if (!was && !is) return;
  const step = `.${name}`;
  const report = (...findings: Finding[]): void =>
    sink.report(step, findings, `field ${name} ${written?.schema.id} ${rewritten?.schema.id}`);
  if (was && rewritten && !is) return report(breaks(side === 'request' ? 'became read-only' : 'became write-only'));

  const flagsOf = (field: typeof was): string => `${field?.schema.is('readOnly')} ${field?.schema.is('writeOnly')}`;
  if (reading.exact && was && is && flagsOf(was) !== flagsOf(is)) report(unproven('readOnly or writeOnly changed'));

  const [oldRest, newRest] = [before.inner.get(MAP_VALUES), after.inner.get(MAP_VALUES)];
  const exact = reading.exact === true || namesInConditions(side === 'request' ? before : after).has(name);
  const compare = (a: Schema | undefined, b: Schema | undefined): void => sink.compare(step, a, b, { side, exact });
  if (reading.exact && was && !is) report(finding(side, { widens: was.required }, 'removed'));
  else report(...comparePresence(was, is, side, isFalse(newRest)));

  // A client knows the type of a field that was write-only, and is now sent.
  const known = side === 'request' ? was : written;
  if (known && is) return compare(known.schema, is.schema);
  if (was) {
    // A client goes on sending a removed field, which then counts as a map value.
    if (reading.exact || (side === 'request' && newRest && !isFalse(newRest))) compare(was.schema, newRest);
    if (side !== 'request') for (const pattern of patternsOf(after)) compare(was.schema, pattern);
  } else if (is) {
    // The reverse: the name of a new field may already be in use, for what a map value could be.
    const isInUse = !isFalse(oldRest) && (exact || !isAnything(oldRest));
    if (reading.exact || isInUse) compare(oldRest, is.schema);
    if (side !== 'response') for (const pattern of patternsOf(before)) compare(pattern, is.schema);
  }
}

function compareInner(step: string, before: Form, after: Form, reading: Reading, sink: Sink): void {
  const { side, exact } = reading;
  const [was, is] = [before, after].map(
    ({ inner }) => inner.get(step) ?? (step.startsWith('[') ? inner.get(ITEMS) : undefined),
  );
  const keyword = CONDITION.exec(step)?.[1];
  const isPattern = step.startsWith(PATTERN);
  if (step === MAP_VALUES && isFalse(was) !== isFalse(is)) {
    // Opening a response breaks nobody, for the same reason that a new field does not.
    const message = `unknown fields are ${isFalse(is) ? 'now' : 'no longer'} refused`;
    sink.report('', [finding(side, { narrows: isFalse(is), widens: exact && isFalse(was) }, message)]);
  } else if ((keyword !== undefined || isPattern || step === '(propertyNames)') && (!was || !is)) {
    // Without its pattern, a name is left to `additionalProperties`, which may be the stricter one.
    const shifts = isPattern && !isAnything((was ? after : before).inner.get(MAP_VALUES));
    const effect = { narrows: !was || shifts, widens: !is || shifts };
    const message = `${step.slice(1, -1)} ${was ? 'removed' : 'added'}`;
    sink.report('', [finding(side, effect, message)]);
  } else if (keyword !== undefined || isPattern) {
    const isCapped = [...before.rules, ...after.rules].some((rule) => rule.keyword.startsWith('maxContains'));
    const isTwoWay = keyword === 'if' || keyword === 'not' || (keyword === 'contains' && isCapped);
    sink.compare(step, was, is, { side: isTwoWay ? 'both' : side, exact: true });
  } else {
    const writer = side === 'request' ? before : after;
    sink.compare(step, was, is, { side, exact: exact === true || writer.inner.has('(contains)') });
  }
}

/** Compares the fields, items, map values and conditions of two forms. */
export function compareMembers(before: Form, after: Form, { side, exact }: Reading, sink: Sink): void {
  // The members of an object in an `enum` are sent whether or not they are declared.
  const reading = { side, exact: exact === true || (side === 'request' ? before : after).values !== undefined };
  for (const name of sortedKeys(before.fields, after.fields)) compareField(name, before, after, reading, sink);
  for (const step of sortedKeys(before.inner, after.inner)) compareInner(step, before, after, reading, sink);
}
