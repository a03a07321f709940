import { expect } from 'chai';
import {
  Any,
  Body,
  Controller,
  Cookie,
  Field,
  Form,
  Get,
  Header,
  Model,
  Multipart,
  Post,
  Query,
  Returns,
  ReturnsOverride,
  Route,
  t,
} from 'corbel';
import { expectValidDocument } from '../../support/redocly.js';
import { bootError, serve } from '../../support/serve.js';

const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });

@Model()
class User {
  @Field() name: string;
  @Field(t.string, { nullable: true }) nickname: string | null;
}
@Model()
class Order {
  @Field(t.int32) id: number;
}
@Model()
class Unused {
  @Field() text: string;
}
@Model()
class AskedFor {
  @Field() text: string;
}
@Model({ mime: 'form' })
class Login {
  @Field() name: string;
}
@Model({ generic: 'T' })
class Page {
  @Field(t.array(t.param('T'))) items: unknown[];
}
@Model({ generic: 'T' })
class Wrapper {
  @Field(t.param('T')) value: unknown;
}
@Model({ generic: ['A', 'B'] })
class Result {
  @Field(t.param('A')) ok: unknown;
  @Field(t.param('B')) error: unknown;
}

const Storage = t.oneOf(
  { local: t.object({ path: t.string }), s3: t.object({ bucket: t.string }) },
  { name: 'StorageConfig' },
);
const FORMATS = {
  int32: 'int32',
  int64: 'int64',
  float: 'float',
  double: 'double',
  uuid: 'uuid',
  date: 'date',
  dateTime: 'date-time',
  time: 'time',
  url: 'uri',
  decimal: 'decimal',
  objectId: 'objectid',
};
const Formats = t.object(Object.fromEntries(Object.keys(FORMATS).map((name) => [name, t[name]])), { name: 'Formats' });

@Controller({ name: '' })
class ThingController {
  @Get('/things/<id>')
  one(
    id: number,
    @Query({ optional: true, deprecated: true, example: 'a', description: 'Old' }) q: string,
    @Header({ name: 'X-Trace' }) trace: string,
    @Cookie({ optional: true }) theme: string,
  ): User {
    return null;
  }
  @Get('/plain') plain(): string {
    return '';
  }
  @Post('/json') json(@Body() user: User): void {}
  @Post('/own') own(@Body() login: Login): void {}
  @Post('/form') form(@Form(User) user: User): void {}
  @Post('/upload') upload(@Multipart(t.object({ file: t.file })) parts: object): void {}

  @Get('/declared')
  @Returns([200, 201], t.object({ ok: t.boolean }), { mime: 'json' })
  @Returns(202, Order, { mime: 'form' })
  @Returns(203, Login)
  @Returns(204, { description: 'Nothing new' })
  @Returns(409, 'Taken')
  declared() {}

  @Get('/by-status/<id>') @ReturnsOverride(404, { description: 'No such user' }) byStatus(id: number): User {
    return null;
  }
  @Get('/own-error/<id>') @ReturnsOverride(404, Order) ownError(id: number): User {
    return null;
  }
  @Post('/by-type/<id>') @ReturnsOverride(Order, { status: 201 }) byType(id: number): Order {
    return { id };
  }
  @Post('/by-both/<id>') @ReturnsOverride(201, Order) byBoth(id: number): Order {
    return { id };
  }
  @Post('/promised/<id>') @ReturnsOverride(201, Order) promised(id: number): Promise<Order> {
    return Promise.resolve({ id, secret: 1 });
  }

  @Get('/types')
  @Returns(
    200,
    t.object({
      users: t.of(Page, User),
      orders: t.of(Page, Order),
      nested: t.of(Page, t.of(Wrapper, User)),
      result: t.of(Result, User, Order),
      list: t.array(User),
      storage: Storage,
      formats: Formats,
    }),
  )
  types() {}

  @Any('/any') any() {}
  @Route('PURGE', '/cache') purge() {}
}

