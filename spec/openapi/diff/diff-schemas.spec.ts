import { expect } from 'chai';
import fc from 'fast-check';
import { diff } from 'corbel/openapi';
import { documentOf, object, reading, ref, sending } from './diff-documents.js';

const string = { type: 'string' };
const number = { type: 'number' };
const integer = { type: 'integer' };
const list = (items: unknown, rules = {}) => ({ type: 'array', items, ...rules });
const map = (additionalProperties: unknown) => ({ type: 'object', additionalProperties });
const pet = (kind: string, fields = {}) => object({ kind: { const: kind }, ...fields }, 'kind');
const pets = (...oneOf: object[]) => ({ oneOf, discriminator: { propertyName: 'kind' } });
const SCHEMAS = { Text: string, Cat: pet('cat'), Dog: pet('dog'), A: object({ a: string }), B: object({ b: string }) };
const messages = (before: object, after: object) => diff(before, after).map(({ message }) => message);

/** Whether it breaks: a request, a request in reverse, a response, a response in reverse. */
function verdicts(a: unknown, b: unknown) {
  return [reading, sending]
    .flatMap((place) => [diff(place(a, SCHEMAS), place(b, SCHEMAS)), diff(place(b, SCHEMAS), place(a, SCHEMAS))])
    .map((changes) => (changes.length === 0 ? 'same' : changes.some(({ breaking }) => breaking) ? 'breaks' : 'safe'))
    .join(' ');
}

const NARROWED: [unknown, unknown, string][] = [
  [{}, string, ': type changed from any to string'],
  [number, integer, ': type changed from number to integer'],
  [{ type: ['string', 'null'] }, string, ': type changed from string or null to string'],
  [{ allOf: [ref('A')], nullable: true }, ref('A'), ': type changed from object or null to object'],
  [string, { enum: ['a'] }, ': limited to "a"'],
  [{ enum: ['a', 'b'] }, { const: 'a' }, ': value "b" removed'],
  [{ type: 'boolean' }, { const: true }, ': limited to true'],
  [{ ...string, maxLength: 3 }, { enum: ['abc'] }, ': limited to "abc"'],
  [number, { ...number, maximum: 0 }, ': maximum 0 added'],
  [{ minimum: 9 }, { minimum: 10 }, ': minimum changed from 9 to 10'],
  [{ minimum: 1 }, { exclusiveMinimum: 1 }, ': minimum changed from 1 to 1 (exclusive)'],
  [{ maxLength: 10 }, { maxLength: 9 }, ': maxLength changed from 10 to 9'],
  [string, { ...ref('Text'), minLength: 1 }, ': minLength 1 added'],
  [string, { ...string, pattern: '^a' }, ': pattern ^a added'],
  [{ pattern: '.*' }, { pattern: '^a' }, ': pattern ^a added'],
  [{ pattern: '' }, { pattern: '^a' }, ': pattern ^a added'],
  [{ pattern: '^-?(a|b)$' }, { pattern: '^-?(b)$' }, ': pattern changed from ^-?(a|b)$ to ^-?(b)$'],
  [string, { ...string, not: { const: 'a' } }, ': not added'],
  [string, { ...string, if: { minLength: 2 }, then: { pattern: 'a' } }, ': if added'],
  [{ if: string, then: {} }, { if: string, then: { pattern: 'a' } }, ', field (then): pattern a added'],
  [
    { dependentSchemas: { a: {} } },
    { dependentSchemas: { a: SCHEMAS.B } },
    ', field (dependentSchemas a): type changed from any to object',
  ],
  [{}, { dependentRequired: { a: ['b'] } }, ': dependentRequired a needs b added'],
  [{ contains: string, minContains: 0 }, { contains: string }, ': minContains changed from 0 to 1'],
  [{ propertyNames: string }, { propertyNames: { pattern: 'a' } }, ', field (propertyNames): pattern a added'],
  [{}, { patternProperties: { a: string } }, ': patternProperties a added'],
  [
    { contentSchema: number },
    { contentSchema: integer },
    ', field (contentSchema): type changed from number to integer',
  ],
  [{ unevaluatedItems: number }, { items: integer }, ', field []: type changed from number to integer'],
  [
    { prefixItems: [number], items: integer },
    { prefixItems: [number], allOf: [{ items: integer }] },
    ', field [0]: type changed from number to integer',
  ],
  [{ oneOf: [ref('Cat'), ref('Dog')] }, { oneOf: [ref('Cat')] }, ': variant Dog removed'],
  [string, { ...string, format: 'uuid' }, ': format uuid added'],
  [{ ...integer, format: 'int64' }, { ...integer, format: 'int32' }, ': format changed from int64 to int32'],
  [{ ...integer, format: 'double' }, { ...integer, format: 'int32' }, ': format changed from double to int32'],
  [{ multipleOf: 0.1 }, { multipleOf: 0.3 }, ': multipleOf changed from 0.1 to 0.3'],
  [list(string), list(string, { uniqueItems: true }), ': uniqueItems true added'],
  [list(string), list(string, { maxItems: 2 }), ': maxItems 2 added'],
  [list(number), list(integer), ', field []: type changed from number to integer'],
  [list(number), list(number, { prefixItems: [integer] }), ', field [0]: type changed from number to integer'],
  [map(number), map(integer), ', field *: type changed from number to integer'],
  [object({ a: string }), object({ a: string }, 'a'), ', field a: became required'],
  [ref('A'), { allOf: [ref('A'), { required: ['a'] }] }, ', field a: became required'],
  [object({}), object({ constructor: string }, 'constructor'), ', field constructor: added, required'],
  [pets(ref('Cat'), ref('Dog')), pets(ref('Cat')), ': variant dog removed'],
  [{ anyOf: [ref('A'), ref('B')] }, ref('B'), ': variant A removed'],
  [
    pets(pet('cat', { age: number }), ref('Dog')),
    pets(ref('Dog'), pet('cat', { age: integer })),
    ', field <cat>.age: type changed from number to integer',
  ],
];

