import { expect } from 'chai';
import {
  Controller,
  defineFragment,
  Extend,
  Field,
  Get,
  Insert,
  Model,
  OpenApi,
  Post,
  Returns,
  RunApp,
  ServerApi,
} from 'corbel';
import { expectValidDocument } from '../../support/redocly.js';
import { serve } from '../../support/serve.js';
import { enterFolder, setVariables } from '../../support/surroundings.js';

@Model()
class Crate {
  @Field() label: string;
}
@Model({ name: 'Hook' })
class HookBody {
  @Field() event: string;
}

@Controller({ name: 'crates' })
class CrateController {
  @Get('/<id>') @Returns(200, Crate) one(id: number, verbose: boolean = false) {}
}

async function withIncluded(files: Record<string, string>, openapi = {}) {
  enterFolder({ 'package.json': '{ "version": "4.5.6" }', ...files });
  return serve({ controllers: [CrateController], openapi: { include: Object.keys(files), ...openapi } });
}

describe('composing the document', () => {
  it('merges raw keys into an operation, and documents routes that have no handler', async () => {
    const hook = { '{$request.body#/url}': { post: { responses: { 200: { description: 'Seen' } } } } };
    @Controller({ name: 'raw' })
    @OpenApi({ tags: ['Raw'], components: { responses: { Gone: { description: 'Gone' } } } })
    class RawController {
      @Post('/<id>')
      @OpenApi({
        parameters: [
          { name: 'id', in: 'path', description: 'Which' },
          { name: 'X-Key', in: 'header' },
        ],
        requestBody: { content: { 'application/json': { schema: HookBody } } },
        responses: { 404: { $ref: '#/components/responses/Gone' }, 418: { content: { 'text/plain': {} } } },
        callbacks: { done: hook },
        externalDocs: { url: 'https://docs.test' },
        servers: [{ url: 'https://other.test' }],
      })
      send(id: number): void {}
    }
    @Controller()
    @OpenApi({ '/virtual': { get: { summary: 'Elsewhere' } } })
    class EmptyController {}
    @ServerApi({ controllers: [RawController, EmptyController] })
    @OpenApi({ paths: { '/top': { get: {} } }, tags: ['First'] })
    class Api {
      @RunApp() @OpenApi({ paths: { '/legacy': { get: {} } } }) configure() {}
    }
    const { body: document } = await (await serve(Api)).get('/openapi.json');
    const operation = document.paths['/raw/{id}'].post;
    expect(operation.parameters).to.have.length(2);
    expect(operation.parameters[0]).to.deep.include({
      description: 'Which',
      required: true,
      schema: { type: 'number', format: 'double' },
    });
    expect(operation.requestBody.content['application/json'].schema).to.deep.equal({
      $ref: '#/components/schemas/Hook',
    });
    expect(operation.responses).to.have.keys('204', '400', '404', '418', '500', '503');
    expect(operation.responses[404]).to.deep.equal({ $ref: '#/components/responses/Gone' });
    expect(operation).to.deep.include({
      tags: ['Raw'],
      callbacks: { done: hook },
      servers: [{ url: 'https://other.test' }],
    });
    expect(document.paths).to.have.keys('/raw/{id}', '/virtual', '/top', '/legacy');
    expect(document.tags).to.deep.equal([{ name: 'First' }, { name: 'Raw' }]);
    await expectValidDocument(document);
  });

  it('inserts and extends fragments, with arguments by name, by position or in the call', async () => {
    const Tracing = defineFragment('Tracing', [
      { name: '{{header}}', in: 'header', schema: { maxLength: '{{length}}' } },
    ]);
    defineFragment('Denied', ['role'], { responses: { 403: { description: 'Needs {{role}}' } } });
    @Controller({ name: '' })
    class UsingController {
      @Get('/a') @Insert(Tracing, { header: 'X-A', length: 9 }) @Extend('Denied', { role: '"$&"' }) a(q: string) {}
      @Get('/b') @Insert(Tracing, 'X-B', 9) @Extend('Denied("admin")') b() {}
    }
    const { paths } = (await serve({ controllers: [UsingController] })).app.document() as any;
    expect(paths['/a'].get.parameters.map(({ name }) => name)).to.deep.equal(['q', 'X-A']);
    expect(paths['/a'].get.responses)
      .to.include.keys('400')
      .and.deep.include({ 403: { description: 'Needs "$&"' } });
    expect(paths['/b'].get.parameters).to.deep.equal([{ name: 'X-B', in: 'header', schema: { maxLength: 9 } }]);
    expect(paths['/b'].get.responses[403].description).to.equal('Needs admin');
  });

  it('merges maps, appends lists without duplicates, and matches parameters by name and place', async () => {
    const get = {
      tags: ['a', 'b'],
      parameters: [
        { name: 'verbose', in: 'query', description: 'More' },
        { name: 'verbose', in: 'header' },
      ],
    };
    const { app } = await withIncluded({
      'one.json': JSON.stringify({ paths: { '/crates/{id}': { get } } }),
      'two.yaml': `paths: { '/crates/{id}': { get: { tags: [b, c], parameters: [$ref: '#/components/parameters/Id'] } } }
components:
  parameters: { Id: { name: id, in: path, required: true, description: Shared, schema: { type: number } } }
  schemas: { Crate: { description: A box } }`,
    });
    const document = app.document() as any;
    const { tags, parameters } = document.paths['/crates/{id}'].get;
    expect(tags).to.deep.equal(['a', 'b', 'c']);
    expect(parameters.map((each) => `${each.in} ${each.name} ${each.description}`)).to.deep.equal([
      'path id Shared',
      'query verbose More',
      'header verbose undefined',
    ]);
    expect(document.components.schemas.Crate).to.deep.include({ description: 'A box', required: ['label'] });
    await expectValidDocument(document);
  });

  it('loses nothing to an empty key, and leaves tuples and examples whole', async () => {
    const point = { prefixItems: [{ type: 'number' }, { type: 'number' }], default: [0, 0], 'x-steps': [1, 1] };
    const { app } = await withIncluded({
      'a.json': JSON.stringify({ components: { schemas: { Point: point } } }),
      'b.yaml': 'paths:\ntags:\ncomponents:\n  schemas:\n',
      'c.yaml': 'components: { schemas: { Point: { default: [1, 1] } } }',
    });
    expect(app.document().paths).to.have.keys('/crates/{id}');
    expect(app.document().components.schemas)
      .to.include.keys('Crate')
      .and.deep.include({ Point: { ...point, default: [1, 1] } });
  });

  it('takes its root from a file, the version from package.json, and $$NAME from the environment when served', async () => {
    setVariables({ SPEC_HOST: 'https://one.test', SPEC_TITLE: 'A "title": <b>' });
    const { get } = await withIncluded({
      'base.yaml':
        'openapi: 3.1.0\ninfo:\n  title: $$SPEC_TITLE\n  version: {{PACKAGE_VERSION}}\nservers:\n  - url: $$SPEC_HOST/v1\n',
    });
    expect((await get('/openapi.json')).body).to.deep.include({
      info: { title: 'A "title": <b>', version: '4.5.6' },
      servers: [{ url: 'https://one.test/v1' }],
    });
    expect((await get('/swagger-ui/')).text).to.include('<title>A &#34;title&#34;: &#60;b&#62;</title>');
    process.env.SPEC_HOST = 'https://two.test';
    expect((await get('/openapi.yaml')).text).to.include('url: https://two.test/v1');
  });
});
