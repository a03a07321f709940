import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import {
  Body,
  Controller,
  Crud,
  CurrentUser,
  db,
  Field,
  Get,
  Guard,
  HttpError,
  Idempotent,
  InjectRepo,
  Job,
  Jobs,
  Post,
  Public,
  Query,
  RateLimit,
  reply,
  Repo,
  Repository,
  Returns,
  ReturnsOverride,
  Schema,
  Secured,
  ServerApi,
  Session,
  t,
  TenantRow,
  Use,
} from 'corbel';
import { globSync } from 'tinyglobby';
import { drawBlueprint } from '#dist/lib/bootstrap/blueprint.js';
import { Contract } from '#dist/testing/contract.js';
import { root, scratchFolder } from '../../support/paths.js';
import { freshDatabase } from '../../support/postgres.js';
import { rawRequest } from '../../support/raw-http.js';
import { expectValidDocument } from '../../support/redocly.js';
import { bootError, QUIET, serve } from '../../support/serve.js';

@Repo({ table: 'labels' })
class Label {
  @Field(t.int32, { primary: true }) id: number;
  @Field({ unique: true }) text: string;
  @Field(t.int32, { readOnly: true, default: 7 }) uses: number;
}

@Schema('public', { table: 'secrets' })
class Secret extends TenantRow {}

@Controller({ name: 'labels' })
@Public()
@Crud(Label)
class LabelController {}

let folder: string;
const unknown = (value?) => value;

@Controller({ name: '' })
class OwnController {
  constructor(
    @InjectRepo(Label) private labels: Repository<Label>,
    @InjectRepo(Secret) private secrets: Repository<Secret>,
  ) {}

  @Get('/constant') constant(): string {
    return 'up';
  }
  @Get('/literal') @Returns(200, t.object({ at: t.int64 })) async literal() {
    return { at: Date.now() };
  }
  @Get('/null') nothing(): string {
    return null;
  }
  @Get('/promised-null') @Returns(200, Label) promised() {
    return this.labels.findOne({ where: { id: 0 } });
  }
  @Get('/nullable') @Returns(200, t.nullable(t.int32)) nullable() {
    return null;
  }
  @Get('/falls-through') @Returns(200, t.int32) falls() {
    if (unknown(false)) return 1;
  }
  @Get('/untyped') untyped() {
    return unknown();
  }
  @Get('/unread/*') unread() {}
  @Get('/skipped') @Use((_request, _response, next) => next('route')) skipped() {}
  @Get('/moved') moved() {
    return reply.redirect('/constant');
  }
  @Get('/gone') gone() {
    return reply.redirect('/constant', 308);
  }
  @Get('/file') file(@Query() name: string) {
    return reply.file(name, { root: folder });
  }
  @Get('/bytes') @Returns(200, t.file) bytes() {
    return this.file('a.txt');
  }
  @Get('/broken') @ReturnsOverride(500, 'As a journey would fail on it otherwise') broken(): string {
    throw new Error('broken');
  }
  @Get('/never') never() {
    return new Promise(() => undefined);
  }
  @Post('/body') body(@Body(t.object({ a: t.int32 })) body: object) {}
  @Get('/secured') @Secured("hasRole('admin')") secured() {}
  @Get('/guarded') @Guard(() => false) guarded() {}
  @Post('/login') async login(@Session() session) {
    await session.login({ id: 'u1' });
  }
  @Post('/optional') optional(@CurrentUser() user) {}
  @Get('/limited') @RateLimit({ limit: 1, seconds: 3600, per: 'ip' }) limited() {}
  @Post('/keyed') @Idempotent() keyed() {
    return reply.file('a.txt', { root: folder });
  }
  @Post('/duplicate') async duplicate() {
    await this.labels.insert({ id: 9, text: 'taken' } as Label);
  }
  @Post('/unfit') async unfit() {
    await this.labels.insert({ id: 9, text: '\0' } as Label);
  }
  @Get('/tenantless') async tenantless() {
    await this.secrets.count();
  }
  @Post('/sql') async sql() {
    await db().query("insert into labels values (9, 'taken', 1)");
  }
}

const key = (text: string) => ({ 'idempotency-key': text });
const JSON_BODY = { 'content-type': 'application/json' };

