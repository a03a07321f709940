import { expect } from 'chai';
import { z } from 'zod';
import { Controller, Get, Query, t, Validate } from 'corbel';
import { diff } from 'corbel/openapi';
import { serve } from '../../support/serve.js';

function searching(parameter: ParameterDecorator, validate = true) {
  @Controller({ name: 'books' })
  class Books {
    @Get('/') @Validate({ exclude: validate ? [] : ['_query'] }) find(@parameter _query: unknown) {
      return [];
    }
  }
  return serve({ controllers: [Books] });
}

const title = t.optional(t.string);
const optional = z.string().optional();
/** Ways to stop taking `author`, and the status that a client which still sends it gets. */
const SUCCESSORS: [string, () => ParameterDecorator, number, validate?: boolean][] = [
  ['a model', () => Query(t.object({ title })), 400],
  ['a model with no field left', () => Query(t.object({})), 400],
  ['a strict Standard Schema', () => Query(z.strictObject({ title: optional })), 400],
  ['a model that strips', () => Query(t.object({ title }, { unknown: 'strip' })), 200],
  ['a model that is not validated', () => Query(t.object({ title })), 200, false],
  ['a Standard Schema that strips', () => Query(z.object({ title: optional })), 200],
  ['a named parameter', () => Query(t.string, { name: 'title', optional: true }), 200],
];

describe('diff of a removed query parameter', () => {
  for (const [successor, parameter, status, validate] of SUCCESSORS)
    it(`agrees with the ${status} of ${successor}`, async () => {
      const before = await searching(Query(t.object({ title, author: title })));
      const after = await searching(parameter(), validate);
      const answers = [await before.get('/books?author=a'), await after.get('/books?author=a')];
      expect(answers.map((answer) => answer.status)).to.eql([200, status]);

      // The documents of 0.1.0 do not say what a route refuses.
      const marked = JSON.stringify(before.app.document());
      for (const text of [marked, marked.replace('"x-unknown-query":"reject",', '')])
        expect(diff(JSON.parse(text), after.app.document()).some(({ breaking }) => breaking)).to.equal(status === 400);
    });
});
