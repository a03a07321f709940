import { existsSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect } from 'chai';
import { blocksOf, filesOf } from '../support/manual.js';
import { installedProject, installInto } from '../support/packed.js';
import { root, scratchFolder } from '../support/paths.js';
import { freePort, run, startScript, succeeds } from '../support/processes.js';
import { inRunFolder } from '../support/run-folder.js';
import { client } from '../support/serve.js';

const PAGE = 'docs/toolchains.md';

/** A project that the installed tarball makes, with `more` in its environment. */
async function scaffold(more: Record<string, string>, ...flags: string[]) {
  const registry = await succeeds(root, 'npm', 'config', 'get', 'registry');
  // These are too large to remove within a hook's time, so they go with the run's folder.
  const [parent, port] = [mkdtempSync(inRunFolder('project-')), await freePort()];
  const env = {
    PORT: String(port),
    DATABASE_URL: undefined,
    NO_COLOR: '1',
    YARN_REGISTRY: registry,
    YARN_NPM_REGISTRY_SERVER: registry,
    // Yarn 1 would take an earlier tarball of the same name from its cache.
    YARN_CACHE_FOLDER: join(parent, 'cache'),
    ...more,
  };
  const inFolder =
    (cwd: string) =>
    async (command: string, ...args: string[]) => {
      const { code, output, stdout } = await run(command, args, { cwd, env });
      expect(code, output).to.equal(0);
      return stdout.trim();
    };
  await inFolder(parent)(join(await installedProject(), 'node_modules/.bin/corbel'), 'new', 'notes', ...flags);
  const cwd = join(parent, 'notes');
  return { cwd, env, url: `http://127.0.0.1:${port}`, does: inFolder(cwd) };
}

describe('a project from the packed tarball', function () {
  this.timeout(600_000);

  for (const [manager, release, lockFile] of [
    ['pnpm', 'pnpm@12', 'pnpm-lock.yaml'],
    ['yarn', 'yarn@1', 'yarn.lock'],
    ['yarn', '@yarnpkg/cli-dist@4', 'yarn.lock'],
  ])
    it(`installs, passes its tests and runs under ${release}`, async () => {
      const programs = join(await installInto(scratchFolder(), release), 'node_modules/.bin');
      const { cwd, env, url, does } = await scaffold(
        { PATH: programs + delimiter + process.env.PATH },
        '--use',
        manager,
      );
      expect(readdirSync(cwd).filter((name) => name.includes('lock'))).to.eql([lockFile]);
      expect(await does(manager, 'test')).to.include('1 passing');

      await startScript(manager, 'dev', { cwd, env }, /Ready/);
      const token = await does(manager, 'corbel', 'token', '--role', 'user', '--tenant', '1');
      const { post } = client(url, { authorization: `Bearer ${/^ey\S+/m.exec(token)}` });
      expect((await post('/notes', { title: 'Hello' })).status).to.equal(201);
    });

  it("passes the manual's test under vitest", async () => {
    const { cwd, does } = await scaffold({}, '--no-install');
    const [command, ...args] = blocksOf(PAGE)
      .find(({ code }) => code.includes('--save-dev'))
      .code.trim()
      .split(' ');
    await does(command, ...args);
    for (const [name, code] of filesOf(PAGE)) writeFileSync(join(cwd, name), code);
    expect(await does('npx', 'vitest', 'run')).to.match(/Tests +1 passed/);
  });

  it('tells a coding assistant of commands and a manual that exist, for the manager that made it', async () => {
    const { cwd } = await scaffold({ npm_config_user_agent: 'pnpm/12.0.0 npm/? node/v20' }, '--no-install');
    const advice = readFileSync(join(cwd, 'AGENTS.md'), 'utf8');
    const { scripts } = JSON.parse(readFileSync(join(cwd, 'package.json'), 'utf8'));
    const all = (pattern: RegExp) => [...advice.matchAll(pattern)].map(([, found]) => found);
    expect(scripts).to.include.keys(all(/`pnpm run (\w+)`/g));
    const installed = await installedProject();
    expect(all(/`(node_modules\/\S+)`/g).map((path) => existsSync(join(installed, path)))).to.eql([true, true]);
    expect(Object.keys(await import('corbel'))).to.include.members(all(/`@(\w+)`/g));
    expect(advice).not.to.match(/<<|\bnp[mx] /);
  });
});
