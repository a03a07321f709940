import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { Controller, CurrentUser, Get, Secured } from 'corbel';
import { root, scratchFolder } from '../../support/paths.js';
import { run } from '../../support/processes.js';
import { projectFolder } from '../../support/project-folder.js';
import { client, SECRET, serve } from '../../support/serve.js';

const SHOP = join(root, 'build/samples/shop');

function folderWith(files: Record<string, string> = {}) {
  const folder = scratchFolder();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

const corbel = (args: string[], cwd = folderWith(), env = {}) =>
  run(process.execPath, [join(root, 'dist/lib/cli/main.js'), ...args], { cwd, env });

@Controller({ name: '' })
class Me {
  @Get('/me') @Secured('ROLE_ADMIN') me(@CurrentUser() { id, tenant, roles }) {
    return [id, tenant, roles.length];
  }
}

describe('the corbel command', function () {
  this.timeout(60_000);

  it('prints its version and its commands', async () => {
    const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
    expect(await corbel(['--version'])).to.include({ code: 0, stdout: `${version}\n` });
    const { code, stdout } = await corbel(['--help']);
    expect(code).to.equal(0);
    for (const name of ['new', 'check', 'routes', 'token', 'openapi', 'diff', 'migrate', 'jobs', 'pull'])
      expect(stdout).to.include(`  ${name} `);
  });

  it('checks an app through its main module, and opens and writes nothing', async () => {
    const cwd = folderWith();
    const { code, output } = await corbel(['check', join(SHOP, 'main.js')], cwd, {
      DATABASE_URL: 'postgres://127.0.0.1:1/none',
    });
    expect([code, readdirSync(cwd)], output).to.deep.equal([0, []]);
    expect(output).to.match(/^Api is ok: \d+ route/);
  });

  it('warns of a role that is undefined, as from a variable that is not set', async () => {
    const project = projectFolder({
      'dist/api.js': `import { Controller, Get, Secured, ServerApi } from 'corbel';
export class Api {}
class Admin { unset() {} anyone() {} }
for (const [name, secured] of [['unset', Secured(process.env.NO_SUCH_ROLE)], ['anyone', Secured()]])
  for (const decorate of [Get(name), secured]) decorate(Admin.prototype, name, { value: Admin.prototype[name] });
Controller()(Admin);
ServerApi({ controllers: [Admin] })(Api);`,
    });
    expect((await project.corbel('check')).output)
      .to.include('Admin.unset is undefined')
      .and.not.include('Admin.anyone');
  });

  it('fails on a warning only with --strict, which the samples pass', async () => {
    const check = (sample: string, cwd: string, ...flags: string[]) =>
      corbel(['check', join(SHOP, '..', sample, 'api.js'), ...flags], cwd);
    const doubtful = folderWith({ '.env': 'set KEY=1' });
    const runs = [await check('shop', doubtful), await check('shop', doubtful, '--strict')];
    expect(runs.map(({ code }) => code)).to.eql([0, 1]);
    for (const { output } of runs) expect(output).to.include('warning: .env:1: ');
    expect(runs[1].output).to.include('1 warning(s)').and.not.include('is ok');
    for (const sample of ['shop', 'realworld']) {
      const { code, output } = await check(sample, folderWith(), '--strict');
      expect(code, output).to.equal(0);
    }
  });

  it('lists routes as a table and as JSON', async () => {
    const api = join(SHOP, 'api.js');
    expect((await corbel(['routes', api])).stdout).to.match(
      /^POST +\/api\/v1\/orders +OrderController\.create +hasAnyRole/m,
    );
    const listed = JSON.parse((await corbel(['routes', api, '--json'])).stdout);
    expect(listed.find(({ method, path }) => method === 'GET' && path === '/api/v1/customers').access).to.include(
      'ADMIN',
    );
  });

  it('mints a token that the app of the folder accepts', async () => {
    const cwd = folderWith({ 'package.json': '{ "corbel": { "entry": "dist/api.js" } }' });
    const { stdout, output } = await corbel(['token', '-r', 'admin,user', '--role', 'clerk', '--tenant', '7'], cwd);
    expect(output).to.include('is not built yet');
    const { app } = await serve({ controllers: [Me] }, { jwt: {}, dataDir: join(cwd, '.corbel') });
    const { body } = await client(app.url, { authorization: `Bearer ${stdout.trim()}` }).get('/me');
    expect(body).to.deep.equal(['developer', 7, 3]);
  });

  it('mints it with the settings of @ServerApi', async () => {
    const settings = { jwt: { secret: SECRET, issuer: 'in-code', tenantClaim: 'org', rolesClaim: 'groups' } };
    const project = projectFolder({
      'dist/api.js': `import { ServerApi } from 'corbel';
export class Api {}
ServerApi({ settings: ${JSON.stringify(settings)} })(Api);`,
    });
    const { stdout } = await project.corbel('token --role admin --tenant 7');
    const { app } = await serve({ controllers: [Me], settings }, { jwt: {} });
    const { body } = await client(app.url, { authorization: `Bearer ${stdout.trim()}` }).get('/me');
    expect(body).to.deep.equal(['developer', 7, 1]);
  });

  it('puts claims in it, as text or JSON', async () => {
    const claims = ['level=3', 'teams=["a,b"]', 'o.rol=x=y', 'staff=true'].flatMap((claim) => ['--claim', claim]);
    const { stdout } = await corbel(['token', ...claims], folderWith({}));
    const payload = JSON.parse(Buffer.from(stdout.split('.')[1], 'base64url').toString());
    expect(payload).to.deep.include({ level: '3', teams: ['a,b'], o: { rol: 'x=y' }, staff: true });
  });

  describe('token --tenant', () => {
    const appOf = (type: string) =>
      projectFolder({
        'dist/api.js': `import { Field, Repo, ServerApi, t } from 'corbel';
export class Api {}
class Memo {}
Field(t.uuid, { primary: true })(Memo.prototype, 'id');
Field(t.${type}, { auto: 'tenant' })(Memo.prototype, 'org');
Repo({ table: 'memos' })(Memo);
ServerApi({ schemas: [Memo] })(Api);`,
      }).folder;
    async function signed(cwd: string, tenant: string) {
      const { code, stdout, output } = await corbel(['token', '--tenant', tenant], cwd);
      return code === 0 ? JSON.parse(Buffer.from(stdout.split('.')[1], 'base64url').toString()).sys_client : output;
    }

    it("is judged for the type of the app's tenant columns", async () => {
      const [text, uuid] = [appOf('string'), appOf('uuid')];
      for (const name of ['007', `O'Neil, "ü" `]) expect(await signed(text, name)).to.equal(name);
      expect(await signed(text, '*'))
        .to.include('tenants are text')
        .and.include('reserved');
      expect(await signed(uuid, 'AAAABBBB-0000-CCCC-1111-DDDD2222EEEE')).to.equal(
        'aaaabbbb-0000-cccc-1111-dddd2222eeee',
      );
      expect(await signed(uuid, '7')).to.include('tenants are UUIDs');
    });

    it('may be text before the first build', async () => {
      const cwd = folderWith({ 'package.json': '{ "corbel": { "entry": "dist/api.js" } }' });
      expect(await signed(cwd, 'org_1')).to.equal('org_1');
    });
  });

  const production = { NODE_ENV: 'production' };
  const mistakes: [args: string[], code: number, text: string, files?: Record<string, string>, env?: object][] = [
    [['chek'], 2, 'Did you mean check?'],
    [['new'], 2, "missing required argument 'dir'"],
    [['new', '.'], 1, 'is not empty', { '.keep': '' }],
    [['new', 'file'], 1, 'Cannot make the folder', { file: '' }],
    [['check'], 1, 'corbel.entry'],
    [['routes'], 1, 'package.json', { 'package.json': '{' }],
    [['check', 'gone.js'], 1, 'There is no file'],
    [['check', 'api.ts'], 1, 'is TypeScript', { 'api.ts': '@ServerApi({}) export class Api {}' }],
    [['check', 'empty.mjs'], 1, 'exports no @ServerApi class', { 'empty.mjs': '' }],
    [['check', 'throws.mjs'], 1, 'no luck', { 'throws.mjs': 'throw new Error("no luck")' }],
    [['check', join(SHOP, 'api.js')], 1, 'DATABASE_URL', {}, { ...production, DATABASE_URL: undefined }],
    [['token', '--claim', 'teams'], 2, 'name=value'],
    [['token', '--claim', 'teams=[a]'], 2, 'must be JSON'],
    [['token', '--tenant', 'one'], 2, 'whole number'],
    [['token', '--tenant', '9999999999'], 1, 'tenant'],
    [['token'], 1, 'not made in production', {}, production],
  ];
  for (const [args, expected, text, files, env] of mistakes) {
    it(`answers ${args[0]} with ${expected}, "${text}" and no stack`, async () => {
      const { code, output, stdout } = await corbel(args, folderWith(files), env);
      expect([code, stdout], output).to.deep.equal([expected, '']);
      expect(output)
        .to.include(text)
        .and.not.match(/^\s+at /m);
    });
  }
});