const SAME: [unknown, unknown][] = [
  [{ ...string, nullable: true }, { type: ['null', 'string'] }],
  [{ allOf: [ref('A')], nullable: true }, { anyOf: [{ type: 'null' }, ref('A')] }],
  [{ ...string, enum: ['a', null], nullable: true }, { enum: [null, 'a'] }],
  [{ minimum: 1, exclusiveMinimum: true }, { exclusiveMinimum: 1 }],
  [
    { ...integer, exclusiveMaximum: 1 },
    { ...integer, maximum: 0 },
  ],
  [{ oneOf: [{ const: 'a' }, { const: 'b' }] }, { enum: ['b', 'a'] }],
  [
    { ...string, format: 'binary' },
    { ...string, contentMediaType: 'application/octet-stream' },
  ],
  [{ ...string, minLength: 0, description: 'Text' }, ref('Text')],
  [{ allOf: [ref('A'), ref('B')] }, object({ b: string, a: string })],
  [{ allOf: [{ maxLength: 5 }, { maxLength: 3 }] }, { maxLength: 3 }],
  [pets(ref('Cat'), ref('Dog')), { anyOf: [pet('dog'), pet('cat')] }],
  [map(true), { type: 'object' }],
  [
    { allOf: [ref('A')], unevaluatedProperties: false },
    { ...SCHEMAS.A, ...map(false) },
  ],
  [{ then: string, maxContains: 1, $comment: 'a', $id: 'a', 'x-a': 1 }, {}],
  [{ xml: { name: 'a' }, $schema: 'https://json-schema.org/draft/2020-12/schema' }, { xml: { name: 'a' } }],
];

