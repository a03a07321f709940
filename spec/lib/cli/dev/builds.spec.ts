import { renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { installInto } from '../../../support/packed.js';
import { root, scratchFolder } from '../../../support/paths.js';
import { eventually, succeeds } from '../../../support/processes.js';
import { controller, devProject, template, WAIT_MS } from './project.js';

async function typescript(version: string) {
  if (version === '5.9') return join(root, 'node_modules/typescript');
  return join(await installInto(scratchFolder(), `typescript@${version}`), 'node_modules/typescript');
}

describe('the builds of corbel dev', function () {
  this.timeout(300_000);

  for (const version of ['5.9', '6', '7'])
    it(`follow saves, errors, renames and deletions, with TypeScript ${version}`, async () => {
      const { dev, write, path, has, answers, lacks } = await devProject(
        { 'src/controllers/old/extra.ts': controller('extra', '1') },
        await typescript(version),
      );
      const running = dev();
      await running.prints(/Ready/);
      await answers('/hello', 1);

      for (const answer of [2, 3]) {
        write('src/controllers/.hello.ts.swp', controller('hello', String(answer)));
        renameSync(path('src/controllers/.hello.ts.swp'), path('src/controllers/hello.ts'));
        await answers('/hello', answer);
      }

      write('src/controllers/first.ts', controller('first', '1'));
      await answers('/first', 1);
      renameSync(path('src/controllers/first.ts'), path('src/controllers/second.ts'));
      await eventually(() => expect(has('dist/controllers/first.js')).to.equal(false), WAIT_MS);
      expect(running.output).not.to.include('error TS');
      await answers('/first', 1);

      write('src/controllers/hello.ts', controller('hello', 'missing'));
      await running.prints(/src\/controllers\/hello.ts\(4,\d+\): error TS2304[^]*has 1 error/);
      await answers('/hello', 3);

      renameSync(path('src/controllers/old'), path('src/controllers/new'));
      write('src/controllers/hello.ts', controller('hello', '4'));
      await answers('/hello', 4);
      write('src/controllers/new/extra.ts', controller('extra', '2'));
      await answers('/extra', 2);
      expect(has('dist/controllers/old')).to.equal(false);

      rmSync(path('src/controllers/new'), { recursive: true });
      await lacks('/extra');

      rmSync(path('dist'), { recursive: true });
      write('src/controllers/hello.ts', controller('hello', '5'));
      await answers('/hello', 5);

      expect(await running.stop()).to.equal(0);
      expect(has('.corbel/postgres')).to.equal(false);
      expect(running.output).not.to.match(/TSFILE|lib\.es5\.d\.ts|Watching for file changes|token/);
    });

  it('remove what an earlier tsc left, and nothing that it did not write', async () => {
    const foreign = {
      'dist/by-hand.js': '',
      'dist/controllers/notes.txt': '',
      'dist/public/bundle.js': '//# sourceMappingURL=bundle.js.map',
      'dist/public/bundle.js.map': '{ "sources": ["../../src/browser/index.ts"] }',
    };
    const { dev, folder, path, has, answers, lacks } = await devProject({
      'src/controllers/gone.ts': controller('gone', '1'),
      ...foreign,
    });
    await succeeds(folder, join(root, 'node_modules/.bin/tsc'));
    rmSync(path('src/controllers/gone.ts'));
    dev();
    await answers('/hello', 1);
    await lacks('/gone');
    expect(has('dist/controllers/gone.js.map')).to.equal(false);
    expect(Object.keys(foreign).filter((name) => !has(name))).to.deep.equal([]);
  });

  it('remember their output between runs, and keep a file that was since rewritten by hand', async () => {
    const { compilerOptions } = JSON.parse(template('tsconfig.json'));
    const { dev, write, read, path, answers, lacks } = await devProject({
      'tsconfig.json': JSON.stringify({
        compilerOptions: { ...compilerOptions, sourceMap: false, rootDir: undefined, outDir: undefined },
      }),
      'src/controllers/gone.ts': controller('gone', '1'),
      'src/taken-over.ts': 'export {};',
    });
    const first = dev();
    await answers('/gone', 1);
    await first.stop();
    for (const name of ['src/controllers/gone.ts', 'src/taken-over.ts']) rmSync(path(name));
    write('src/taken-over.js', '// mine');
    dev();
    await lacks('/gone');
    expect(read('src/taken-over.js')).to.equal('// mine');
  });

  it('follow the tsconfig, through a broken one', async () => {
    const { dev, write, answers } = await devProject({
      'tsconfig.json': '{ "compilerOptions": { "noEmit": true } }',
      'src/controllers/hello.ts': controller('hello', `import.meta.url.split('/').at(-3)`),
    });
    const running = dev();
    await running.prints(/writes no JavaScript/);
    write('tsconfig.json', template('tsconfig.json'));
    await answers('/hello', 'dist');
    write('tsconfig.json', '{ "compilerOptions": { "strickt": true } }');
    await running.prints(/strickt/);
    write('tsconfig.json', template('tsconfig.json').replaceAll('dist', 'out'));
    await answers('/hello', 'out');
  });

  it('say what a project lacks', async () => {
    const { dev, path, corbel } = await devProject();
    expect(await corbel('dev a.ts b')).to.include({ code: 2 });
    expect((await corbel('dev --project other.json')).output).to.include('There is no other.json.');
    renameSync(path('src/main.ts'), path('src/server.ts'));
    const running = dev();
    await running.prints(/has no main.ts/);
    await running.stop();
    rmSync(path('node_modules/typescript'));
    const { code, output } = await corbel('dev');
    expect([code, output]).to.deep.equal([
      1,
      'corbel: The project has no TypeScript. Install the package typescript.\n',
    ]);
  });
});
