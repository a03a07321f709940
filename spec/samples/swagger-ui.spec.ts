import { once } from 'node:events';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect } from 'chai';
import { Authenticator, Controller, CurrentUser, Get, Returns, Secured, ServerApi, t } from 'corbel';
import helmet from 'helmet';
import type { Browser, Page } from 'playwright-core';
import { startBrowser } from '../support/browser.js';
import { afterTest } from '../support/lifetime.js';
import { serve } from '../support/serve.js';
import { startedShop } from '../support/shop.js';

/** Serves `target` under /app-1/, and tells it nothing of that. */
async function behindProxy(target: string) {
  const proxy = createServer((incoming, outgoing) => {
    if (!incoming.url.startsWith('/app-1/')) return void outgoing.writeHead(502).end();
    const { method, headers } = incoming;
    const forwarded = request(
      target + incoming.url.slice('/app-1'.length),
      { method, headers, agent: false },
      (answer) => answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)),
    );
    incoming.pipe(forwarded.on('error', () => outgoing.destroy()));
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  afterTest(() => proxy.close().closeAllConnections());
  return `http://127.0.0.1:${(proxy.address() as AddressInfo).port}/app-1`;
}

async function authorize(page: Page, token: string) {
  await page.locator('.scheme-container button.authorize').click();
  await page.locator('.modal-ux input').fill(token);
  await page.locator('.modal-ux button.authorize').click();
  await page.locator('.modal-ux button.btn-done').click();
}

/** "Try it out", then "Execute", with whatever the page has filled in. */
async function execute(page: Page, operationId: string) {
  const block = page.locator(`.opblock[id$="-${operationId}"]`);
  await block.locator('.opblock-summary-control').click();
  await block.getByRole('button', { name: 'Try it out' }).click();
  await block.getByRole('button', { name: 'Execute' }).click();
  const answer = block.locator('.live-responses-table tbody');
  const status = Number(await answer.locator('.response-col_status').innerText());
  const [url, body] = [
    await block.locator('.request-url pre').innerText(),
    await answer.locator('pre').first().innerText(),
  ];
  await block.locator('.opblock-summary-control').click();
  return { status, url, body };
}

describe('Swagger UI in a browser', function () {
  this.timeout(180_000);
  let browser: Browser;
  let shop: Awaited<ReturnType<typeof startedShop>>;

  before(async function () {
    [browser, shop] = await Promise.all([startBrowser(this), startedShop()]);
  });

  /** `faults` collects every request that leaves `base` or fails, and every error of the page. */
  async function open(base: string, token: string) {
    const page = await browser.newPage();
    afterTest(() => page.close());
    page.setDefaultTimeout(60_000);
    const faults: string[] = [];
    await page.route(
      (url) => !url.href.startsWith(`${base}/`),
      (route) => (faults.push(route.request().url()), route.abort()),
    );
    page.on(
      'response',
      (response) => response.status() >= 400 && faults.push(`${response.status()} ${response.url()}`),
    );
    page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
    page.on('pageerror', (error) => faults.push(error.message));
    await page.goto(`${base}/swagger-ui`);
    await authorize(page, token);
    return { page, faults };
  }

  it('creates and lists with the values that the page fills in', async () => {
    const { page, faults } = await open(shop.url, shop.token);
    for (const [controller, text] of [
      ['Customer', 'Old Mill'],
      ['Order', 'A-1001'],
    ]) {
      const created = await execute(page, `${controller}Controller_create`);
      expect(created.status, created.body).to.equal(201);
      expect(JSON.parse(created.body)).to.deep.include({ status: 'active', tags: {} });
      const listed = await execute(page, `${controller}Controller_list`);
      expect(listed.status, listed.body).to.equal(200);
      expect(listed.body).to.include(text);
    }
    expect(faults).to.deep.equal([]);
  });

  it('has one box for a filter, and none for each of its operators', async () => {
    const { page } = await open(shop.url, shop.token);
    await page.locator('.opblock[id$="-CustomerController_list"] .opblock-summary-control').click();
    await page.locator('tr[data-param-name="email"]').waitFor();
    expect(await page.locator('tr[data-param-name^="email"]').count()).to.equal(1);
  });

  it('keeps the prefix of a proxy for the page, its assets, the document and the call', async () => {
    const base = await behindProxy(shop.url);
    const { page, faults } = await open(base, shop.token);
    expect(await execute(page, 'OrderController_list')).to.include({
      status: 200,
      url: `${base}/api/v1/orders?limit=20`,
    });
    expect(page.url()).to.include(`${base}/swagger-ui/`);
    expect(faults).to.deep.equal([]);
  });

  it("works under helmet's content security policy", async () => {
    @Controller()
    @Secured()
    class PingController {
      @Get('/') @Returns(200, t.string) ping() {
        return 'pong';
      }
    }
    const { app, get } = await serve({ controllers: [PingController], middleware: [helmet()] });
    expect((await get('/swagger-ui/')).headers.get('content-security-policy')).to.include("script-src 'self'");
    const { page, faults } = await open(app.url, app.signToken({ id: 'u1' }));
    expect(await execute(page, 'PingController_ping')).to.include({ status: 200, body: 'pong' });
    expect(faults).to.deep.equal([]);
  });

  it('sends the key of an @Authenticator', async () => {
    @Controller({ name: 'me' })
    class MeController {
      @Get('/') @Secured() me(@CurrentUser() user) {
        return user.id;
      }
    }
    @ServerApi({ controllers: [MeController] })
    class Api {
      @Authenticator({ header: 'X-Api-Key' }) byKey(key: string) {
        return { id: `owner of ${key}` };
      }
    }
    const { app } = await serve(Api, { jwt: false });
    const { page } = await open(app.url, 'key-7');
    const { status, body } = await execute(page, app.document().paths['/me'].get.operationId);
    expect([status, body]).to.deep.equal([200, 'owner of key-7']);
  });
});
