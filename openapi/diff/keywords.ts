import { createHash } from 'node:crypto';
import { canonicalJson } from '../../registry/json/canonical-json.js';
import { follow } from '../pieces/references.js';
import { unproven, type Finding } from './finding.js';
import type { Rule } from './rules.js';
import { sortedKeys, type Json, type Source } from './source.js';

// Each key of a document is compared, is prose or a name, or else is unread: then any change in it counts as breaking.

const words = (text: string): string[] => text.split(/\s+/);
const PROSE = words('title summary description example examples externalDocs tags $comment');
const WITHOUT_RULE = words(`$ref $defs definitions $id $anchor $dynamicAnchor allOf oneOf anyOf nullable discriminator
  default deprecated readOnly writeOnly`);
const SERIALISATION = words('style explode allowReserved');

const COMPARED = {
  schema: [
    ...WITHOUT_RULE,
    ...words(`type enum const format minimum maximum exclusiveMinimum exclusiveMaximum multipleOf minLength maxLength
      pattern contentEncoding contentMediaType contentSchema items prefixItems unevaluatedItems minItems maxItems
      uniqueItems contains minContains maxContains properties required additionalProperties unevaluatedProperties
      patternProperties propertyNames minProperties maxProperties dependentRequired dependentSchemas not if then else`),
  ],
  pathItem: words('get put post delete options head patch trace query additionalOperations parameters servers'),
  operation: words('operationId deprecated parameters requestBody responses callbacks security servers'),
  parameter: [...SERIALISATION, ...words('name in required deprecated allowEmptyValue schema content')],
  body: words('required content'),
  media: words('schema encoding'),
  encoding: [...SERIALISATION, ...words('contentType headers')],
  response: words('headers content links'),
};
const USUAL_DIALECT =
  /^https:\/\/(json-schema\.org\/draft\/2020-12\/schema|spec\.openapis\.org\/oas\/3\.1\/dialect\/.*)$/;

/** Digests by key. */
export type Unread = ReadonlyMap<string, string>;

/** Equal for values that are written alike but for their descriptions, along with all that they refer to. */
export function digestOf(value: unknown, source: Source): string {
  const hash = createHash('sha256');
  const reached = new Set([value]);
  for (const each of reached) {
    const text = JSON.stringify(JSON.parse(canonicalJson([each])), (key, inner: unknown) => {
      if (key === '$ref' && typeof inner === 'string') reached.add(follow(source.root, inner));
      if (key === '$dynamicRef') for (const anchor of source.dynamicAnchors) reached.add(anchor);
      return key === 'description' && typeof inner === 'string' ? undefined : inner;
    });
    hash.update(text);
  }
  return hash.digest('base64');
}

export function unreadOf(written: Json, kind: keyof typeof COMPARED, source: Source): Unread {
  const isRead = ([key, value]: [string, unknown]): boolean =>
    value === undefined ||
    key.startsWith('x-') ||
    PROSE.includes(key) ||
    COMPARED[kind].includes(key) ||
    (/^(\$schema|jsonSchemaDialect)$/.test(key) && typeof value === 'string' && USUAL_DIALECT.test(value));
  // A `$dynamicRef` that is a pointer leads where a `$ref` would.
  const digest = (key: string, value: unknown): string =>
    digestOf({ [key]: value, ...(key === '$dynamicRef' && { $ref: value }) }, source);
  const unread = Object.entries(written).filter((entry) => !isRead(entry));
  return new Map(unread.map(([key, value]) => [key, digest(key, value)]));
}

export const compareUnread = (before: Unread, after: Unread): Finding[] =>
  sortedKeys(before, after).flatMap((key) => (before.get(key) === after.get(key) ? [] : unproven(`${key} changed`)));

export const unreadRules = (schema: Json, source: Source): Rule[] =>
  [...unreadOf(schema, 'schema', source)].map(([keyword, value]) => ({ keyword, value, unread: true }));

/** Such a part adds nothing to a form, so all references to a schema share its forms. */
export const addsNoRule = (part: Json): boolean =>
  Object.keys(part).every(
    (key) => WITHOUT_RULE.includes(key) || PROSE.includes(key) || /^x-(?!extensible-enum$)/.test(key),
  );
