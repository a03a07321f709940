import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { installedProject } from '../support/packed.js';
import { scratchFolder } from '../support/paths.js';
import { run, succeeds } from '../support/processes.js';

const MAIN = `import { bootstrap, Job, ServerApi } from 'corbel';
class Mail { run() {} }
class Api {}
Job({ name: 'mail' })(Mail);
ServerApi({ controllers: [], jobs: [Mail] })(Api);
await bootstrap(Api, { port: 0 });`;

// The other tests of the installed package compile and serve an app without jobs there.
describe('an installed app with a job', function () {
  this.timeout(300_000);

  it('says what to install when pg-boss is absent, or too old', async () => {
    const [project, folder] = [await installedProject(), scratchFolder()];
    expect(existsSync(join(project, 'node_modules/pg-boss'))).to.equal(false);
    await succeeds(folder, 'cp', '-al', join(project, 'node_modules'), '.');
    writeFileSync(join(folder, 'main.mjs'), MAIN);
    const expectRefusal = async (cause: string, ...args: string[]) => {
      const { code, output } = await run(process.execPath, [...args, 'main.mjs'], { cwd: folder });
      expect(code, output).to.equal(1);
      expect(output).to.include(cause).and.include('npm install pg-boss@12');
    };
    const corbel = 'node_modules/corbel/dist/lib/cli/main.js';
    for (const args of [[], [corbel, 'check'], [corbel, 'migrate', 'generate'], [corbel, 'migrate', 'run']])
      await expectRefusal('pg-boss, which is not installed', ...args);

    mkdirSync(join(folder, 'node_modules/pg-boss'));
    writeFileSync(join(folder, 'node_modules/pg-boss/package.json'), '{ "version": "10.3.2" }');
    writeFileSync(join(folder, 'node_modules/pg-boss/index.js'), '');
    await expectRefusal('pg-boss 10.3.2 is installed', corbel, 'check');
  });
});
