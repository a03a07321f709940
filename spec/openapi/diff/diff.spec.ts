import { expect } from 'chai';
import { Field, t } from 'corbel';
import { diff } from 'corbel/openapi';
import { echo } from '../../support/echo.js';
import { documentOf, json, object, reading, ref } from './diff-documents.js';

const lines = (before: object, after: object) =>
  diff(before, after).map(({ breaking, message }) => `${breaking ? '!' : ''}${message}`);

const plain = documentOf({});
const paths = (items: object, components = {}) => documentOf({}, { paths: items, components });
const parameter = (rest = {}) => documentOf({ parameters: [{ name: 'q', in: 'query', ...rest }] });
const body = (rest = {}) => documentOf({ requestBody: { ...json({}), ...rest } });
const answers = (responses: object) => documentOf({ responses });
const header = (name: string, required = false) => answers({ 204: { headers: { [name]: { required } } } });
const byId = (name: string, type = 'string') =>
  paths({ [`/a/{${name}}`]: { parameters: [{ name, in: 'path', schema: { type } }], get: {} } });
const bearer = { type: 'http', scheme: 'bearer' };
const schemes = (name = 'X-Key') => ({
  securitySchemes: { jwt: bearer, token: bearer, key: { type: 'apiKey', in: 'header', name } },
});
const secured = (...security: object[]) => documentOf({ security }, { components: schemes() });
const keyed = (name: string) => documentOf({}, { security: [{ key: [] }], components: schemes(name) });
const served = (url: string, variables = {}) => documentOf({}, { servers: [{ url, variables }] });
const form = (encoding: object) =>
  body({
    content: { 'multipart/form-data': { schema: object({ a: { type: 'object' } }), encoding: { a: encoding } } },
  });
const text = { type: 'string' };
const filter = (properties: object) =>
  parameter({ style: 'deepObject', schema: { ...object(properties), additionalProperties: false } });

