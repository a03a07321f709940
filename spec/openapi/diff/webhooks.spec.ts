import { expect } from 'chai';
import { diff } from 'corbel/openapi';
import { documentOf, json, object, ref } from './diff-documents.js';

const webhook = (post: object) => documentOf({}, { webhooks: { paid: { post } } });
const calling = (post: object, name = 'done') => ({ callbacks: { [name]: { '{$request.body#/url}': { post } } } });
const callback = (post: object) => documentOf(calling(post));
const nested = (post: object) => callback(calling(post));
const inWebhook = (post: object) => webhook(calling(post));
const breaks = (before: object, after: object) => diff(before, after).some(({ breaking }) => breaking);

const [number, integer] = [json({ type: 'number' }), json({ type: 'integer' })];
/** Operations that take less, or answer with more: that breaks whoever calls them, and not whoever serves them. */
const STRICTER: [string, object, object][] = [
  ['a body', { requestBody: number }, { requestBody: integer }],
  ['a field', { requestBody: json(object({ a: {} })) }, { requestBody: json(object({ a: {} }, 'a')) }],
  ['a media type', { requestBody: { content: { 'a/a': {}, 'b/b': {} } } }, { requestBody: { content: { 'a/a': {} } } }],
  ['a parameter', {}, { parameters: [{ name: 'a', in: 'header', required: true }] }],
  ['security', {}, { security: [{ key: [] }] }],
  ['an answer', { responses: { 200: integer } }, { responses: { 200: number } }],
];

describe('diff of webhooks and callbacks', () => {
  for (const [title, loose, strict] of STRICTER)
    it(`turns ${title} round at each level`, () => {
      const verdicts = (place) => [breaks(place(loose), place(strict)), breaks(place(strict), place(loose))];
      expect([nested, inWebhook].map(verdicts)).to.eql(Array(2).fill([true, false]));
      expect([webhook, callback].map(verdicts)).to.eql(Array(2).fill([false, true]));
    });

  it('reports one that is removed as breaking, and a new one as safe', () => {
    const plain = documentOf({});
    expect([...diff(webhook({}), plain), ...diff(nested({}), callback({}))]).to.eql([
      { breaking: true, where: 'webhook POST paid', message: 'operation: removed' },
      {
        breaking: true,
        where: 'POST /a',
        message: 'callback done POST {$request.body#/url}, callback done POST {$request.body#/url}: removed',
      },
    ]);
    expect([breaks(plain, webhook({})), breaks(plain, callback({}))]).to.eql([false, false]);
  });

  it('holds what a range of media types now sends to what the receiver took for each', () => {
    const sent = (content: object) => webhook({ requestBody: { content: { '*/*': {}, ...content } } });
    expect(breaks(sent(number.content), sent({}))).to.equal(true);
  });

  it('minds a status that a receiver may no longer answer with', () => {
    const [few, many] = [webhook({ responses: { 200: {} } }), webhook({ responses: { 200: {}, 410: {} } })];
    expect([breaks(many, few), breaks(few, many)]).to.eql([true, false]);
  });

  it("ignores a callback's name, and the extension that holds webhooks in 3.0", () => {
    expect(diff(callback({}), documentOf(calling({}, 'finished')))).to.eql([]);
    expect(diff(documentOf({}, { 'x-webhooks': { paid: { post: {} } } }), webhook({}))).to.eql([]);
  });

  it('refuses an operation with too many callbacks', () => {
    const urls = Array.from({ length: 1001 }, (_, index) => [`/${index}`, { post: {} }]);
    const crowded = documentOf({ callbacks: { all: Object.fromEntries(urls) } });
    expect(() => diff(crowded, crowded)).to.throw('has over 1000 callbacks in POST /a');
  });

  it('reads a callback that leads to itself once in each direction', () => {
    const again = { callbacks: { again: ref('Again', 'callbacks') } };
    const loop = (requestBody: object) =>
      documentOf(again, { components: { callbacks: { Again: { '/b': { post: { ...again, requestBody } } } } } });
    expect(diff(loop(number), loop(integer)).map(({ breaking }) => breaking)).to.eql([false, true]);
  });
});
