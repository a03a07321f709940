import { join } from 'node:path';
import { expect } from 'chai';
import { TestContext } from 'corbel/testing';
import fc from 'fast-check';
import { afterTest } from '../support/lifetime.js';
import { root } from '../support/paths.js';
import { freshDatabase } from '../support/postgres.js';
import { expectValidDocument } from '../support/redocly.js';
import { Values } from './arbitrary-values.js';

const SEED = 20_301;
const RUNS = 40;

/** Each sample with a few rows in it, and the values of path parameters that lead to them. */
const samples = {
  async shop(ctx: TestContext) {
    const client = ctx.as({ id: 'u1', tenant: 1, roles: ['admin'] });
    for (const n of [1, 2, 3]) {
      await client.post('/api/v1/customers', { name: 'Customer', email: `c${n}@example.com` });
      await client.post('/api/v1/orders', { reference: `seed-${n}`, total: '1', customerId: n });
    }
    return { client, known: async () => ({}) };
  },
  async realworld(ctx: TestContext) {
    const signUp = (username) =>
      ctx.anonymous.post<any>('/api/users', { user: { username, email: `${username}@example.com`, password: 'p' } });
    const client = ctx.withToken((await signUp('writer')).body.user.token);
    await signUp('other');
    for (const title of 'abcdefgh') {
      const { slug } = (await client.post<any>('/api/articles', { article: { title, description: 'd', body: 'b' } }))
        .body.article;
      await client.post(`/api/articles/${slug}/comments`, { comment: { body: 'c' } });
    }
    // A new title gives an article a new slug.
    const known = async (path: string) => {
      const slugs = (await client.get<any>('/api/articles')).body.articles.map(({ slug }) => slug);
      if (!path.endsWith('/comments/{id}')) return { slug: slugs, username: ['other'] };
      const { comments } = (await client.get<any>(`/api/articles/${slugs[0]}/comments`)).body;
      return { slug: [slugs[0]], id: comments.map(({ id }) => id) };
    };
    return { client, known };
  },
};

const wellFormed = (value) => encodeURIComponent(String(value).toWellFormed());

function queryOf(name: string, value): string[] {
  if (Array.isArray(value)) return value.flatMap((item) => queryOf(name, item));
  if (typeof value === 'object')
    return Object.entries(value).flatMap(([key, member]) => queryOf(`${name}[${key}]`, member));
  return value === undefined ? [] : [`${name}=${wellFormed(value)}`];
}

/** Requests to one operation: valid ones, and ones with exactly one invalid input, if it has any that can be. */
function requestsFor(operation, values: Values, known) {
  const parameters = (operation.parameters ?? []).filter(
    (parameter) => parameter.in !== 'header' && !parameter['x-operator-of'],
  );
  const body = operation.requestBody?.content['application/json'].schema;
  const validParameter = ({ name, required, schema }) => {
    // An empty or dotted segment would be another path.
    const any = values.valid(schema).filter((value) => !required || !/^\.{0,2}$/.test(value));
    if (known[name])
      return fc.oneof({ weight: 3, arbitrary: fc.constantFrom(...known[name]) }, { weight: 1, arbitrary: any });
    return required ? any : fc.oneof({ weight: 1, arbitrary: any }, { weight: 3, arbitrary: fc.constant(undefined) });
  };
  const valid = {
    ...Object.fromEntries(parameters.map((parameter) => [parameter.name, validParameter(parameter)])),
    ...(body && { body: values.valid(body) }),
  };

  const badTexts = (schema) =>
    ['abc', '1.5', '-1', '0', '2147483648', 'NaN'].filter((text) =>
      [text, Number(text)].every((value) => !values.isValid(schema, value)),
    );
  const spoilers = parameters.flatMap(({ name, schema }) => {
    const { properties } = values.resolve(schema);
    const bad = properties
      ? [{ nonsense: 1 }, { isNull: 'maybe' }, ...badTexts(properties.eq).map((eq) => ({ eq }))]
      : badTexts(schema);
    return bad.length > 0 ? { [name]: fc.constantFrom(...bad) } : [];
  });
  const invalid = [...spoilers, ...(body ? [{ body: values.invalid(body) }] : [])].map((spoiler) =>
    fc.record({ ...valid, ...spoiler }),
  );
  return { parameters, valid: fc.record(valid), invalid: invalid.length > 0 ? fc.oneof(...invalid) : undefined };
}

for (const [name, populate] of Object.entries(samples)) {
  describe(`requests made from the document of the ${name} sample`, () => {
    it('get no 5xx and no undocumented answer, and the invalid ones are all refused', async function () {
      this.timeout(300_000);
      const { Api } = await import(join(root, `build/samples/${name}/api.js`));
      const ctx = await TestContext.start(Api, {
        settings: { databases: { default: { url: (await freshDatabase()).url } } },
      });
      afterTest(() => ctx.close());
      const document = ctx.app.document();
      await expectValidDocument(document);
      const values = new Values(document);
      const { client, known } = await populate(ctx);
      const operations = Object.entries(document.paths).flatMap(([path, item]) =>
        Object.entries(item).map(([method, operation]) => ({ path, method, operation })),
      );
      // Replacements and then removals come last, the deepest first, so that the others find something to work on.
      const rank = ({ method, path }) => (['put', 'delete'].includes(method) ? 1000 - path.length : 0);
      const neverSucceeded = [];

      for (const { path, method, operation } of operations.sort((a, b) => rank(a) - rank(b))) {
        const { parameters, valid, invalid } = requestsFor(operation, values, await known(path));
        // The client throws on any answer that the document does not allow.
        const send = (input) => {
          const query = parameters
            .filter((parameter) => parameter.in === 'query')
            .flatMap((parameter) => queryOf(parameter.name, input[parameter.name]));
          const url = `${path.replace(/\{(\w+)\}/g, (_, key) => wellFormed(input[key]))}?${query.join('&')}`;
          return client.request(method, url, JSON.stringify(input.body), {
            headers: { 'content-type': 'application/json' },
          });
        };
        // Hashing a password is slow on purpose.
        const numRuns = /\/users?(\/|$)/.test(path) ? RUNS / 5 : RUNS;
        const statuses = [];
        await fc.assert(
          fc.asyncProperty(
            valid,
            async (input) => void expect(statuses[statuses.push((await send(input)).status) - 1]).to.be.below(500),
          ),
          { seed: SEED, numRuns },
        );
        if (invalid)
          await fc.assert(
            fc.asyncProperty(invalid, async (input) => void expect((await send(input)).status).to.be.oneOf([400, 422])),
            { seed: SEED, numRuns: RUNS },
          );
        if (!statuses.some((status) => status < 300)) neverSucceeded.push(`${method} ${path}`);
      }
      expect(neverSucceeded, 'operations whose handler the valid requests never got through').to.deep.equal(
        name === 'realworld' ? ['post /api/users/login'] : [],
      );
    });
  });
}