/** Two documents, the change from the first to the second, and the change back. `!` marks a breaking one. */
const CHANGES: [object, object, string, string][] = [
  [plain, paths({}), '!operation: removed', 'operation: added'],
  [paths({ '/a': { 'x-additionalOperations': { PURGE: {} } } }), paths({}), '!operation: removed', 'operation: added'],
  [plain, documentOf({ deprecated: true }), 'operation: deprecated', 'operation: no longer deprecated'],
  [plain, parameter(), 'query parameter q: added, optional', 'query parameter q: removed'],
  [plain, parameter({ required: true }), '!query parameter q: added, required', 'query parameter q: removed'],
  [
    parameter(),
    parameter({ required: true }),
    '!query parameter q: became required',
    'query parameter q: became optional',
  ],
  [
    parameter(),
    parameter({ explode: false }),
    '!query parameter q: explode changed from true to false',
    '!query parameter q: explode changed from false to true',
  ],
  [
    byId('x', 'number'),
    byId('y', 'integer'),
    '!path parameter y: type changed from number to integer',
    'path parameter x: type changed from integer to number',
  ],
  [plain, body({ required: true }), '!request body: added, required', '!request body: removed'],
  [body(), body({ required: true }), '!request body: became required', 'request body: became optional'],
  [
    body(),
    body({ content: { '*/*': {} } }),
    'request body: media type */* added',
    '!request body: media type */* removed|request body: media type application/json added',
  ],
  [answers({ 201: {}, 204: {} }), plain, '!response 201: removed', 'response 201: added'],
  [answers({ 404: {}, 204: {} }), plain, 'response 404: removed', 'response 404: added'],
  [
    answers({ 204: json({}) }),
    plain,
    '!response 204: media type application/json removed',
    'response 204: media type application/json added',
  ],
  [header('ETag'), plain, '!response 204 header ETag: removed', 'response 204 header ETag: added, optional'],
  [
    header('ETag', true),
    header('ETag'),
    '!response 204 header ETag: became optional',
    'response 204 header ETag: became required',
  ],
  [
    parameter({ allowReserved: true }),
    parameter(),
    '!query parameter q: allowReserved changed from true to false',
    'query parameter q: allowReserved changed from false to true',
  ],
  [
    parameter({ allowEmptyValue: true }),
    parameter(),
    '!query parameter q: allowEmptyValue changed from true to false',
    'query parameter q: allowEmptyValue changed from false to true',
  ],
  [
    parameter({ collectionFormat: 'csv' }),
    parameter(),
    '!query parameter q: collectionFormat changed, which cannot be shown to be safe',
    '!query parameter q: collectionFormat changed, which cannot be shown to be safe',
  ],
  [
    filter({ a: text, b: text }),
    parameter({ name: 'q[a]', schema: text }),
    'query parameter q[b]: removed',
    'query parameter q[b]: added, optional',
  ],
  [
    form({}),
    form({ contentType: 'application/json, text/*' }),
    'request body, field a: contentType changed from application/json to application/json, text/*',
    '!request body, field a: contentType changed from application/json, text/* to application/json',
  ],
  [
    form({}),
    form({ style: 'deepObject' }),
    '!request body, field a: style changed from form to deepObject',
    '!request body, field a: style changed from deepObject to form',
  ],
  [
    form({}),
    form({ headers: { A: { required: true } } }),
    '!request body, field a header A: added, required',
    'request body, field a header A: removed',
  ],
  [
    answers({ 200: json(text), 204: {} }),
    answers({ 200: json(text) }),
    '!response 204: removed',
    'response 204: added|!response 204: media type application/json removed',
  ],
  [
    answers({ 404: json({}), default: json(text) }),
    answers({ default: json(text) }),
    'response 404: removed',
    'response 404: added|!response 404: type changed from string to any',
  ],
  [
    answers({ 204: { links: { next: { operationId: 'a' } } } }),
    plain,
    '!response 204: link next removed',
    'response 204: link next added',
  ],
  [served('/v1'), plain, '!server /v1: removed', 'server /v1: added'],
  [served('/{v}', { v: { default: 'a', enum: ['a', 'b'] } }), served('/a/'), '!server /b: removed', 'server /b: added'],
  [plain, keyed('X-Key'), '!security: changed from none to key', 'security: changed from key to none'],
  [
    secured({}, { jwt: [] }),
    secured({ jwt: [] }),
    '!security: changed from jwt or none to jwt',
    'security: changed from jwt to jwt or none',
  ],
  [
    secured({ jwt: [] }),
    secured({ jwt: ['admin'] }),
    '!security: changed from jwt to jwt(admin)',
    'security: changed from jwt(admin) to jwt',
  ],
  [
    secured({ jwt: [] }, { key: [] }),
    secured({ jwt: [], key: [] }),
    '!security: changed from jwt or key to jwt and key',
    'security: changed from jwt and key to jwt or key',
  ],
  [
    keyed('X-Key'),
    keyed('X-Other'),
    '!security: the definition of key changed',
    '!security: the definition of key changed',
  ],
];

const SAME: [string, object, object][] = [
  ['a renamed path parameter', byId('x'), byId('y')],
  ['the case of a request header', parameter({ in: 'header' }), parameter({ in: 'header', name: 'Q' })],
  ['the case of a response header', header('ETag'), header('etag')],
  ['a default style spelt out', parameter(), parameter({ style: 'form', explode: true })],
  ['a renamed security scheme', secured({ jwt: ['a', 'b'] }), secured({ token: ['b', 'a'] })],
  ['security moved to the top', secured({ key: [] }), keyed('x-key')],
  ['global security that the operation lifts', plain, documentOf({ security: [] }, { security: [{ jwt: [] }] })],
  [
    'servers moved to an operation',
    served('/v1'),
    documentOf({ servers: [{ url: '/v1' }] }, { servers: [{ url: '/' }] }),
  ],
  ['the usual server spelt out', plain, served('/')],
  ['the usual encoding spelt out', form({}), form({ contentType: 'application/json', style: 'form' })],
  ['an object in a query listed by its members', filter({ a: text }), parameter({ name: 'q[a]', schema: text })],
  ['a $ref in an example', reading({}), reading({ example: { $ref: 'nowhere' } })],
  [
    'references to everything',
    documentOf({
      parameters: [{ name: 'q', in: 'query' }],
      requestBody: json({}),
      responses: { 200: { headers: { a: { required: true } } } },
    }),
    paths(
      { '/a': ref('a~1b%20c', 'pathItems') },
      {
        pathItems: {
          'a/b c': {
            parameters: [ref('Q', 'parameters')],
            post: { requestBody: ref('B', 'requestBodies'), responses: { 200: ref('R', 'responses') } },
          },
        },
        parameters: { Q: { name: 'q', in: 'query' } },
        requestBodies: { B: json({}) },
        responses: { R: { headers: { a: ref('H', 'headers') } } },
        headers: { H: { required: true } },
      },
    ),
  ],
];

