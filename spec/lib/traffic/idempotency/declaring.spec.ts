import { expect } from 'chai';
import { Controller, Get, Idempotent, Post } from 'corbel';
import { TestContext } from 'corbel/testing';
import { freshDatabase } from '../../../support/postgres.js';
import { bootError, serve } from '../../../support/serve.js';
import { ANN, KeyedApi, newKey, PaymentController } from './fixtures/keyed-app.js';

@Controller({ name: 'strict' })
class Strict {
  @Post('/') @Idempotent({ required: true }) strict() {}
  @Post('/free') free() {}
}

describe('declaring @Idempotent', () => {
  let served: Awaited<ReturnType<typeof serve>>;
  before(async () => {
    const { url } = await freshDatabase();
    const cors = { origin: ['https://shop.test'], allowedHeaders: ['Authorization'] };
    served = await serve({ controllers: [PaymentController, Strict] }, { databases: { default: { url } }, cors });
  });

  it('puts the header and the statuses in the document, for the writes that it covers', () => {
    const { paths } = served.app.document() as any;
    const keyOf = ({ parameters = [] }) => parameters.find(({ name }) => name === 'Idempotency-Key');
    const [list, one, strict] = [paths['/payments'], paths['/payments/{id}'], paths['/strict'].post];
    for (const operation of [list.post, one.patch, one.delete, strict]) {
      expect(keyOf(operation)).to.include({ in: 'header', required: operation === strict });
      expect(operation.responses).to.include.keys('400', '409', '410', '422');
      expect(operation.responses[409].headers).to.include.keys('Retry-After');
    }
    expect(list.post.responses[201].headers).to.include.keys('Location', 'Idempotent-Replayed');
    for (const operation of [list.get, one.get, paths['/strict/free'].post]) {
      expect(keyOf(operation)).to.equal(undefined);
      expect(operation.responses).not.to.have.any.keys('409', '410', '422');
    }
  });

  it('answers as the document says', async () => {
    const { superuserUrl: url } = await freshDatabase();
    const ctx = await TestContext.start(KeyedApi, { settings: { databases: { default: { url } } } });
    try {
      const [headers, statuses] = [newKey(), []];
      for (const memo of ['a', 'a', 'b'])
        statuses.push((await ctx.as(ANN).post('/payments', { memo }, { headers })).status);
      expect(statuses).to.deep.equal([201, 201, 422]);
    } finally {
      await ctx.close();
    }
  });

  it('lets a page send the header, even where the allowed ones are listed', async () => {
    const asked = { origin: 'https://shop.test', 'access-control-request-method': 'POST' };
    const { headers } = await served.request('OPTIONS', '/payments', undefined, asked);
    expect(headers.get('access-control-allow-headers')).to.equal('Authorization,Idempotency-Key');
  });

  it('reports a read, a method with no route, and bad options', async () => {
    @Controller({ name: '' })
    class Wrong {
      @Get('/a') @Idempotent() read() {}
      @Idempotent() unrouted() {}
      @Post('/b') @Idempotent({ require: true } as any) misspelt() {}
      @Post('/c') @Idempotent({ required: 'yes' } as any) mistyped() {}
    }
    const { message } = await bootError({ controllers: [Wrong] });
    for (const name of ['read', 'unrouted', 'misspelt', 'mistyped']) expect(message).to.include(`Wrong.${name}`);
  });
});