const OTHERS: [string, unknown, unknown, string][] = [
  ['another type', string, number, 'breaks breaks breaks breaks'],
  ['another pattern', { pattern: 'a' }, { pattern: 'b' }, 'breaks breaks breaks breaks'],
  ['another tag', pets(pet('cat')), pets(pet('lion')), 'breaks breaks breaks breaks'],
  ['a change under not', { not: { const: 1 } }, { not: { enum: [1, 2] } }, 'breaks breaks breaks breaks'],
  ['another default', { default: 1 }, { default: 2 }, 'breaks breaks safe safe'],
  ['a first default', {}, { default: 2 }, 'safe breaks safe safe'],
  [
    'a default in a variant',
    { anyOf: [{ ...number, default: 1 }, string] },
    { anyOf: [{ ...number, default: 2 }, string] },
    'breaks breaks safe safe',
  ],
  [
    'a value removed from an open enum',
    { 'x-extensible-enum': ['a', { value: 'b' }] },
    { 'x-extensible-enum': ['a'] },
    'breaks safe safe safe',
  ],
  [
    'an enum that opens',
    { ...string, enum: ['a'] },
    { ...string, 'x-extensible-enum': ['a'] },
    'safe breaks breaks safe',
  ],
  [
    'patterns removed from variants',
    { anyOf: [list({ pattern: 'a' }), list({ pattern: 'b' })] },
    list({}),
    'safe breaks breaks safe',
  ],
  ['more words after a negation', { pattern: '^(?!(a))' }, { pattern: '^(?!(a|b))' }, 'breaks breaks breaks breaks'],
  [
    'two nots made one',
    { allOf: [{ not: { minimum: 1 } }, { not: { maximum: 5 } }] },
    { not: { minimum: 1, maximum: 5 } },
    'breaks breaks breaks breaks',
  ],
  [
    'a capped contains',
    { contains: integer, maxContains: 1 },
    { contains: number, maxContains: 1 },
    'breaks breaks breaks breaks',
  ],
  ['an overlapping branch', { oneOf: [integer] }, { oneOf: [integer, number] }, 'breaks breaks breaks breaks'],
  ['anyOf made oneOf', { anyOf: [ref('A'), ref('B')] }, { oneOf: [ref('A'), ref('B')] }, 'breaks same same breaks'],
  [
    'a field outside a closed part',
    { ...map(false), properties: { a: string } },
    { allOf: [map(false), ref('A')] },
    'breaks safe safe breaks',
  ],
  [
    'a new discriminator',
    { anyOf: [ref('A'), ref('B')] },
    { anyOf: [ref('A'), ref('B')], discriminator: { propertyName: 'a' } },
    'breaks safe safe breaks',
  ],
  [
    'another discriminator',
    pets(ref('A'), ref('B')),
    { ...pets(ref('A'), ref('B')), discriminator: { propertyName: 'a' } },
    'breaks breaks breaks breaks',
  ],
  ['a field that becomes read-only', ref('A'), object({ a: { ...string, readOnly: true } }), 'breaks safe same same'],
  ...['xml', 'dependencies', 'additionalItems', '$schema', '$dynamicRef', 'formatMinimum'].map(
    (key): (typeof OTHERS)[number] => [`another ${key}`, { [key]: 'a' }, { [key]: 'b' }, 'breaks breaks breaks breaks'],
  ),
  [
    'a field that stops being write-only',
    object({ a: { ...string, writeOnly: true } }),
    object({ a: number }),
    'breaks breaks breaks breaks',
  ],
  [
    'a mapping at odds with a constant',
    pets(ref('Cat')),
    { oneOf: [ref('Cat')], discriminator: { propertyName: 'kind', mapping: { lion: 'Cat' } } },
    'breaks breaks breaks breaks',
  ],
  ['a removed field', ref('A'), object({}), 'safe safe breaks safe'],
  ['a field removed from a closed object', { ...SCHEMAS.A, ...map(false) }, map(false), 'breaks safe breaks safe'],
  ['a closed object', map(true), map(false), 'breaks safe safe safe'],
  ['a read-only field', object({}), object({ a: { ...ref('Text'), readOnly: true } }, 'a'), 'same same safe breaks'],
  ['a write-only field', object({}), object({ a: { writeOnly: true } }, 'a'), 'breaks safe same same'],
];

