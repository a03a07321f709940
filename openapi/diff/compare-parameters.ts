import type { SchemaComparison } from './compare-schemas.js';
import { about, breaks, compareDeprecation, comparePresence, finding, type Finding, type Side } from './finding.js';
import { compareUnread } from './keywords.js';
import { MAP_VALUES } from './members.js';
import type { Parameter, Serialisation } from './messages.js';
import { isAnything, isFalse, type Schema, type Schemas } from './schemas.js';
import { sortedKeys } from './source.js';

type Parameters = ReadonlyMap<string, Parameter>;

const ANY_TEXT = { type: 'string' };

const compareLeave = (name: string, was: boolean, is: boolean, side: Side): Finding[] =>
  was === is ? [] : [finding(side, { narrows: was, widens: is }, `${name} changed from ${was} to ${is}`)];

/** `sent` is the schema by which the writer makes the value. */
export function compareSerialisation(was: Serialisation, is: Serialisation, sent: Schema, side: Side): Finding[] {
  const explodes = was.style === 'simple' ? ['object'] : ['object', 'array'];
  const isReshaped = was.explode !== is.explode && sent.variants.some(({ form }) => explodes.includes(form.type));
  const restyled = was.style === is.style ? undefined : `style changed from ${was.style} to ${is.style}`;
  const message = restyled ?? (isReshaped ? `explode changed from ${was.explode} to ${is.explode}` : undefined);
  return [
    ...(message === undefined ? [] : [breaks(message)]),
    ...compareLeave('allowReserved', was.allowReserved, is.allowReserved, side),
    ...compareUnread(was.unread, is.unread),
  ];
}

/**
 * On the wire, an object in a query is its members: `total[gte]=5`, or `gte=5` in the default style. Where the other
 * document lists those one by one instead, so does the result. `closed` holds the starts of keys that take no other member.
 */
function spread(own: Parameters, other: Parameters, schemas: Schemas): { parameters: Parameters; closed: string[] } {
  const parameters = new Map(own);
  const closed: string[] = [];
  for (const [key, whole] of own) {
    const isDeep = whole.style === 'deepObject';
    if (!key.startsWith('query ') || !(isDeep || (whole.style === 'form' && whole.explode))) continue;
    if (other.get(key)?.style === whole.style) continue;
    const [{ form } = {}, ...more] = schemas.of(whole.schema).variants.filter((each) => each.form.type !== 'null');
    if (form?.type !== 'object' || more.length > 0 || form.rules.length > 0 || form.values) continue;
    const isPlain = [...form.inner].every(([step, rest]) => step === MAP_VALUES && (isFalse(rest) || isAnything(rest)));
    const keyOf = (name: string): string => (isDeep ? `${key}[${name}]` : `query ${name}`);
    const isListed = [...form.fields.keys()].some((name) => other.has(keyOf(name)) && !own.has(keyOf(name)));
    // A member that is required only when the object is sent has no equal among parameters.
    const isConditional = !whole.required && [...form.fields.values()].some(({ required }) => required);
    if (!isPlain || !isListed || isConditional) continue;
    parameters.delete(key);
    if (isDeep && isFalse(form.inner.get(MAP_VALUES))) closed.push(`${key}[`);
    for (const [name, { required, schema }] of form.fields) {
      const label = keyOf(name).replace('query', 'query parameter');
      parameters.set(keyOf(name), { ...whole, label, required, schema, style: 'form' });
    }
  }
  return { parameters, closed };
}

export interface ParameterOptions {
  side: Side;
  prefix?: string;
  refusesUnknownQuery?: boolean;
}

export function compareParameters(
  before: Parameters,
  after: Parameters,
  schemas: SchemaComparison,
  { side, prefix = '', refusesUnknownQuery = false }: ParameterOptions,
): Finding[] {
  const { parameters: olds } = spread(before, after, schemas.before);
  const { parameters: news, closed } = spread(after, before, schemas.after);
  return sortedKeys(olds, news).flatMap((key) => {
    const [was, is] = [olds.get(key), news.get(key)];
    const subject = `${prefix}${(is ?? was)?.label}`;
    // The path demands its parameters whether or not they are declared, and takes any text for one that is not.
    if (key.startsWith('path ') && (!was || !is))
      return is && /^path \d+$/.test(key) ? schemas.compare(subject, ANY_TEXT, is.schema, side) : [];
    const isRefused = [...closed, ...(refusesUnknownQuery ? ['query '] : [])].some((start) => key.startsWith(start));
    if (!is && isRefused) return breaks(`${subject}: removed, and unknown ones are refused`);
    if (!was || !is) return about(subject, comparePresence(was, is, side));
    const sent = side === 'request' ? schemas.before.of(was.schema) : schemas.after.of(is.schema);
    return [
      ...about(subject, [
        ...comparePresence(was, is, side),
        ...compareDeprecation(was.deprecated, is.deprecated),
        ...compareSerialisation(was, is, sent, side),
        ...compareLeave('allowEmptyValue', was.allowEmptyValue, is.allowEmptyValue, side),
      ]),
      ...schemas.compare(subject, was.schema, is.schema, side),
    ];
  });
}
