import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { root, scratchFolder } from '../../support/paths.js';
import { freshDatabase } from '../../support/postgres.js';
import { succeeds } from '../../support/processes.js';
import { madeOnce } from '../../support/run-folder.js';
import { serve } from '../../support/serve.js';
import { Api } from './office.js';

const ENTRIES = {
  office: 'build/spec/openapi/client/office.js',
  shop: 'build/samples/shop/api.js',
  realworld: 'build/samples/realworld/api.js',
};

/** The client that the command writes for an app: its source, its JavaScript, and the loaded module. */
export async function generated(app: keyof typeof ENTRIES) {
  const command = [join(root, 'dist/lib/cli/main.js'), 'client', join(root, ENTRIES[app]), '--out', 'client.ts'];
  const folder = await madeOnce(`client-${app}`, (to) => succeeds(to, process.execPath, ...command));
  return loaded(readFileSync(join(folder, 'client.ts'), 'utf8'));
}

export async function loaded(source: string) {
  const script = transformSync(source, { loader: 'ts', target: 'es2022' }).code;
  const file = join(scratchFolder(), 'client.mjs');
  writeFileSync(file, script);
  return { source, script, ...(await import(file)) };
}

let tenant = 1;

export async function openOffice(settings = {}, url?: string) {
  url ??= (await freshDatabase()).url;
  const { app } = await serve(Api, { databases: { default: { url } }, ...settings });
  return { app, url, newToken: () => app.signToken({ id: 'ann', tenant: ++tenant }) };
}

export async function all<T>(items: AsyncIterable<T>) {
  const list: T[] = [];
  for await (const item of items) list.push(item);
  return list;
}

const STRICTEST = {
  strict: true,
  noUncheckedIndexedAccess: true,
  exactOptionalPropertyTypes: true,
  noUnusedLocals: true,
  noUnusedParameters: true,
  noImplicitReturns: true,
  noImplicitOverride: true,
  noPropertyAccessFromIndexSignature: true,
  erasableSyntaxOnly: true,
  verbatimModuleSyntax: true,
  declaration: true,
  noEmit: true,
  skipLibCheck: true,
  target: 'ES2022',
  module: 'preserve',
};
const PLATFORMS = {
  browser: { lib: ['ES2022', 'DOM'], types: [] },
  node: { lib: ['ES2022'], types: ['node'], typeRoots: [join(root, 'node_modules/@types')] },
};

export async function expectToCompile(files: Record<string, string>, platform: keyof typeof PLATFORMS) {
  const folder = scratchFolder();
  const tsconfig = JSON.stringify({ compilerOptions: { ...STRICTEST, ...PLATFORMS[platform] } });
  for (const [name, text] of Object.entries({ ...files, 'tsconfig.json': tsconfig }))
    writeFileSync(join(folder, name), text);
  await succeeds(folder, join(root, 'node_modules/.bin/tsc'));
}