describe('diff of schemas', () => {
  for (const [wide, narrow, message] of NARROWED)
    it(`sees ${JSON.stringify(narrow)} as narrower than ${JSON.stringify(wide)}`, () => {
      expect(verdicts(wide, narrow)).to.equal('breaks safe safe breaks');
      expect(messages(reading(wide, SCHEMAS), reading(narrow, SCHEMAS))[0]).to.equal(`request body${message}`);
    });

  for (const [a, b] of SAME)
    it(`sees ${JSON.stringify(a)} as ${JSON.stringify(b)}`, () =>
      expect(verdicts(a, b)).to.equal('same same same same'));

  for (const [title, a, b, expected] of OTHERS) it(`judges ${title}`, () => expect(verdicts(a, b)).to.equal(expected));

  it('follows variants that inherit from their union, and its mapping', () => {
    const zoo = (tag: string, lives: object) =>
      sending(list(ref('Pet')), {
        Pet: { oneOf: [ref('Cat'), ref('Dog')], discriminator: { propertyName: 'kind', mapping: { [tag]: 'Dog' } } },
        Cat: { allOf: [ref('Pet'), object({ lives })] },
        Dog: { allOf: [ref('Pet'), object({ owner: string })] },
      });
    expect(messages(zoo('dog', integer), zoo('hound', number))).to.eql([
      'response 200, field []: variant dog removed',
      'response 200, field []: variant hound added',
      'response 200, field []<Cat>.lives: type changed from integer to number',
    ]);
  });

  it('follows a discriminator to the schemas that extend its own', () => {
    const zoo = (lives: object) =>
      sending(ref('Pet'), {
        Pet: { ...object({ kind: string }, 'kind'), discriminator: { propertyName: 'kind' } },
        Cat: { allOf: [ref('Pet'), object({ lives })] },
      });
    expect(messages(zoo(integer), zoo(number))).to.eql([
      'response 200, field <Cat>.lives: type changed from integer to number',
    ]);
  });

  it('sees a change behind a keyword that it does not read', () => {
    const behind = (schema: object, type: string) => reading(schema, { A: { $dynamicAnchor: 'a', type } });
    for (const schema of [{ $dynamicRef: '#a' }, { dependencies: { a: ref('A') } }])
      expect(messages(behind(schema, 'string'), behind(schema, 'number'))).to.eql([
        `request body: ${Object.keys(schema)} changed, which cannot be shown to be safe`,
      ]);
  });

  it('names a change once among 1,000 renamed schemas that all lead to each other', () => {
    const web = (prefix: string, last: object) => {
      const at = (index: number) => ref(`${prefix}${index % 1000}`);
      const schemas = Array.from({ length: 1000 }, (_, i) => [
        `${prefix}${i}`,
        object({
          next: at(i + 1),
          far: list(at(i * 7)),
          any: { anyOf: [at(i * 3), at(i + 5)] },
          [`v${i}`]: i === 1 ? last : string,
        }),
      ]);
      return sending(at(0), Object.fromEntries(schemas));
    };
    expect(messages(web('A', integer), web('B', number))).to.eql([
      'response 200, field next.v1: type changed from integer to number',
    ]);
  });

  const { schema: schemas } = fc.letrec<any>((tie) => ({
    scalar: fc.oneof(
      fc.record({ type: fc.constant('string'), maxLength: fc.nat(2) }, { requiredKeys: ['type'] }),
      fc.record(
        { type: fc.constantFrom('number', 'integer'), exclusiveMinimum: fc.nat(2) },
        { requiredKeys: ['type'] },
      ),
      fc.subarray<unknown>(['a', 'bb', 1, 1.5, true], { minLength: 1 }).map((values) => ({ enum: values })),
    ),
    schema: fc.oneof(
      { maxDepth: 3 },
      tie('scalar'),
      tie('schema').map((items) => list(items)),
      tie('schema').map((inner) => ({ anyOf: [inner, { type: 'null' }] })),
      fc.tuple(tie('schema'), tie('schema')).map((anyOf) => ({ anyOf })),
      fc
        .tuple(tie('schema'), tie('schema'), fc.subarray(['a', 'b']))
        .map(([a, b, names]) => object({ a, b }, ...names)),
    ),
  }));

  /** The same schema for OpenAPI 3.0, in reverse order, with every part moved into `components`. */
  function respell(schema: any, components: object) {
    const again = (inner: object) => respell(inner, components);
    const { anyOf, items, properties, exclusiveMinimum } = schema;
    const spelt =
      anyOf?.[1].type === 'null'
        ? { allOf: [again(anyOf[0])], nullable: true }
        : {
            ...schema,
            ...(anyOf && { anyOf: anyOf.map(again).reverse() }),
            ...(items && { items: again(items) }),
            ...(properties && { properties: { b: again(properties.b), a: again(properties.a) } }),
            ...(exclusiveMinimum !== undefined && { minimum: exclusiveMinimum, exclusiveMinimum: true }),
          };
    const name = `S${Object.keys(components).length}`;
    components[name] = spelt;
    return ref(name);
  }

  it('finds no change between any schema and itself, or its 3.0 spelling with references', () => {
    const property = fc.property(schemas, fc.constantFrom(reading, sending), (schema, place) => {
      const components = {};
      const [inline, respelt] = [
        place(schema),
        { ...place(respell(schema, components), components), openapi: '3.0.3' },
      ];
      expect([diff(inline, inline), diff(inline, respelt), diff(respelt, inline)]).to.eql([[], [], []]);
    });
    fc.assert(property, { seed: 6, numRuns: 300 });
  });

  it('holds a new field of a request to what a map value could be', () => {
    const withField = (a: object) => reading({ ...map(string), properties: { a } });
    const breaks = (after: object) => diff(reading(map(string)), after).some(({ breaking }) => breaking);
    expect([breaks(withField(integer)), breaks(withField(string))]).to.eql([true, false]);
  });

  it('lets a response of any media type become one type', () => {
    const anyType = documentOf({ responses: { 200: { content: { '*/*': {} } } } });
    expect(diff(anyType, sending(string)).map(({ breaking }) => breaking)).to.eql([false, false]);
  });
});