/** In order, since some rest on the one before. */
const PROVOKED: [status: number, request: string, headers?: Record<string, string>, body?: unknown][] = [
  [201, 'POST /labels', {}, { id: 1, text: 'taken' }],
  [204, 'GET /untyped'],
  [206, 'GET /file?name=a.txt', { range: 'bytes=0-1' }],
  [206, 'GET /bytes', { range: 'bytes=0-1' }],
  [302, 'GET /moved'],
  [308, 'GET /gone'],
  [304, 'GET /bytes', { 'if-none-match': '*', 'cache-control': 'max-age=0' }],
  [304, 'GET /labels/1', { 'if-none-match': '*' }],
  [400, 'GET /unread/%E0%A4%A'],
  [400, 'POST /body', JSON_BODY, '{'],
  [401, 'GET /secured'],
  [401, 'POST /optional', { authorization: 'Bearer bad' }],
  [403, 'GET /guarded'],
  [403, 'GET /tenantless'],
  [403, 'GET /file?name=../a.txt'],
  [403, 'POST /login', { 'sec-fetch-site': 'cross-site' }],
  [404, 'GET /null'],
  [404, 'GET /promised-null'],
  [404, 'GET /falls-through'],
  [404, 'GET /skipped'],
  [404, 'GET /file?name=b.txt'],
  [404, 'DELETE /labels/2'],
  [409, 'POST /duplicate'],
  [409, 'POST /sql'],
  [409, 'POST /labels', {}, { id: 2, text: 'taken' }],
  [200, 'POST /keyed', key('a')],
  [410, 'POST /keyed', key('a')],
  [422, 'POST /keyed?other', key('a')],
  [412, 'GET /bytes', { 'if-match': '"other"' }],
  [412, 'DELETE /labels/1', { 'if-match': '"other"' }],
  [413, 'POST /body', JSON_BODY, ' '.repeat(2000)],
  [413, 'POST /keyed', key('b'), ' '.repeat(2000)],
  [415, 'POST /body', { 'content-type': 'text/csv' }, 'a'],
  [416, 'GET /bytes', { range: 'bytes=99-' }],
  [422, 'POST /body', {}, { a: 'x' }],
  [422, 'POST /unfit'],
  [204, 'GET /limited'],
  [429, 'GET /limited'],
  [500, 'GET /broken'],
];

/** They answer a path or a built-in endpoint, and no operation. */
const OF_NO_OPERATION = [405];

const FORMATS = {
  'problem documents': {},
  'a format of its own': { errorType: t.object({ why: t.string }), formatError: ({ title }) => ({ why: title }) },
};

for (const [format, options] of Object.entries(FORMATS)) {
  describe(`the statuses that Corbel sends for an app with ${format}`, () => {
    let api: Awaited<ReturnType<typeof serve>>;
    let url: string;
    const start = (limits) =>
      serve(
        { controllers: [OwnController, LabelController], invalidInputStatus: 422, ...options },
        { databases: { default: { url } }, limits },
      );
    const differences = (request: string, response) => {
      const [method, path] = request.split(/[ ?]/);
      const body = response.body === '' ? undefined : response.body;
      return new Contract({ ...api.app.document() }, []).judge(method, path, { ...response, body }).differences;
    };

    before(async () => {
      folder = scratchFolder();
      writeFileSync(join(folder, 'a.txt'), 'abcdef');
      ({ url } = await freshDatabase());
      api = await start({ bodyBytes: 1000 });
    });

    it('are each in the document of their route, with their body', async () => {
      await expectValidDocument(api.app.document());
      const [cookie] = (await api.post('/login')).headers.get('set-cookie').split(';');
      const withCookie: (typeof PROVOKED)[number] = [403, 'POST /optional', { cookie, 'sec-fetch-site': 'cross-site' }];
      for (const [status, request, headers, body] of [...PROVOKED, withCookie]) {
        const [method, path] = request.split(' ');
        const response = await api.request(method, path, body, headers);
        expect([response.status, differences(request, response)], request).to.deep.equal([status, []]);
      }
    });

    it('include those of the time limits', async () => {
      const hasty = await start({ handlerTimeoutMs: 100, requestTimeoutMs: 500 });
      const late = await hasty.get('/never');
      expect([late.status, differences('GET /never', late)]).to.deep.equal([503, []]);
      const unfinished = ['content-type: application/json', 'content-length: 9'];
      const { status, head, text } = await rawRequest(hasty.app.url, 'POST /body', unfinished, '{');
      const headers = new Headers({ 'content-type': /content-type: (.*)/i.exec(head)[1] });
      expect([status, differences('POST /body', { status, headers, body: JSON.parse(text) })]).to.deep.equal([408, []]);
    });

    it('are left out where they cannot occur', () => {
      const statuses = (path: string) => Object.keys(api.app.document().paths[path].get.responses).join(' ');
      for (const path of ['/constant', '/literal', '/nullable']) expect(statuses(path), path).to.equal('200 500');
      expect(statuses('/null')).to.equal('200 404 500');
      expect(statuses('/labels')).to.equal('200 400 401 403 422 500 503');
    });

    it('leave a read-only field out of an insert, and still drop one that is sent', async () => {
      const { LabelInsert, Label } = api.app.document().components.schemas as any;
      expect(LabelInsert.properties).to.have.keys('id', 'text');
      expect(Label.properties).to.include.keys('uses');
      expect((await api.post('/labels', { id: 5, text: 'new', uses: 1 })).body.uses).to.equal(7);
    });
  });
}

