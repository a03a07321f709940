import { mkdirSync, writeFileSync } from 'node:fs';
import { expect } from 'chai';
import { Generator } from 'corbel/openapi';
import { serveLogged } from '../../support/logged.js';
import { enterFolder } from '../../support/surroundings.js';
import { doc, outcomeOf, ref, ROOT, TYPES } from './sources.js';

const text = { type: 'string' };
const number = { type: 'number', format: 'double' };
const texts = (...values: string[]) => ({ type: 'string', enum: values });
const list = (items: object) => ({ type: 'array', items });
const object = (properties: object, required = Object.keys(properties)) => ({
  type: 'object',
  properties,
  ...(required.length > 0 && { required }),
});

type Files = string | Record<string, string>;

/** `type` is on line 2 of api.ts, and what `around` declares comes after it. */
function outcomeFor(type: string, around: Files = '') {
  const { 'api.ts': own = '', ...others } = typeof around === 'string' ? { 'api.ts': around } : around;
  const outcome = outcomeOf({
    ...others,
    'api.ts': `/** @openapi */ export interface It {\nit: ${type} }\n${own}${TYPES}`,
  });
  return { ...outcome, schema: outcome.document?.components.schemas.It.properties.it };
}

const MARK = '/** @openapi */';

describe('a form of type', () => {
  const right: [type: string, schema: object, around?: Files][] = [
    ["string & { __brand: 'Id' }", text],
    ["Brand<number, 'Cents'>", number, 'declare const b: unique symbol; type Brand<T, B> = T & { readonly [b]: B };'],
    ["Tagged<string, 'Id'>", text, `${MARK} type Tagged<T, B> = T & { tag: B };`],
    ["Uuid & { kind: 'Id' }", { type: 'string', format: 'uuid' }],
    ["User & { __brand: 'Checked' }", ref('User')],
    ["'a' | (string & {})", { anyOf: [texts('a'), text] }],
    ['(User | string | null) & {}', { anyOf: [{ allOf: [ref('User'), object({})] }, text] }],
    ['Partial<A>', list(text), 'interface A extends Array<string> {}'],
    ["Record<'a' | 'b', number>", object({ a: number, b: number })],
    ['Partial<Record<E, string>>', object({ x: text, 2: text }, []), "enum E { X = 'x' } enum E { Y = 2 }"],
    ['Record<`x-${string}`, string>', { type: 'object', patternProperties: { '^x-[\\s\\S]*$': text } }],
    ['Partial<{ [key: string]: string }>', { type: 'object', additionalProperties: text }],
    ['{ [K in keyof User as `old${Capitalize<K>}`]: User[K] }', object({ oldName: text })],
    [
      '{ [KEY]: string; [E.X]: string; [Symbol.iterator](): void }',
      object({ k: text, x: text }),
      "const KEY = 'k'; enum E { X = 'x' }",
    ],
    ['{ get a(): string; set a(value: string | number); run(): void; stop?: () => void }', object({ a: text })],
    ['keyof A', texts('a', 'run'), 'class A { a = 1; private b = 1; static c = 1; run() {} }'],
    ['keyof typeof E', texts('X', 'Y'), 'enum E { X, Y }'],
    ['(typeof C)[keyof typeof C]', texts('x', 'y'), "const C = { X: 'x', Y: 'y' } as const; type C = 1;"],
    ['(typeof L)[number]', text, "const L = ['a', 'b'] as string[];"],
    ['Exclude<E, E.X>', texts('y'), "enum E { X = 'x', Y = 'y' }"],
    ["Extract<U, { kind: 'b' }>", ref('B'), `${MARK} interface B { kind: 'b' } type U = B | { kind: 'c' };`],
    ["NonNullable<A['a']>", { ...text, format: 'email' }, 'interface A { /** @format email */ a?: string | null }'],
    [
      '{ a: Maybe<string>; b: A["a"] }',
      object({ a: text, b: text }, []),
      'type Maybe<T> = T | undefined; interface A { a?: string }',
    ],
    ['Box<string | undefined>', object({ a: text }, []), `${MARK} interface Box<T> { a: T }`],
    ["Extract<string | 'a' | 1, 'a' | 1>", { type: 'integer', enum: [1] }],
    ['[{ [K in never]?: 1 }]', { type: 'array', prefixItems: [object({})], minItems: 1, maxItems: 1 }],
    ['E.X', texts('x'), { 'api.ts': "import { E } from '@app/all';", 'b.ts': "export enum E { X = 'x' }" }],
    [
      'Required<A>',
      object({ a: text }),
      {
        'api.ts': "import { A } from '#mine';",
        'b.ts': 'export interface A { a: string }',
        'c.ts': 'export interface A { c: 1 }',
        'tsconfig.json': '{ "compilerOptions": { "paths": { "#mine": ["./b.ts"] } } }',
      },
    ],
    ["Dict<'a', string>", object({ a: text }), `${MARK} type Dict<K extends string, V> = Record<K, V>;`],
    ['{ a?: never }', object({ a: { not: {} } }, [])],
    ["('a' | null) | 'b'", { type: ['string', 'null'], enum: ['a', 'b', null] }],
    [
      '[a: string, ...b: Pair]',
      { type: 'array', prefixItems: [text, number, text], minItems: 2, maxItems: 3 },
      'type Pair = [number, string?];',
    ],
    [
      "Omit<A, 'passwordHash'>",
      object({ full_name: text }),
      '/** @rename-all snake_case */ interface A { fullName: string; passwordHash: this }',
    ],
    ['Omit<A, K>', object({ b: text }), "type K = 'a'; interface A { a: string; b: string }"],
    ['Required<A>', object({ a: text, b: text }), 'class A { a?: string } interface A { b?: string | undefined }'],
    [
      'Required<Y.Z.P>',
      object({ a: number }),
      'namespace X.Z { export interface P { a: string } } namespace Y.Z { export interface P { a: number } }',
    ],
    ['Required<Q>', object({ a: text }), 'namespace Y { export interface P { a: string } } import Q = Y.P;'],
    ['Record<string>', list(text), 'type Record<T> = T[];'],
    ['Email', { type: 'string', format: 'email' }, 'type Email = string;'],
    ['Date', { type: 'string', format: 'date-time' }, { 'b.ts': `${MARK} export interface Date { day: number }` }],
    [
      '[Mine, Other, all.Shown]',
      { type: 'array', prefixItems: [ref('Shown'), ref('First'), ref('Shown')], minItems: 3, maxItems: 3 },
      {
        'api.ts': "import Other, { Renamed as Mine } from './b.js'; import * as all from './c.js';",
        'b.ts': "export { Shown as Renamed } from './c.js'; export { default } from './d.js';",
        'c.ts': "interface Shown {} export * from './b.js'; export * from './d.js';",
        'd.ts': `${MARK} export interface Shown { a: 1 } ${MARK} export default interface First { b: 1 }`,
      },
    ],
    [
      'Required<A>',
      object({ a: text, b: text }),
      {
        'api.ts': "import type { A } from '@/b'; declare module './b.js' { interface A { b: string } }",
        'b.ts': 'export interface A { a: string }',
        'c.ts': 'export interface A { c: string }',
      },
    ],
  ];
  for (const [type, expected, around] of right) {
    it(`is read: ${type}`, () => {
      const { schema, warnings, mistakes } = outcomeFor(type, around);
      expect([...mistakes, ...warnings]).to.eql([]);
      expect(schema).to.eql(expected);
    });
  }

  const doubted: [type: string, schema: object, reason: string, around?: Files][] = [
    [
      'Y.P',
      {},
      'its P is not marked',
      `namespace X { ${MARK} export interface P { a: 1 } } namespace Y { export interface P {} }`,
    ],
    ['Time', {}, 'its Time is not marked', 'interface Time { hour: number }'],
    ['Theirs', {}, 'comes from ./gone.js', "import { User as Theirs } from './gone.js';"],
    ['Map<string, string>', {}, 'comes from node:test', "import { Map } from 'node:test';"],
    ['Comment', {}, 'is not imported', { 'b.ts': `${MARK} export interface Comment { a: 1 }` }],
    ['{ a: string; [key]: string }', object({ a: text }), 'a computed key', "import { key } from './gone.js';"],
    ['{ a: string; (): void }', object({ a: text }), 'can be called'],
    ['{ get a(): Secret }', object({ a: {} }), 'Secret is not in the document', 'interface Secret {}'],
    ['Record<Keys, string>', object({}), 'the keys in Keys'],
    ['Partial<Omit<User, Keys>>', object({}), 'the keys in Keys'],
    ['`${number}-${number}`', text, 'no pattern'],
    ['[string, ...Rest]', {}, 'what it spreads'],
    ['string[] & { length: 2 }', {}, 'no plain brand'],
    [
      'Partial<A>',
      {},
      'comes from ./gone.js',
      { 'api.ts': "import { A } from './gone.js';", 'b.ts': 'export interface A { a: 1 }' },
    ],
  ];
  for (const [type, expected, reason, around] of doubted) {
    it(`is a warning, with a schema that claims nothing false: ${type}`, () => {
      const { schema, warnings, mistakes } = outcomeFor(type, around);
      expect(mistakes).to.eql([]);
      expect(warnings).to.have.length(1);
      expect(warnings[0])
        .to.match(/^api\.ts:2: /)
        .and.include(reason);
      expect(schema).to.eql(expected);
    });
  }

  for (const [type, reason, around] of [
    ['this', 'a this type has no JSON Schema'],
    ['symbol[]', 'a symbol has no JSON Schema'],
    ['keyof Foreign', 'needs an object type'],
    ['keyof Record<string, 1>', 'takes any key'],
    ['NonNullable<Foreign>', 'may be null'],
    ['Exclude<Foreign | 1, 1>', 'only the compiler can tell'],
    ['typeof f', 'typeof needs a constant', 'function f() {}'],
    ['[...string[], number]', 'must come last'],
    ['Partial<It>[]', 'built from itself'],
    ['Grow<1>', 'built from itself', 'type Grow<T> = { a: Grow<T[]>; b: Grow<T[]> };'],
  ]) {
    it(`is refused: ${type}`, () => {
      const { mistakes } = outcomeFor(type, around);
      expect(mistakes).to.have.length(1);
      expect(mistakes[0])
        .to.match(around?.startsWith('type') ? /^api\.ts:3 / : /^api\.ts:2 /)
        .and.include(reason);
    });
  }

  it('is refused with the file in which it stands, and not that of the type which extends it', () => {
    const { mistakes } = outcomeFor('Partial<B>', {
      'api.ts': "import { B } from './b.js';",
      'b.ts': '\n\n\nexport interface B { b: this }',
    });
    expect(mistakes[0]).to.match(/^b\.ts:4 /);
  });

  it('gives no warning once its comment gives the schema', () => {
    const { warnings, document } = outcomeOf(
      `${MARK} interface A { /** @openapi type: string */ a: \`\${number}-\${number}\` }`,
    );
    expect(warnings).to.eql([]);
    expect(document.components.schemas.A.properties.a).to.eql(text);
  });

  it('warns of a parameter of the function around it, which hides a type of that name', () => {
    const { warnings } = outcomeOf(`function f<User>() { ${MARK} interface A { a: User } }${TYPES}`);
    expect(warnings.join()).to.match(/^api\.ts:1: .*a type parameter of the function/);
  });

  it('lets an app boot with a warning', async () => {
    const input = enterFolder({ 'api.ts': `${MARK} interface A {\na: Record<Keys, string> }` });
    const { get, warnings } = await serveLogged({ controllers: [], openapi: { input } });
    expect((await get('/openapi.json')).body.components.schemas.A.properties.a).to.eql(object({}));
    expect(warnings.join()).to.include('api.ts:2: A schema allows more');
  });

  it('warns from a tag too', () => {
    const { warnings } = outcomeOf(doc('@route POST /a', '@body Record<User, string>') + TYPES);
    expect(warnings.join()).to.match(/^api\.ts:\d+: .*the keys in User/);
  });

  it('keeps apart two instances of a generic that would have one name', () => {
    const { schema, document, warnings } = outcomeFor('[Page<string>, Page<`a${string}`>]');
    const [plain, other] = schema.prefixItems.map(({ $ref }) => document.components.schemas[$ref.split('/').at(-1)]);
    expect([plain, other].map(({ properties }) => properties.items.items.pattern)).to.eql([undefined, '^a[\\s\\S]*$']);
    expect(warnings.join()).to.include('would both be called Page_String');
  });

  it("is found through a folder's index", () => {
    enterFolder({ 'root.yaml': ROOT, 'api.ts': `import { A } from './models'; ${MARK} type B = Required<A>;` });
    mkdirSync('models');
    writeFileSync('models/index.ts', "export * from './a';");
    writeFileSync('models/a.ts', 'export interface A { a?: string }');
    expect(new Generator().input('.').include('root.yaml').generate().components.schemas.B).to.eql(object({ a: text }));
  });
});

describe("a package's type with the name of a scalar", () => {
  const shift = (member: string) =>
    outcomeOf(`import type { Time } from 'clocks';\n/** @openapi */\ninterface Shift {\n${member}\n}`);

  it('is taken for that scalar, with a warning that gives the line', () => {
    const { document, warnings } = shift('start: Time');
    expect(document.components.schemas.Shift.properties.start).to.include({ type: 'string' });
    expect(warnings.join()).to.include('api.ts:4').and.include('comes from clocks');
  });

  it('needs no guess when the member says its type', () => {
    expect(shift('/** @openapi type: integer */ start: Time').warnings).to.eql([]);
  });
});
