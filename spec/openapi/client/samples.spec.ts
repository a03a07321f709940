import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { Controller, Get, reply } from 'corbel';
import { browserPage } from '../../support/browser.js';
import { root } from '../../support/paths.js';
import { freshDatabase } from '../../support/postgres.js';
import { run } from '../../support/processes.js';
import { projectFolder } from '../../support/project-folder.js';
import { serve } from '../../support/serve.js';
import { expectToCompile, generated, openOffice } from './generated.js';

// Each visit runs as it is in Node, and as its own text in a page, so it uses nothing from outside itself.
const VISITS = {
  async shop({ createClient }, baseUrl, token) {
    const { customer, order } = createClient({ baseUrl, token });
    for (const name of ['Mill', 'Barn', 'Mine']) await customer.create({ body: { name, email: `${name}@shop.test` } });
    const names = [];
    for await (const { name } of customer.list.items({ query: { name: { like: 'Mi%' }, sort: '-name', limit: 1 } }))
      names.push(name);
    const { body, etag } = await customer.get.response({ path: { id: 1 } });
    const rename = () => customer.update({ path: { id: 1 }, headers: { 'If-Match': etag }, body: { name: 'New' } });
    const placed = await order.create({ body: { reference: 'A-1', total: '9.50', customerId: body.id } });
    return [names, (await rename()).name, await rename().catch(({ status }) => status), placed.total];
  },

  async realworld({ createClient }, baseUrl) {
    const session = { token: undefined };
    const api = createClient({ baseUrl, token: () => session.token });
    const user = { username: 'ann', email: 'ann@conduit.test', password: 'secret' };
    session.token = (await api.user.register({ body: { user } })).user.token;
    const article = { title: 'On tea', description: 'a', body: 'b', tagList: ['tea'] };
    const { slug } = (await api.article.create({ body: { article } })).article;
    await api.article.favorite({ path: { slug } });
    const { articles } = await api.article.list({ query: { tag: 'tea' } });
    const taken = await api.user.register({ body: { user } }).catch((error) => error);
    return [articles.map(({ favorited }) => favorited), api.user.register.isError(taken), taken.status];
  },

  async office({ createClient }, baseUrl, token) {
    let toLose = 1;
    const lossy = async (url, init) => {
      const response = await fetch(url, init);
      if (init.method === 'POST' && toLose-- > 0) throw new TypeError('Failed to fetch');
      return response;
    };
    const api = createClient({ baseUrl, token, fetch: lossy });
    const opening = api.task.changes();
    const { id } = (await opening.next()).value;
    await opening.return();
    const created = await api.task.create.response({ body: { title: 'a' } });
    const stop = new AbortController();
    const events = [];
    for await (const { data } of api.task.changes({ headers: { 'Last-Event-ID': id } }, { signal: stop.signal })) {
      events.push(data);
      stop.abort();
    }
    const upload = await api.echo.upload({ body: { files: [new File(['é'], 'a.txt', { type: 'text/plain' })] } });
    const csv = await api.desk.export();
    const cookies = 'document' in globalThis ? { credentials: 'include' } : { cookies: new Map() };
    const { account } = createClient({ baseUrl, ...cookies });
    await account.login();
    const download = [csv.filename, (await csv.blob()).size];
    return [created.headers.get('idempotent-replayed'), events, upload.files, download, await account.me()];
  },
};

const SEEN = {
  shop: [['Mine', 'Mill'], 'New', 412, '9.50'],
  realworld: [[true], true, 422],
  office: ['true', [{ operation: 'insert', key: 1 }], [['a.txt', 'text/plain', 'é']], ['März €.csv', 29], 'by-cookie'],
};

async function start(name: keyof typeof VISITS, settings = {}) {
  if (name === 'office') return (await openOffice(settings)).app;
  const { Api } = await import(join(root, `build/samples/${name}/api.js`));
  return (await serve(Api, { databases: { default: { url: (await freshDatabase()).url } }, ...settings })).app;
}

const ADMIN = { id: 'ann', tenant: 1, roles: ['admin'] };

describe('the generated client', function () {
  this.timeout(180_000);

  it("runs the manual's program", async () => {
    const page = readFileSync(join(root, 'docs/client.md'), 'utf8');
    const [{ source, script }, app] = await Promise.all([generated('office'), start('office')]);
    const blocks = [...page.matchAll(/^```typescript\n(.*?)^```$/gms)].map(([, code]) => code);
    const program = blocks.join('').replace('http://localhost:3000', app.url);
    await expectToCompile({ 'client.ts': source, 'program.ts': program }, 'node');
    const { folder } = projectFolder({ 'client.js': script, 'program.js': program });
    const { code, output } = await run(process.execPath, ['program.js'], {
      cwd: folder,
      env: { TOKEN: app.signToken(ADMIN) },
    });
    const promised = [.../^It prints (.*)/m.exec(page)[1].matchAll(/`(.*?)`/g)].map(([, line]) => `${line}\n`);
    expect([code, output]).to.eql([0, promised.join('')]);
  });

  for (const name of ['shop', 'realworld', 'office'] as const) {
    it(`of ${name} works in Node`, async () => {
      const [module, app] = await Promise.all([generated(name), start(name)]);
      expect(await VISITS[name](module, app.url, app.signToken(ADMIN))).to.eql(SEEN[name]);
    });

    it(`of ${name} works in Chromium, from another origin`, async function () {
      const [page, { script }] = [await browserPage(this), await generated(name)];
      @Controller({ name: '' })
      class Site {
        @Get('/') page() {
          return reply(200, '<p>', { 'content-type': 'text/html' });
        }
        @Get('/client.js') client() {
          return reply(200, script, { 'content-type': 'text/javascript' });
        }
      }
      const origin = (await serve({ controllers: [Site] })).app.url;
      const app = await start(name, { cors: { origin, credentials: true } });
      await page.goto(origin);
      const given = JSON.stringify([app.url, app.signToken(ADMIN)]);
      const visit = `import('/client.js').then((module) => ({ ${VISITS[name]} }).${name}(module, ...${given}))`;
      expect(await page.evaluate(visit)).to.eql(SEEN[name]);
    });
  }
});