const either = () => ({ anyOf: [{ minLength: 1 }, { maxLength: 1 }] });
const REFUSED: [object, string][] = [
  [[], 'is not an OpenAPI 3 document'],
  [{ swagger: '2.0' }, 'is Swagger 2'],
  [paths([]), 'has something other than an object as paths'],
  [
    reading({}, { Unused: object({ default: ref('Gone') }) }),
    'has a $ref that points at nothing: "#/components/schemas/Gone"',
  ],
  [reading(ref('constructor')), 'has a $ref that points at nothing'],
  [reading({ $ref: 'other.yaml#/A' }), 'has the $ref "other.yaml#/A"'],
  [paths({ '/a': { $ref: '#/paths/~1a' } }), 'has a $ref that leads only to itself'],
  [parameter({ in: undefined }), 'has a parameter without "name" or "in" in POST /a'],
  [reading('string'), 'has "string" in place of a schema'],
  [reading({ maximum: '5' }), "has maximum: '5', which is not a number"],
  [reading({ required: 'id' }), "has something other than a list as a schema's required"],
  [reading({ type: 'text' }), 'has the unknown type "text"'],
  [reading({ allOf: Array.from({ length: 40 }, either) }), 'has a schema of over 2000 variants'],
];

describe('diff', () => {
  for (const [a, b, forth, back] of CHANGES)
    it(`reports "${forth}" and its reverse`, () =>
      expect([lines(a, b), lines(b, a)]).to.eql([[forth], back.split('|')]));

  for (const [title, a, b] of SAME) it(`ignores ${title}`, () => expect([diff(a, b), diff(b, a)]).to.eql([[], []]));

  for (const [document, reason] of REFUSED)
    it(`refuses a document that ${reason}`, () => {
      expect(() => diff(document, body())).to.throw(`The old document ${reason}`);
      expect(() => diff(body(), document)).to.throw(`The new document ${reason}`);
    });

  it('holds a media type to the range that took it before', () => {
    const ranged = (content: object) => body({ content: { 'application/*': {}, ...content } });
    expect(lines(ranged({}), ranged(json(text).content))).to.eql([
      'request body: media type application/json added',
      '!request body: type changed from any to string',
    ]);
  });

  it('holds a path parameter that is first declared to any text', () => {
    const undeclared = paths({ '/a/{x}': { get: {} } });
    expect([lines(undeclared, byId('x')), lines(undeclared, byId('x', 'integer'))]).to.eql([
      [],
      ['!path parameter x: type changed from string to integer'],
    ]);
  });

  it('orders the changes by path and method', () => {
    const changes = diff(paths({ '/b/{id}': { put: {}, get: {} }, '/b': { post: {} } }), paths({ '/a': { get: {} } }));
    expect(changes.map(({ where }) => where)).to.eql(['GET /a', 'POST /b', 'GET /b/{id}', 'PUT /b/{id}']);
  });

  it('compares two releases of an app', async () => {
    class Order {
      @Field(t.string, { maxLength: 40 }) reference: string;
      @Field(t.int32) rank: number;
      @Field(t.string) note: string;
    }
    class Purchase {
      @Field(t.string, { maxLength: 20 }) reference: string;
      @Field(t.int32, { nullable: true }) rank: number | null;
      @Field(t.string, { hidden: true }) note: string;
    }
    const [before, after] = [(await echo(t.array(Order))).document, (await echo(t.array(Purchase))).document];
    expect(diff(after, after)).to.eql([]);
    const changes = diff(before, after).filter(({ where }) => where === 'POST /echo');
    expect(changes.map(({ breaking, message }) => [breaking, message])).to.eql([
      [false, 'request body, field [].rank: type changed from integer to integer or null'],
      [true, 'request body, field [].reference: maxLength changed from 40 to 20'],
      [true, 'response 200, field [].note: removed'],
      [true, 'response 200, field [].rank: type changed from integer to integer or null'],
      [false, 'response 200, field [].reference: maxLength changed from 40 to 20'],
    ]);
  });
});
