import { expect } from 'chai';
import {
  Body,
  Controller,
  Crud,
  CurrentUser,
  Delete,
  Generated,
  Get,
  Header,
  HttpError,
  InjectRepo,
  Patch,
} from 'corbel';
import { Field, Post, Public, Put, Query, reply, Repository, Returns, RootRow, SchemaRoot, Secured, t } from 'corbel';
import type { Operation, Principal } from 'corbel';
import { bootError } from '../../support/serve.js';
import { openShop, type Shop } from '../../support/shop-rows.js';
import { Invoice, Line, MERGE, refusal, skus, skusOf } from './children/invoices.js';

type Lists = { lines: Line };
const OPTIONS = { children: { lines: Line }, history: true, roles: { remove: 'ROLE_ADMIN' } };

@Controller({ name: 'plain' })
@Secured()
@Crud(Invoice, OPTIONS)
class Plain {}

@Controller({ name: 'checked' })
@Secured()
@Crud(Invoice, OPTIONS)
class Checked {
  constructor(@InjectRepo(Invoice) private readonly invoices: Repository<Invoice>) {}

  @Get('/')
  all(@Generated() { input, run }: Operation<'list', Invoice, Lists>) {
    return run({ ...input, and: [{ memo: { ne: 'secret' } }] });
  }

  @Get('/<id>')
  async one(@Generated() { run }: Operation<'get', Invoice, Lists>) {
    const invoice = await run();
    if (invoice.memo === 'secret') throw new HttpError(403);
    return invoice;
  }

  @Post('/')
  async add(@CurrentUser() user: Principal, @Generated() { input, run }: Operation<'create', Invoice, Lists>) {
    const { id, lines } = await run({ ...input, labels: { by: user.id } });
    if (lines.length > 2) throw new HttpError(422);
    if (input.memo === 'count') await this.invoices.update(id, { memo: `${lines.length} lines` });
  }

  @Patch('/<id>')
  async change(id: string, @Generated() { input, stored, run }: Operation<'update', Invoice, Lists>) {
    if (stored.memo === 'sent' || input.labels?.by === 'nobody') throw new HttpError(409, `Not ${id}.`);
    if (input.memo === 'forget') return undefined;
    if (input.memo === 'fall back') return run().catch(() => run({}));
    return reply(200, await run(), { 'x-was': stored.memo });
  }

  @Delete('/<id>')
  drop(@Generated() { stored, run }: Operation<'remove', Invoice>) {
    return stored.memo === 'sent' ? reply(409) : run();
  }

  @Get('/<id>/history')
  past(@Generated() { input, run }: Operation<'history', Invoice>) {
    return run({ limit: 1, ...input });
  }
}

@SchemaRoot()
class Wish extends RootRow {
  @Field(t.string) text: string;
}

@Controller({ name: 'wishes' })
@Public()
@Crud(Wish)
class Wishes {
  @Patch('/<wishId>')
  @Returns(422)
  update(@Query(t.boolean, { optional: true }) loud: boolean, @Generated() { input, run }: Operation<'update', Wish>) {
    return run(loud ? { ...input, text: input.text.toUpperCase() } : input);
  }
}

@Controller({ name: 'audited' })
@Secured()
@Crud(Invoice, { history: true })
class Audited {
  @Get('/<id>') @Secured('ROLE_AUDITOR') get(@Generated() { run }: Operation<'get', Invoice>) {
    return run();
  }
  @Get('/<id>/history') history(@Generated() { run }: Operation<'history', Invoice>) {
    return run();
  }
}