describe('the document of the records', () => {
  let api, document, schemas;
  const responses = (path: string, method = 'get') => document.paths[path][method].responses;
  before(async () => {
    api = await serve({ controllers: [ThingController], schemas: [AskedFor] });
    document = (await api.get('/openapi.json')).body;
    schemas = document.components.schemas;
  });

  it('passes Redocly', () => expectValidDocument(document));

  it('gives every operation a tag and an id of its own', () => {
    const operations = Object.values<any>(document.paths).flatMap((item) =>
      Object.values<any>(item['x-additionalOperations'] ?? item),
    );
    const ids = operations.map(({ operationId }) => operationId);
    expect(ids).to.include.members(['ThingController_one', 'ThingController_any_put', 'ThingController_purge']);
    expect(new Set(ids).size).to.equal(ids.length);
    for (const { tags } of operations) expect(tags).to.deep.equal(['Thing']);
  });

  it('has parameters in every place', () => {
    const { parameters } = document.paths['/things/{id}'].get;
    expect(parameters.map((each) => `${each.in} ${each.name} ${each.required}`)).to.deep.equal([
      'path id true',
      'query q false',
      'header X-Trace true',
      'cookie theme false',
    ]);
    expect(parameters[1]).to.include({ deprecated: true, example: 'a', description: 'Old' });
  });

  it('has bodies of each media type', () => {
    const types = ['json', 'own', 'form', 'upload'].map((name) =>
      Object.keys(document.paths[`/${name}`].post.requestBody.content).join(),
    );
    expect(types).to.deep.equal([
      'application/json',
      'application/x-www-form-urlencoded',
      'application/x-www-form-urlencoded',
      'multipart/form-data',
    ]);
  });

  it('infers responses', () => {
    expect(responses('/plain')).to.have.keys('200', '500');
    expect(responses('/json', 'post')).to.have.keys('204', '400', '408', '413', '415', '500', '503');
    expect(responses('/things/{id}')).to.have.keys('200', '400', '404', '500');
    expect(responses('/things/{id}')[200].content).to.deep.equal({ 'application/json': { schema: ref('User') } });
    expect(responses('/things/{id}')[404].content).to.deep.equal({
      'application/problem+json': { schema: ref('ProblemDetails') },
    });
  });

  it('takes every form of @Returns', () => {
    const declared = responses('/declared');
    expect(declared[201].content['application/json'].schema.properties).to.deep.equal({ ok: { type: 'boolean' } });
    expect(declared[200].content).to.deep.equal(declared[201].content);
    for (const status of [202, 203]) expect(declared[status].content).to.have.keys('application/x-www-form-urlencoded');
    expect(declared[204]).to.deep.equal({ description: 'Nothing new' });
    expect(declared[409].description).to.equal('Taken');
  });

  it('overrides one response by its status, and keeps the others', () => {
    expect(responses('/by-status/{id}')).to.have.keys('200', '400', '404', '500');
    expect(responses('/by-status/{id}')[404].description).to.equal('No such user');
  });

  it('keeps the problem document beside an error that an override gives a body', async () => {
    expect(responses('/own-error/{id}')[404].content).to.deep.equal({
      'application/json': { schema: ref('Order') },
      'application/problem+json': { schema: ref('ProblemDetails') },
    });
    expect((await api.get('/own-error/1')).headers.get('content-type')).to.equal('application/problem+json');
  });

  for (const name of ['by-type', 'by-both', 'promised']) {
    it(`overrides one response by its type, and answers so (${name})`, async () => {
      expect(responses(`/${name}/{id}`, 'post'))
        .to.include.keys('201', '400', '404')
        .and.not.have.property('200');
      expect(responses(`/${name}/{id}`, 'post')[201].content['application/json'].schema).to.deep.equal(ref('Order'));
      expect(await api.post(`/${name}/7`)).to.deep.include({ status: 201, body: { id: 7 } });
    });
  }

  it('refuses an override that matches nothing', async () => {
    @Controller()
    class Lost {
      @Get('/') @ReturnsOverride(201, Order) one(): User {
        return null;
      }
    }
    expect((await bootError({ controllers: [Lost] })).message).to.include(
      'Lost.one: @ReturnsOverride matches no response',
    );
  });

  it('names the instances of generics, and leaves arrays inline', () => {
    expect(responses('/types')[200].content['application/json'].schema.properties).to.deep.include({
      users: ref('Page_User'),
      orders: ref('Page_Order'),
      nested: ref('Page_Wrapper_User'),
      result: ref('Result_User_Order'),
      list: { type: 'array', items: ref('User') },
    });
    expect(schemas.Page_Order.properties.items.items).to.deep.equal(ref('Order'));
  });

  it('maps the variants of a union', () => {
    expect(schemas.StorageConfig).to.deep.include({
      oneOf: [ref('StorageConfigLocal'), ref('StorageConfigS3')],
      discriminator: {
        propertyName: 'type',
        mapping: { local: ref('StorageConfigLocal').$ref, s3: ref('StorageConfigS3').$ref },
      },
    });
  });

  it('has the right formats, and null as a type', () => {
    for (const [name, format] of Object.entries(FORMATS))
      expect(schemas.Formats.properties[name].format).to.equal(format);
    expect(schemas.User.properties.nickname).to.deep.equal({ type: ['string', 'null'] });
  });

  it('leaves out a model that nothing refers to, unless it is asked for', () => {
    expect(schemas).to.include.keys('AskedFor').and.not.have.any.keys(Unused.name, 'Page');
  });

  it('refuses two different classes of one name', async () => {
    const first = (() => {
      @Model()
      class Payload {
        @Field() a: string;
      }
      return Payload;
    })();
    @Model()
    class Payload {
      @Field() b: string;
    }
    expect((await bootError({ controllers: [ThingController], schemas: [first, Payload] })).message).to.include(
      'class Payload { a } and class Payload { b }',
    );
  });
});
