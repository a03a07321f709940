import { compareParameters, compareSerialisation } from './compare-parameters.js';
import type { SchemaComparison } from './compare-schemas.js';
import { about, describeChange, finding, harmless, type Finding, type Side } from './finding.js';
import { compareUnread } from './keywords.js';
import { ITEMS } from './members.js';
import { encodingOf, type Content, type Media } from './messages.js';
import type { Schema } from './schemas.js';
import { sortedKeys } from './source.js';

/** The keys that take a media type, from the most exact. */
const rangesOf = (type: string): string[] => [type, type.replace(/;.*/, ''), type.replace(/\/.*/, '/*'), '*/*'];
const mediaFor = (content: Content, type: string): Media | undefined =>
  rangesOf(type).flatMap((range) => content.get(range) ?? [])[0];

const fieldOf = ({ variants }: Schema, name: string): Schema | undefined =>
  variants.flatMap(({ form }) => form.fields.get(name)?.schema ?? [])[0];

/** The media type of a form's field whose `encoding` names none. */
function usualTypeOf(field: Schema): string {
  const [outer] = field.variants;
  const form = (outer?.form.inner.get(ITEMS)?.variants[0] ?? outer)?.form;
  if (form?.rules.some(({ keyword, value }) => keyword === 'format' && /^(binary|byte)$/.test(String(value))))
    return 'application/octet-stream';
  return form?.type === 'object' ? 'application/json' : 'text/plain';
}

function compareEncodings(subject: string, was: Media, is: Media, schemas: SchemaComparison, side: Side): Finding[] {
  return sortedKeys(was.encodings, is.encodings).flatMap((name) => {
    const [oldField, newField] = [
      fieldOf(schemas.before.of(was.schema), name),
      fieldOf(schemas.after.of(is.schema), name),
    ];
    // A field that came or went is reported as that.
    if (!oldField !== !newField) return [];
    const [oldSchema, newSchema] = [oldField ?? schemas.before.of(), newField ?? schemas.after.of()];
    const usual = encodingOf({}, subject, schemas.after.source);
    const [before, after] = [was.encodings.get(name) ?? usual, is.encodings.get(name) ?? usual];
    const oldTypes = before.contentTypes ?? (after.contentTypes ? [usualTypeOf(oldSchema)] : []);
    const newTypes = after.contentTypes ?? (before.contentTypes ? [usualTypeOf(newSchema)] : []);
    const exceeds = (some: string[], all: string[]): boolean =>
      some.some((type) => !rangesOf(type).some((range) => all.includes(range)));
    const effect = { narrows: exceeds(oldTypes, newTypes), widens: exceeds(newTypes, oldTypes) };
    const message = describeChange('contentType', oldTypes.join(', '), newTypes.join(', '));
    const field = `${subject}, field ${name}`;
    return [
      ...about(field, [
        ...(effect.narrows || effect.widens ? [finding(side, effect, message)] : []),
        ...compareSerialisation(before, after, side === 'request' ? oldSchema : newSchema, side),
      ]),
      ...compareParameters(before.headers, after.headers, schemas, { side, prefix: `${field} ` }),
    ];
  });
}

export interface ContentOptions {
  subject: string;
  side: Side;
  /** Whether the reader has no say in the media type, as with the body of a webhook. Otherwise it sends `Accept`. */
  isImposed?: boolean;
}

export function compareContent(
  before: Content,
  after: Content,
  schemas: SchemaComparison,
  { subject, side, isImposed = false }: ContentOptions,
): Finding[] {
  const compare = (type: string, was: Media, is: Media): Finding[] => {
    const named = before.size > 1 ? `${subject} (${type})` : subject;
    return [
      ...schemas.compare(named, was.schema, is.schema, side),
      ...compareEncodings(named, was, is, schemas, side),
      ...about(named, compareUnread(was.unread, is.unread)),
    ];
  };
  return sortedKeys(before, after).flatMap((type) => {
    const [was, is] = [mediaFor(before, type), mediaFor(after, type)];
    const added = `${subject}: media type ${type} added`;
    if (!before.has(type)) {
      // Under a range, the type was already in use.
      if (was && is) return [harmless(added), ...compare(type, was, is).filter(({ breaking }) => breaking)];
      return { breaking: side === 'request' ? before.size === 0 : isImposed && before.size > 0, message: added };
    }
    if (was && is && (side === 'request' || isImposed || after.has(type))) return compare(type, was, is);
    // A response that could be of any type in a range is only being made more exact.
    const isMadeExact = side === 'response' && [...after.keys()].some((other) => rangesOf(other).includes(type));
    // A receiver that took several types still takes those that are left.
    const isChoiceLeft = side === 'response' && isImposed && after.size > 0;
    return { breaking: !isMadeExact && !isChoiceLeft, message: `${subject}: media type ${type} removed` };
  });
}