describe('a method that calls its generated operation', () => {
  let shop: Shop;
  before(async () => (shop = await openShop({ controllers: [Plain, Checked, Wishes, Audited] })));

  async function created(body) {
    const who = shop.newcomer(['admin']);
    const user = shop.as(who);
    const { headers, body: row, status } = await user.post('/checked', body);
    expect(status).to.equal(201);
    return { who, user, row, path: headers.get('location'), etag: headers.get('etag') };
  }

  it('keeps tags, conditions, Location, children, statuses and roles', async () => {
    const { who, user, row, path, etag } = await created({ memo: 'a', lines: skus('A') });
    expect([path, row.labels]).to.deep.equal([`/checked/${row.id}`, { by: 'u1' }]);
    expect((await user.get(path, { 'if-none-match': etag })).status).to.equal(304);
    const patched = await user.patch(path, { lines: skus('B') }, { 'if-match': etag });
    expect([skusOf(patched.body), patched.headers.get('x-was')]).to.deep.equal([['B'], 'a']);
    expect(patched.headers.get('etag')).to.equal((await user.get(`/plain/${row.id}`)).headers.get('etag'));
    const stale = { 'if-match': etag };
    for (const answer of [
      await user.get(path, stale),
      await user.patch(path, {}, stale),
      await user.delete(path, stale),
    ])
      expect(answer.status).to.equal(412);
    expect(refusal(await user.patch(path, { lines: [{}] }))).to.deep.equal([400, 'lines.0.sku']);
    expect((await shop.as({ ...who, roles: [] }).delete(path)).status).to.equal(403);
    expect((await user.delete(path)).status).to.equal(204);
    for (const answer of [
      await user.get(path),
      await user.patch(path, {}),
      await user.delete(path),
      await user.get(`${path}/history`),
    ])
      expect(answer.status).to.equal(404);
  });

  it('puts its own checks before the conditions, and sees a merge patch merged', async () => {
    const { user, path } = await created({});
    expect((await user.patch(path, { labels: { by: 'nobody' } }, MERGE)).status).to.equal(409);
    const { body } = await user.patch(path, { memo: 'sent', labels: { a: '1' } }, MERGE);
    expect(body.labels).to.deep.equal({ by: 'u1', a: '1' });
    expect((await user.patch(path, {}, { 'if-match': '"old"' })).status).to.equal(409);
    expect((await user.delete(path, { 'if-match': '"old"' })).status).to.equal(409);

    const secret = await created({ memo: 'secret' });
    expect((await secret.user.get(secret.path, { 'if-none-match': secret.etag })).status).to.equal(403);
    expect((await secret.user.get('/checked?sort=-memo')).body).to.deep.equal({ items: [], next: null });
  });

  it('acts after the operation in the same transaction', async () => {
    const { user, row, path, etag } = await created({ memo: 'count', lines: skus('A', 'B') });
    expect([row.memo, (await user.get(path)).headers.get('etag')]).to.deep.equal(['2 lines', etag]);
    expect((await user.get(`${path}/history`)).body.items).to.have.length(1);
    expect((await user.get(`${path}/history?limit=5`)).body.items).to.have.length(2);
    expect((await user.post('/checked', { lines: skus('A', 'B', 'C') })).status).to.equal(422);
    expect((await user.get('/checked')).body.items).to.deep.equal([row]);
  });

  it('keeps nothing of a run whose error it catches, and fails if it neither runs nor answers', async () => {
    const { user, row, path } = await created({ lines: skus('A') });
    expect((await user.patch(path, { memo: 'fall back', lines: skus('B', 'B') })).body).to.deep.equal(row);
    expect((await user.patch(path, { memo: 'forget' })).status).to.equal(500);
  });

  it('has parameters and responses of its own, also in public', async () => {
    const { body } = await shop.post('/wishes', { text: 'a', tags: { x: 1 } });
    const patched = await shop.patch(`/wishes/${body.id}?loud=true`, { text: 'b', tags: { y: 2 } }, MERGE);
    expect(patched.body).to.deep.include({ text: 'B', tags: { x: 1, y: 2 }, updatedBy: 'anonymous' });
    const { parameters, responses } = shop.app.document().paths['/wishes/{wishId}'].patch as any;
    expect(parameters.map(({ name }) => name)).to.deep.equal(['wishId', 'If-Match', 'If-None-Match', 'loud']);
    expect(responses).to.include.keys('200', '412', '422');
  });

  it('gives a history the roles of get', async () => {
    const { who, user, row } = await created({});
    expect((await user.get(`/audited/${row.id}/history`)).status).to.equal(403);
    expect((await shop.as({ ...who, roles: ['auditor'] }).get(`/audited/${row.id}/history`)).status).to.equal(200);
  });

  it('is documented as the operation is', () => {
    const { paths } = shop.app.document();
    for (const end of ['', '/{id}', '/{id}/history']) {
      const checked = JSON.parse(JSON.stringify(paths[`/checked${end}`]).replaceAll('Checked', 'Plain'));
      // A method's own code may also return null, or write.
      for (const [method, { responses }] of Object.entries<any>(checked))
        for (const status of [404, 409]) if (!paths[`/plain${end}`][method].responses[status]) delete responses[status];
      expect(checked).to.deep.equal(JSON.parse(JSON.stringify(paths[`/plain${end}`])));
    }
  });

  it('stops the boot when it is misused', async () => {
    @Controller()
    class NoCrud {
      @Get('/') list(@Generated() _operation) {}
    }
    @Controller()
    @Secured()
    @Crud(Invoice, { operations: ['list', 'get', 'create', 'update'] })
    class Misused {
      @Put('/<id>') put(@Generated() _operation) {}
      @Delete('/<id>') remove(@Generated() _operation) {}
      @Post('/') create(@Generated() _operation, @Body(t.json) _body) {}
      @Patch('/<id>') update(
        @Generated() _operation,
        @Generated() _again,
        @Header(t.string, { name: 'if-match' }) _tag,
      ) {}
      @Get('/<id>') @Returns(200, Line) get(@Generated() _operation) {}
      @Get('/') list(@Generated() _operation, @Query(t.string, { name: 'memo' }) _memo) {}
      helper(@Generated() _operation) {}
    }
    const { message } = await bootError({ controllers: [NoCrud, Misused] });
    for (const part of [
      'the controller has no @Crud',
      'nothing at PUT /misused/{id}',
      'nothing at DELETE',
      'reads the body itself',
      'Two parameters have @Generated()',
      'reads the header parameter "if-match"',
      'reads the query parameter "memo"',
      'declares its own 200',
      'Misused.helper',
    ])
      expect(message).to.include(part);
  });
});
