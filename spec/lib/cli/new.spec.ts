import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { root, scratchFolder } from '../../support/paths.js';
import { eventually, freePort, run, startScript } from '../../support/processes.js';
import { client } from '../../support/serve.js';

describe('a project from corbel new', function () {
  this.timeout(600_000);
  let cwd: string;
  let env: Record<string, string>;

  async function succeeds(command: string, ...args: string[]) {
    const { code, output, stdout } = await run(command, args, { cwd, env });
    expect(code, output).to.equal(0);
    return stdout.trim();
  }

  async function script(name: string) {
    const { signal, exit } = await startScript('npm', name, { cwd, env }, name === 'dev' ? /Ready/ : /curl http/);
    return async function interrupt() {
      signal('SIGINT');
      await exit;
      await eventually(() => expect(existsSync(join(cwd, '.corbel/postgres/postmaster.pid'))).to.equal(false), 60_000);
    };
  }

  before(async () => {
    cwd = scratchFolder();
    env = { PORT: String(await freePort()), DATABASE_URL: undefined };
    await succeeds(process.execPath, join(root, 'dist/lib/cli/main.js'), 'new', 'My App');
    cwd = join(cwd, 'My App');
  });

  it('passes its strict check, its journey and its linter', async () => {
    expect(await succeeds('npm', 'test'))
      .to.include('Api is ok')
      .and.include('1 passing');
    await succeeds('npm', 'run', 'lint');
  });

  it('starts, forgets a renamed file, and keeps its data when an edit restarts it', async () => {
    const token = await succeeds('node_modules/.bin/corbel', 'token', '--role', 'user', '--tenant', '1');
    const { get, post } = client(`http://127.0.0.1:${env.PORT}`, { authorization: `Bearer ${token}` });
    const stop = await script('start');
    expect((await post('/notes', { title: 'Hello' })).status).to.equal(201);
    await stop();

    const controller = join(cwd, 'src/controllers/notes.ts');
    renameSync(join(cwd, 'src/controllers/note-controller.ts'), controller);
    const stopWatching = await script('dev');
    writeFileSync(controller, readFileSync(controller, 'utf8').replace("'/count'", "'/total'"));
    await eventually(async () => expect((await get('/notes/total')).body).to.deep.equal({ count: 1 }), 120_000);
    await stopWatching();
  });
});
