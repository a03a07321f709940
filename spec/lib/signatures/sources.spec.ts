import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { build } from 'esbuild';
import { root } from '../../support/paths.js';
import { tsconfig, typeScriptProject } from './project.js';

const API = `import { Controller, Get, Query, ServerApi, t } from 'corbel';
import type { Order } from '@app/order.js';
// Café
@Controller() class Items {
  @Get('/') list(@Query(t.string) order?: Order) {}
}
@ServerApi({ controllers: [Items] }) export class Api {}`;
const FILES = { 'src/api.ts': API, 'src/order.ts': `export type Order = 'asc' | 'desc';` };
const PATHS = { paths: { '@app/*': ['./src/*'] } };
const WARNING = /^src\/api.ts:5: Items.list\(order\) .*`@Query\(t.enum\(\['asc', 'desc'\]\), \{ optional: true \}\)`/;

describe('the source that signatures are read from', function () {
  this.timeout(180_000);
  let project: ReturnType<typeof typeScriptProject>;
  const path = (name: string) => join(project.folder, name);
  const expectWarning = async (entry?: string, env?: object) => {
    const warnings = await project.warnings(entry, env);
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.match(WARNING);
  };
  const bundle = (outfile: string, sourcemap: boolean | 'inline') =>
    build({ entryPoints: [path('src/api.ts')], outfile: path(outfile), format: 'esm', sourcemap, logLevel: 'silent' });

  beforeEach(() => {
    project = typeScriptProject({ ...FILES, 'tsconfig.json': tsconfig(PATHS) });
  });

  it('is found by a source map, beside the script or in it', async () => {
    for (const sourcemap of [true, 'inline'] as const) {
      await bundle('else where/app.js', sourcemap);
      project.write('package.json', '{ "type": "module", "corbel": { "entry": "else where/app.js" } }');
      expect((await project.corbel('check')).output.replace('warning: ', '')).to.match(WARNING);
    }
  });

  it('is found by tsconfig, with or without rootDir, and through extends', async () => {
    await bundle('dist/api.js', false);
    await expectWarning();
    project.write('base.json', tsconfig({ ...PATHS, rootDir: undefined }));
    project.write('tsconfig.json', '{ /* A comment. */ "extends": "./base.json", }');
    await expectWarning();
  });

  it('is found by openapi.input', async () => {
    project.write('src/api.ts', API.replace('[Items]', `[Items], openapi: { input: 'src' }`));
    await bundle('other/app.js', false);
    await expectWarning('other/app.js');
  });

  it('is the running file under tsx', async () => {
    const loader = pathToFileURL(join(root, 'node_modules/tsx/dist/loader.mjs'));
    await expectWarning('src/api.ts', { NODE_OPTIONS: `--import=${loader}` });
  });

  it('has the same lines however an editor saved it', async () => {
    const windows = API.replaceAll('\n', '\r\n');
    const saved = [Buffer.from(`\ufeff${windows}`), Buffer.from(`\ufeff${API}`, 'utf16le'), Buffer.from(API, 'latin1')];
    await bundle('dist/api.js', false);
    const script = readFileSync(path('dist/api.js'));
    for (const bytes of saved) {
      writeFileSync(path('src/api.ts'), bytes);
      writeFileSync(path('dist/api.js'), script);
      await expectWarning();
    }
  });

  it('may be broken or missing', async () => {
    await bundle('dist/api.js', true);
    project.write('src/api.ts', API.replace('class Items {', 'class Items {{{'));
    expect(await project.warnings()).to.eql([]);
    rmSync(path('src'), { recursive: true });
    project.write('dist/api.js.map', 'not JSON');
    project.write('tsconfig.json', '{ "extends": "./lost.json" }');
    expect(await project.warnings()).to.eql([]);
  });
});
