import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { afterTest } from '../../../support/lifetime.js';
import { root } from '../../../support/paths.js';
import { eventually, freePort, launch } from '../../../support/processes.js';
import { projectFolder } from '../../../support/project-folder.js';
import { client } from '../../../support/serve.js';

export const WAIT_MS = 90_000;
export const template = (name: string) => readFileSync(join(root, 'templates/service', name), 'utf8');

export const controller = (name: string, answer: string) => `import { Controller, Get } from 'corbel';
@Controller({ name: '${name}' })
export class The_${name} {
  @Get('/') get() { return { answer: ${answer} }; }
}`;

export const api = (options = '') => `import { ServerApi } from 'corbel';
@ServerApi({ controllersPath: new URL('./controllers', import.meta.url), ${options} })
export class Api {}`;

export const main = (before = '') => `import { bootstrap } from 'corbel';
import { Api } from './api.js';
${before}
await bootstrap(Api);`;

/** A project with the scaffold's tsconfig, whose `GET /hello` answers 1. */
export async function devProject(
  files: Record<string, string> = {},
  typescript = join(root, 'node_modules/typescript'),
) {
  const project = projectFolder({
    'tsconfig.json': template('tsconfig.json'),
    'src/api.ts': api(),
    'src/main.ts': main(),
    'src/controllers/hello.ts': controller('hello', '1'),
    ...files,
  });
  const path = (name: string) => join(project.folder, name);
  symlinkSync(typescript, path('node_modules/typescript'));
  symlinkSync(join(root, 'node_modules/@types'), path('node_modules/@types'));
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const { get } = client(url);

  function dev(args: string[] = [], env = {}) {
    const running = launch(process.execPath, [join(root, 'dist/lib/cli/main.js'), 'dev', ...args], {
      cwd: project.folder,
      env: { PORT: String(port), DATABASE_URL: undefined, ...env },
    });
    const stop = (signal: NodeJS.Signals = 'SIGINT') => (running.child.kill(signal), running.exit);
    afterTest(stop);
    let seen = 0;
    /** Waits for output that comes after what was last waited for. */
    const prints = (pattern: RegExp) =>
      eventually(() => {
        const match = pattern.exec(running.output.slice(seen));
        if (!match) throw new Error(`${pattern} is not after position ${seen} in:\n${running.output}`);
        seen += match.index + match[0].length;
        return match;
      }, WAIT_MS);
    return Object.assign(running, { stop, prints });
  }

  return {
    ...project,
    path,
    url,
    dev,
    has: (name: string) => existsSync(path(name)),
    answers: (route: string, answer: unknown) =>
      eventually(async () => expect((await get(route)).body).to.deep.equal({ answer }), WAIT_MS),
    lacks: (route: string) => eventually(async () => expect((await get(route)).status).to.equal(404), WAIT_MS),
  };
}
