import { join } from 'node:path';
import { expect } from 'chai';
import { Body, Controller, Guard, HttpError, Post, Secured, t } from 'corbel';
import { SUBJECTS } from '#dist/lib/bootstrap/subjects.js';
import { afterTest } from '../../support/lifetime.js';
import { run } from '../../support/processes.js';
import { projectFolder } from '../../support/project-folder.js';
import { bootError, QUIET, serve } from '../../support/serve.js';

function addSubject(subject: object) {
  SUBJECTS.push({ isUsed: () => true, load: async () => ({ subject }) } as any);
  afterTest(() => SUBJECTS.pop());
}

describe('a subject that is added to the list', () => {
  it('reports its mistakes with the others, and is then not opened', async () => {
    addSubject({
      check: (_declared, report) => report.add('INVALID_OPTION', 'Stamps', 'It has no ink.', 'Add ink.'),
      open: () => expect.fail('It was opened.'),
    });
    const { mistakes } = await bootError({}, { trustProxy: 'nobody' });
    expect(mistakes.map(({ where }) => where)).to.deep.equal(['setting trustProxy', 'Stamps']);
  });

  it('has its steps in each route, its health checks in readiness, and is closed with the app', async () => {
    const trail = [];
    const step = (name: string) => (exchange) => void trail.push(`${name} ${exchange.principal?.id} ${exchange.args}`);
    addSubject({
      open({ resources }) {
        resources.add(() => trail.push('closed'));
        return {
          healthChecks: { ink: () => Promise.reject(new Error('dry')) },
          steps: ({ label }) => (label ? { beforeGuards: [step('early')], beforeHandler: [step('late')] } : {}),
          translate: (error) => (error instanceof RangeError ? new HttpError(418) : error),
        };
      },
    });
    @Controller({ name: 'letters' })
    @Secured()
    class Letters {
      @Post() @Guard(() => void trail.push('guard')) send(@Body(t.json) words) {
        throw new RangeError(words);
      }
    }
    const { app, as, get } = await serve({ controllers: [Letters] });
    expect((await as({ id: 'u1' }).post('/letters', ['hello'])).status).to.equal(418);
    expect((await get('/health/ready')).body).to.deep.equal({ status: 'down', checks: { ink: 'down' } });
    await app.close();
    expect(trail).to.deep.equal(['early u1 undefined', 'guard', 'late u1 hello', 'closed']);
  });
});

describe('an app', () => {
  /** The subjects' own modules, and the libraries behind them, that a boot loads. */
  async function loadedBy(declarations: string) {
    const { folder } = projectFolder({
      'note.mjs': `import { writeSync } from 'node:fs';
        export const load = (url, context, next) => writeSync(1, url + '\\n') && next(url, context);`,
      'main.mjs': `import { register } from 'node:module';
        register('./note.mjs', import.meta.url);
        const { bootstrap, Controller, Get, Secured, ServerApi } = await import('corbel');
        class Api {}
        class Hello { hello() {} }
        Get('/')(Hello.prototype, 'hello', { value() {} });
        Controller()(Hello);
        ${declarations}
        ServerApi({ controllers: [Hello] })(Api);
        await (await bootstrap(Api, ${JSON.stringify(QUIET)})).close();`,
    });
    const { code, output, stdout } = await run(process.execPath, [join(folder, 'main.mjs')], { cwd: folder });
    expect(code, output).to.equal(0);
    const optional =
      /(?<=lib\/)(security|crud)(?=\/subject)|scan\/scan|(?<=node_modules\/)(passport-jwt|jsonwebtoken|lru-cache|jose|express-session|redis|cors|pg|typeorm)(?=\/)/g;
    return [...new Set(stdout.match(optional))].sort();
  }

  it('loads only the subjects that it uses', async () => {
    const [plain, secured] = await Promise.all([loadedBy(''), loadedBy('Secured()(Hello);')]);
    expect(plain).to.deep.equal([]);
    expect(secured).to.deep.equal(['lru-cache', 'passport-jwt', 'security']);
  });
});
