import { expect } from 'chai';
import { expectValidDocument } from '../../support/redocly.js';
import { doc, documentOf, ref, schemasOf, TYPES } from './sources.js';

const text = { type: 'string' };
const number = { type: 'number', format: 'double' };
const object = (properties: object, required = Object.keys(properties)) => ({ type: 'object', properties, required });

describe('a type marked with @openapi', () => {
  it('has a valid schema for each kind of member', async () => {
    const members = {
      'a?: string': text,
      'b: string | undefined': text,
      'c: string | null': { type: ['string', 'null'] },
      "d: 'x' | 'y'": { type: 'string', enum: ['x', 'y'] },
      'e: Date': { type: 'string', format: 'date-time' },
      'f: readonly User[]': { type: 'array', items: ref('User') },
      'g: Record<string, number>': { type: 'object', additionalProperties: number },
      'h: Page<User> | null': { anyOf: [ref('Page_User'), { type: 'null' }] },
      'i: [string, number?]': { type: 'array', prefixItems: [text, number], minItems: 1, maxItems: 2 },
      'j: (typeof SIZES)[number]': { type: 'string', enum: ['s', 'm'] },
      "k: User['name']": text,
      'l: Partial<Page<string>>': { type: 'object', properties: { items: { type: 'array', items: text } } },
      'm: Set<string>': { type: 'array', items: text, uniqueItems: true },
      'properties: User': ref('User'),
      'default: All': ref('All'),
    };
    const document = documentOf(
      `const SIZES = ['s', 'm'] as const;\n/** @openapi */ export interface All { ${Object.keys(members).join(';')}; run(): void }${TYPES}`,
    );
    const { properties, required } = document.components.schemas.All;
    expect(Object.values(properties)).to.eql(Object.values(members));
    expect(required).to.eql(Object.keys(properties).slice(2));
    await expectValidDocument(document);
  });

  it('may be a class, an enum or an alias, while unmarked types stay out', () => {
    expect(
      schemasOf({
        'base.ts': 'export interface Base { id: string; password: string }',
        'api.ts': `import type { Base as Parent } from './base.js';
          /** Has a comment. */ interface Secret { key: string }
          /** A level. @openapi */ export const enum Level { Low, High = 5, Top }
          /** @openapi */ class Point { static n = 1; private p = ''; #q = 1; on = true; constructor(public x: number, y: number) {} }
          /** @openapi */ interface Shown extends Omit<Parent, 'password'> { name?: string }`,
      }),
    ).to.eql({
      Level: { type: 'integer', enum: [0, 5, 6], description: 'A level.' },
      Point: object({ on: { type: 'boolean' }, x: number }),
      Shown: object({ id: text, name: text }, ['id']),
    });
  });

  it('takes the defaults of type parameters that are left out', () => {
    const schemas = schemasOf(`
      /** @openapi */ interface Pair<A = string, E = A[]> { a: A; e: E }
      /** @openapi */ interface E { unrelated: boolean }
      /** @openapi */ interface Child extends Pair<number> {}
      /** @openapi */ interface User { bare: Pair; half: Pair<E> }`);
    expect(schemas.Child).to.eql(object({ a: number, e: { type: 'array', items: number } }));
    expect(schemas.User).to.eql(object({ bare: ref('Pair_String_StringArray'), half: ref('Pair_E_EArray') }));
    expect(schemas.Pair_E_EArray).to.eql(object({ a: ref('E'), e: { type: 'array', items: ref('E') } }));
  });

  it('is not confused by a namesake in another block, or by a default that refers to the type itself', () => {
    const { A } = schemasOf(`
      /** @openapi */ export interface A { a: string }
      namespace Other { export interface A { c: string } }
      /** @openapi */ interface Tree<C = Partial<Tree<string>>> { child: C }`);
    expect(A).to.eql(object({ a: text }));
  });

  it('becomes oneOf with a mapping if one member tells its variants apart', async () => {
    const document = documentOf(`
      /** @openapi */ enum Kind { Cloud = 's3' }
      /** @openapi */ interface Base { id: string }
      /** @openapi rename Bucket */ interface S3 { kind: Kind.Cloud }
      /** @openapi */ type StorageConfig = { kind: 'local'; path: string } | S3 | (Base & { kind: 'in-memory' });`);
    const variants = { local: ref('StorageConfigLocal'), s3: ref('Bucket'), 'in-memory': ref('StorageConfigInMemory') };
    expect(document.components.schemas.StorageConfig).to.eql({
      oneOf: Object.values(variants),
      discriminator: {
        propertyName: 'kind',
        mapping: Object.fromEntries(Object.entries(variants).map(([value, { $ref }]) => [value, $ref])),
      },
    });
    expect(document.components.schemas.StorageConfigLocal.properties.path).to.eql(text);
    await expectValidDocument(document);
  });

  for (const spell of [
    (key, value) => `@openapi ${key} "${value}"`,
    (key, value) => `@openapi ${key}: ${value}`,
    (key, value) => `@openapi ${key}="${value}"`,
    (key, value) => `@openapi\n${key}: '${value}'`,
    (key, value) => `@openapi\n  ${key} ${value}`,
    (key, value) => `@openapi\n@${key} ${value}`,
    (key, value) => `@${key}: "${value}" @openapi`,
  ]) {
    it(`is renamed by ${JSON.stringify(spell('rename', 'x'))}`, () => {
      expect(
        schemasOf(`${doc(spell('rename', 'Account'), spell('rename-all', 'snake_case'))}
          interface Dto { firstName: string; ${doc(spell('rename', 'ID'))} userId: string; bestFriend: Dto }
          ${doc(spell('rename-all', 'kebab-case'))} enum State { A = 'InUse', ${doc(spell('rename', 'off'))} B = 'B' }`),
      ).to.eql({
        Account: object({ first_name: text, ID: text, best_friend: ref('Account') }),
        State: { type: 'string', enum: ['in-use', 'off'] },
      });
    });
  }

  for (const [written, type, expected] of [
    [
      'A name.\n@openapi\nminLength: 3\nexample: Al',
      'string',
      { ...text, description: 'A name.', minLength: 3, example: 'Al' },
    ],
    ['@openapi A name\nformat: email', 'string', { ...text, description: 'A name', format: 'email' }],
    ['@openapi { minLength: 3 }', 'string', { ...text, minLength: 3 }],
    ['@openapi minLength: 3, maxLength: 5', 'string', { ...text, minLength: 3, maxLength: 5 }],
    ['@openapi minimum=1 maximum=5', 'number', { ...number, minimum: 1, maximum: 5 }],
    ['@minimum 1 @format int32', 'number', { type: 'integer', format: 'int32', minimum: 1 }],
    ['@openapi type: integer', 'number | null', { type: ['integer', 'null'] }],
    ['@openapi type: string', 'User extends object ? 1 : 2', text],
    ['@openapi $ref: $User', 'unknown', ref('User')],
    ['@pattern ^\\d+$\n@example 123\n@example "a"', 'string', { ...text, pattern: '^\\d+$', examples: ['123', 'a'] }],
    ['@deprecated Use b.\n@readonly\n@example f(1)\n@see b', 'number', { ...number, deprecated: true, readOnly: true }],
  ] as const) {
    it(`takes a member's keywords from ${JSON.stringify(written)}`, () => {
      expect(schemasOf(`/** @openapi */ interface A { ${doc(written)} a: ${type} }${TYPES}`).A.properties.a).to.eql(
        expected,
      );
    });
  }

  it('adds its own keywords to its members', () => {
    const { A } = schemasOf(
      `${doc('@openapi', 'type: object', 'properties:', '  a: { minLength: 1 }')}interface A { a: string; b: string }`,
    );
    expect(A).to.eql(object({ a: { ...text, minLength: 1 }, b: text }));
  });

  it('may be written in YAML with @openapi-type, generic or not', () => {
    const schemas = schemasOf(`${doc('An amount.', '@openapi-type Money', 'type: string')}
      /** @openapi-type Code { type: integer } */
      /** @openapi-type Named */ interface Other { a: Box<Money> }
      ${doc('@openapi-type Box<T>', 'type: object', 'properties:', '  a: $T', '  b: { $ref: Code }', '  c: { type: $Code }')}`);
    expect(schemas).to.eql({
      Box_Money: { type: 'object', properties: { a: ref('Money'), b: ref('Code'), c: ref('Code') } },
      Code: { type: 'integer' },
      Money: { ...text, description: 'An amount.' },
      Named: object({ a: ref('Box_Money') }),
    });
  });
});
