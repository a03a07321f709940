import { execFileSync } from 'node:child_process';
import { rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { root } from '../../../support/paths.js';
import { eventually } from '../../../support/processes.js';
import { client } from '../../../support/serve.js';
import { api, controller, devProject, main, template, WAIT_MS } from './project.js';

const NOTES = {
  'src/api.ts': api('database: true'),
  'src/note.ts': template('src/note.ts'),
  'src/controllers/notes.ts': template('src/controllers/note-controller.ts'),
};
const TOKEN = /^eyJ\S+$/m;

/** The processes that are alive, as pairs of id and parent's id. */
const processes = () =>
  execFileSync('ps', ['-A', '-o', 'pid=,ppid=,stat='], { encoding: 'utf8' })
    .trim()
    .split('\n')
    .filter((line) => !line.includes('Z'))
    .map((line) => line.trim().split(/\s+/, 2).map(Number));

function descendantsOf(pid: number, all = processes()): number[] {
  return all.filter(([, parent]) => parent === pid).flatMap(([id]) => [id, ...descendantsOf(id, all)]);
}

/** They are the reaper, the compiler, the app, the spare process and, with a database, its supervisor. */
const untilChildren = (pid: number, count: number) =>
  eventually(() => expect(processes().filter(([, parent]) => parent === pid)).to.have.length(count), WAIT_MS);

describe('the restarts of corbel dev', function () {
  this.timeout(300_000);

  it('keep one Postgres through edits, boot errors and crashes, and print a token that works', async () => {
    const { dev, write, read, has, url, answers } = await devProject(NOTES);
    const running = dev();
    await running.prints(new RegExp(`Ready. The docs are at ${url}/swagger-ui/`));
    const { get, post } = client(url, { authorization: `Bearer ${(await running.prints(TOKEN))[0]}` });
    expect((await post('/notes', { title: 'Hello' })).status).to.equal(201);
    const server = () => read('.corbel/postgres/postmaster.pid').split('\n')[0];
    const first = server();

    write('src/controllers/twin.ts', controller('hello', '0').replace('The_', 'Twin_'));
    await running.prints(/BootError[^]*The app ended with code 1/);
    write('src/controllers/twin.ts', controller('crash', `setImmediate(() => { throw new Error('Boom'); }) && 0`));
    await running.prints(/Ready/);
    await get('/crash').catch(() => undefined);
    await running.prints(/Boom[^]*twin.ts:4[^]*The app ended with code 1/);
    write('src/controllers/hello.ts', controller('hello', '2'));
    await answers('/hello', 2);

    expect((await get('/notes/count')).body).to.deep.equal({ count: 1 });
    expect(server()).to.equal(first);
    expect(running.output.match(/A token for/g)).to.have.length(1);
    expect(await running.stop()).to.equal(0);
    expect(has('.corbel/postgres/postmaster.pid')).to.equal(false);
  });

  it('follow the settings, with a new token for a new secret and none in production', async () => {
    const { dev, write, path, url } = await devProject({
      'src/controllers/hello.ts': controller('hello', '1')
        .replace('Get }', 'Get, Secured }')
        .replace('export', `@Secured('hasAllRoles(ROLE_A, ROLE_B)') export`),
    });
    const running = dev(['--watch', 'words']);
    const statusWith = async ([token]: string[]) =>
      (await client(url, { authorization: `Bearer ${token}` }).get('/hello')).status;
    expect(await statusWith(await running.prints(TOKEN))).to.equal(200);
    write('corbel.yaml', `jwt: { issuer: me, secret: ${'s3cr3t-'.repeat(8)} }`);
    expect(await statusWith(await running.prints(TOKEN))).to.equal(200);
    write('words/en.txt', 'Hello');
    await running.prints(/words\/en.txt changed[^]*Ready/);

    write('.env', 'NODE_ENV=production\nCORBEL_HOST=127.0.0.1');
    await running.prints(/\.env changed[^]*Ready/);
    rmSync(path('corbel.yaml'));
    await running.prints(/The app ended/);
    expect(running.output.match(/A token for/g)).to.have.length(2);
  });

  it('wait neither for a stream nor for a boot that hangs, and run the stop hooks', async () => {
    const { dev, write, url, answers } = await devProject({
      'corbel.yaml': 'limits: { shutdownDelayMs: 60000, shutdownTimeoutMs: 60000 }',
      'src/controllers/stream.ts': `import { Controller, Get, Res } from 'corbel';
        @Controller({ name: 'stream' }) export class Stream {
          @Get('/') async get(@Res() response: any) { response.write('a'); await new Promise(() => {}); }
          onStop() { console.log('The hook ran.'); }
        }`,
    });
    const running = dev();
    await answers('/hello', 1);
    const stream = (await fetch(`${url}/stream`)).text().catch(() => 'cut');
    write('src/main.ts', main(`console.log('Stuck.'); await new Promise(() => setInterval(() => {}, 1000));`));
    await running.prints(/The hook ran[^]*Stuck/);
    expect(await stream).to.equal('cut');
    write('src/main.ts', main(`process.on('SIGTERM', () => {}); console.log('Deaf.'); for (let i = 0; i < 1; );`));
    await running.prints(/Deaf/);
    expect(running.output).not.to.include('was killed');
    write('src/main.ts', main());
    await running.prints(/did not stop within 3000 ms, and was killed[^]*Ready/);
  });

  it('warn of a signature, and say what to write where a type is missing', async () => {
    const search = (parameter: string) => `import { Controller, Get, Query } from 'corbel';
      @Controller({ name: 'hello' }) export class Hello {
        @Get('/') get(@Query() ${parameter}): void {}
      }`;
    const { dev, write } = await devProject({ 'src/controllers/hello.ts': search('sort?: string') });
    const running = dev();
    await running.prints(/Ready[^]*warning: src\/controllers\/hello.ts:3.*optional/);
    write('src/controllers/hello.ts', search('sizes: number[]'));
    await running.prints(/TYPE_MISSING[^]*src\/controllers\/hello.ts:3.*t\.array/);
  });

  it('serve the doc comments of the sources as they are now', async () => {
    const described = (name: string, words: string) => controller(name, '1').replace('@Get', `/** ${words} */ @Get`);
    const { dev, write, url } = await devProject({
      'src/api.ts': api(`openapi: { input: new URL('../src', import.meta.url) }`),
      'src/controllers/hello.ts': described('hello', 'Old'),
      'src/controllers/other.ts': described('other', 'Same'),
    });
    const running = dev();
    await running.prints(/Ready/);
    await untilChildren(running.child.pid, 4);
    write('src/controllers/hello.ts', described('hello', 'New'));
    await running.prints(/Ready/);
    const { paths } = (await client(url).get('/openapi.json')).body;
    expect([paths['/hello'].get.summary, paths['/other'].get.summary]).to.deep.equal(['New', 'Same']);
  });

  it('load nothing ahead of a tracer', async () => {
    const tracer = `import { createRequire } from 'node:module';
      import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
      const loaded = Object.keys(createRequire(import.meta.url).cache).some((file) => file.includes('/express/'));
      console.log(loaded ? 'Too late.' : 'In time.');
      new NodeTracerProvider().register();`;
    const { dev, write, path } = await devProject({
      'src/tracer.ts': 'export {};',
      'src/main.ts': `import './tracer.js';\n${main()}`,
    });
    symlinkSync(join(root, 'node_modules/@opentelemetry'), path('node_modules/@opentelemetry'));
    const running = dev();
    await running.prints(/Ready/);
    await untilChildren(running.child.pid, 4);
    write('src/tracer.ts', tracer);
    await running.prints(/Too late[^]*In time[^]*Ready/);
  });

  it('end on the last of many quick saves', async () => {
    const { dev, write, answers } = await devProject({ 'src/main.ts': main(`console.log('Booting.');`) });
    const running = dev();
    for (const answer of [2, 3, 4]) {
      await running.prints(answer === 2 ? /Building/ : /Booting/);
      write('src/controllers/hello.ts', controller('hello', String(answer)));
      write('.env', `N=${answer}`);
    }
    await answers('/hello', 4);
  });

  it('run a CommonJS file as the main module, with its arguments and a debugger', async () => {
    const server = (mark: number) => `import { bootstrap, Controller, Get, ServerApi } from 'corbel';
      @Controller({ name: 'hello' }) class Hello { @Get('/') get() { return { answer: [${mark}, ...process.argv.slice(2)] }; } }
      @ServerApi({ controllers: [Hello] }) class Api {}
      if (require.main === module) void bootstrap(Api);`;
    const { dev, write, answers } = await devProject({ 'src/server.cts': server(1) });
    const running = dev(['src/server.cts', '--inspect=0', '--', '--name', 'a b']);
    await answers('/hello', [1, '--name', 'a b']);
    write('src/server.cts', server(2));
    await answers('/hello', [2, '--name', 'a b']);
    await running.prints(/Debugger listening[^]*Debugger listening/);
  });

  for (const signal of ['SIGTERM', 'SIGKILL'] as const)
    it(`leave no process behind after ${signal}`, async () => {
      const helper = `(await import('node:child_process')).spawn(process.execPath, ['-e', 'setInterval(() => {}, 1000)']);`;
      const { dev } = await devProject({ ...NOTES, 'src/main.ts': main(helper) });
      const running = dev();
      await running.prints(/Ready/);
      const { pid } = running.child;
      await untilChildren(pid, 5);
      const all = descendantsOf(pid);
      await running.stop(signal);
      await eventually(() => expect(processes().filter(([id]) => all.includes(id))).to.deep.equal([]), WAIT_MS);
    });
});