describe("the statuses of Corbel's errors", () => {
  it('are all provoked above, so that a new one cannot miss the document', () => {
    const sent = globSync('lib/**/*.ts', { cwd: root, absolute: true }).flatMap((file) =>
      [...readFileSync(file, 'utf8').matchAll(/(?:new HttpError|about|refusal)\(\s*(\d{3})\b/g)].map(
        ([, status]) => +status,
      ),
    );
    const covered = [...PROVOKED.map(([status]) => status), 408, 503, ...OF_NO_OPERATION];
    expect(covered).to.include.members([...new Set(sent)]);
    expect(sent).to.include.members([400, 410, 503]);
  });

  it('include the 400 of Jobs.add', async () => {
    @Job({ name: 'greet', input: t.object({ name: t.email }) })
    class Greet {
      run(input: { name: string }) {}
    }
    @Controller({ name: '' })
    class Adding {
      constructor(private jobs: Jobs) {}
      @Post('/add') async add() {
        await this.jobs.add(Greet, { name: 'nobody' });
      }
    }
    const api = await serve(
      { controllers: [Adding], jobs: [Greet] },
      { databases: { default: { url: (await freshDatabase()).url } } },
    );
    expect((await api.post('/add')).status).to.equal(400);
    expect(api.app.document().paths['/add'].post.responses).to.have.keys('204', '400', '409', '500', '503');
  });

  it('do not filter a reply that has one of them', async () => {
    @Controller({ name: '' })
    class Replying {
      @Get('/') down() {
        return reply(503, { until: 'noon' });
      }
    }
    const api = await serve({ controllers: [Replying], ...FORMATS['a format of its own'] });
    expect(await api.get('/')).to.deep.include({ status: 503, body: { until: 'noon' } });
  });
});

describe('a read-only field that a generated create has no value for', () => {
  it('is named in a warning', async () => {
    @Repo({ table: 'stamps' })
    class Stamp {
      @Field(t.int32, { primary: true }) id: number;
      @Field({ readOnly: true }) code: string;
    }
    @Controller()
    @Public()
    @Crud(Stamp)
    class StampController {}
    @ServerApi({ controllers: [StampController] })
    class Api {}
    const { warnings } = await drawBlueprint(Api, QUIET);
    expect(warnings.join()).to.include('Stamp.code is readOnly');
  });
});

describe('@ReturnsOverride of an error', () => {
  class SoldOut extends HttpError {
    constructor() {
      super(409, 'Sold out.');
    }
  }
  class Refused extends HttpError {
    constructor(order: { id: number }) {
      super(402, `Order ${order.id} is unpaid.`);
    }
  }
  const Failure = t.object({ why: t.string }, { name: 'Failure' });

  it('finds it by its status, by the class that is thrown, or by the type of all errors', async () => {
    @Controller({ name: '' })
    class Failing {
      @Get('/status') @ReturnsOverride(500, 'Changed') status() {}
      @Get('/plain') @ReturnsOverride(TypeError, 'Changed') plain() {
        return unknown();
      }
      @Get('/format') @ReturnsOverride(Failure, 'Changed') format() {}
      @Get('/sold') @ReturnsOverride(SoldOut, 'Changed') sold() {
        throw new SoldOut();
      }
      @Get('/refused') @ReturnsOverride(402, Refused, { description: 'Changed' }) refused() {}
    }
    const api = await serve({
      controllers: [Failing],
      errorType: Failure,
      formatError: ({ title }) => ({ why: title }),
    });
    const { paths } = api.app.document();
    for (const [path, status] of Object.entries({ status: 500, plain: 500, format: 500, sold: 409, refused: 402 }))
      expect(paths[`/${path}`].get.responses[status], path).to.deep.equal({
        description: 'Changed',
        content: { 'application/json': { schema: { $ref: '#/components/schemas/Failure' } } },
      });
    expect((await api.get('/sold')).status).to.equal(409);
  });

  it('is refused for a status that cannot occur, or a class whose status is unknown', async () => {
    @Controller({ name: '' })
    class Lost {
      @Get('/a') @ReturnsOverride(503, 'Never') a() {}
      @Get('/b') @ReturnsOverride(Refused, 'Unpaid') b() {}
    }
    expect((await bootError({ controllers: [Lost] })).message)
      .to.include('The route has 204, 500.')
      .and.include('name its status');
  });
});
