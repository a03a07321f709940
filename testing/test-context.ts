import { inspect } from 'node:util';
import type { App } from '../lib/bootstrap/app.js';
import { start } from '../lib/bootstrap/start.js';
import { Resources } from '../lib/core/resources.js';
import { currentScope, type RunningApp } from '../lib/core/scope.js';
import type { Repository } from '../lib/data/repository/repository.js';
import { DueJobs } from '../lib/jobs/due-jobs.js';
import { CRON_CALLER } from '../lib/jobs/envelope.js';
import { Jobs } from '../lib/jobs/jobs.js';
import { databaseSettings, type SettingsInput } from '../lib/settings/settings.js';
import { UsageError } from '../registry/errors/usage-error.js';
import type { Identity } from '../registry/records/principal.js';
import type { Class } from '../registry/types/class.js';
import { TestClient, type ClientSetup, type TestResponse } from './client.js';
import { CookieJar } from './cookie-jar.js';
import { reachedOperations } from './coverage.js';
import { replacementsFor, type Fakes } from './fakes.js';
import { cloneDatabase, databaseGroups } from './templates.js';
import { testedApp, type TestedApp } from './tested-app.js';

export interface ContextOptions {
  /** As for `bootstrap`. Pass the same object each time, and the app is compiled only once. */
  settings?: SettingsInput;
  fakes?: Fakes;
  /** Lists, when the process ends, the documented operations that no test reached. */
  coverage?: boolean;
}

/**
 * One user's ways into the app: HTTP with a real token, and the repositories directly.
 *
 * @example
 * const clerk = ctx.as({ id: 'u1', tenant: 1, roles: ['user'] });
 * const customer = await clerk.repository(Customer).insert({ name: 'Corner Bakery' });
 */
export interface TestUser extends TestClient {
  readonly token: string;
  repository<T extends object>(row: Class<T>): Repository<T>;
  /** Runs code as this user, for services and `db()`. */
  run<T>(work: () => T | Promise<T>): Promise<T>;
}

interface Running extends TestedApp {
  app: App;
  resources: Resources;
  reached: Set<string>;
  /** The app's log lines, unless they are being printed. */
  logged: string[];
}

/**
 * The real app on a free port, with empty, migrated databases of its own. Every response that its clients get is
 * checked against the app's OpenAPI document.
 *
 * @example
 * const ctx = await TestContext.start(Api);
 * must.haveStatus(await ctx.anonymous.get('/orders'), 401);
 * await ctx.close();
 */
export class TestContext {
  readonly app: App;
  /** A client with no token and no cookies. */
  readonly anonymous: TestClient;
  /**
   * The responses that broke the document, even if the test caught the error.
   *
   * @internal
   */
  readonly violations: Error[] = [];
  /** @internal */
  private readonly running: Running;

  /** @internal */
  private constructor(running: Running) {
    this.running = running;
    this.app = running.app;
    this.anonymous = this.client({});
  }

  static async start(
    api: Class,
    { settings: given, fakes = [], coverage = false }: ContextOptions = {},
  ): Promise<TestContext> {
    const tested = await testedApp(api, given);
    const { blueprint, contract } = tested;
    const resources = new Resources({ error: console.error });
    try {
      const replacements = replacementsFor(blueprint.app, fakes);
      // Every name gets a clone, so that no configured URL is left for the app to reach.
      const settings = { ...blueprint.settings, databases: {} as typeof blueprint.settings.databases };
      // A Redis would otherwise bring the counts of earlier journeys.
      settings.rateLimits = { ...settings.rateLimits, namespace: crypto.randomUUID() };
      for (const names of databaseGroups(blueprint)) {
        const clone = await cloneDatabase(blueprint, names);
        resources.add(() => clone.drop());
        const { url, tls, password } = clone.address;
        for (const name of names)
          settings.databases[name] = { ...databaseSettings(blueprint.settings, name), url, tls, password };
      }
      const logged: string[] = [];
      const logTo = given?.log?.level ? undefined : { write: (line: string) => void logged.push(line) };
      const app = await start({ ...blueprint, settings }, { replacements, logTo });
      resources.add(() => app.close());
      return new TestContext({
        ...tested,
        app,
        resources,
        logged,
        reached: reachedOperations(api, contract.operations, coverage),
      });
    } catch (error) {
      await resources.close();
      throw error;
    }
  }

  as(who: Identity<number | string>): TestUser {
    const { app } = this;
    const token = app.signToken(who);
    const run = <T>(work: () => T | Promise<T>): Promise<T> => app.runAs(who, work);
    const repository = <T extends object>(row: Class<T>): Repository<T> =>
      new Proxy(app.repository(row), {
        get: (target, key) => {
          const member: unknown = Reflect.get(target, key);
          // `run` gives a promise, which `for await` cannot take.
          if (key === 'stream')
            return async function* (options?: object) {
              yield* await run(() => target.stream(options));
            };
          return typeof member === 'function'
            ? (...args: unknown[]) => run((): unknown => member.apply(target, args))
            : member;
        },
      });
    return Object.assign(this.withToken(token), { token, run, repository });
  }

  /** A client for a token that the app itself gave out. */
  withToken(token: string): TestClient {
    return this.client({ headers: { authorization: `${this.running.blueprint.settings.jwt.scheme} ${token}` } });
  }

  /** A new client that keeps its cookies, for sessions. */
  browser(): TestClient {
    return this.client({ jar: new CookieJar() });
  }

  /** The app's instance of a service, or its fake. */
  service<T extends object>(type: Class<T>): T {
    return this.app.get(type);
  }

  /**
   * Runs the jobs that are due, and those that they add, and gives their names. It throws if one fails. With
   * `afterSeconds`, the jobs that wait now are first moved that much closer to their time.
   *
   * @example
   * await clerk.post('/invoices/7/send');
   * await ctx.runJobs();
   */
  async runJobs(options: { afterSeconds?: number } = {}): Promise<string[]> {
    if (typeof options !== 'object' || options === null || Object.keys(options).some((name) => name !== 'afterSeconds'))
      throw new UsageError('INVALID_ARGUMENT', 'runJobs takes nothing, or { afterSeconds }.');
    if (this.running.blueprint.app.jobs.length === 0)
      throw new UsageError('INVALID_ARGUMENT', 'The app has no jobs. List them in @ServerApi({ jobs }).');
    return (await this.part(DueJobs)).run(options.afterSeconds ?? 0);
  }

  /**
   * Adds a job as its `cron` would, and then does what `runJobs` does.
   *
   * @example
   * await ctx.runCron(NightlyReport);
   */
  async runCron(job: Class<{ run(): unknown }>): Promise<string[]> {
    if (!this.running.blueprint.app.jobs.some(({ target, schedule }) => target === job && schedule))
      throw new UsageError('INVALID_ARGUMENT', `${inspect(job)} is not a job of this app that has a cron.`);
    const jobs = await this.part(Jobs);
    await this.app.runAs(CRON_CALLER, () => jobs.add(job));
    return this.runJobs();
  }

  /** Stops the app and drops its databases. */
  close(): Promise<void> {
    return this.running.resources.close();
  }

  /** @internal */
  private part<T extends object>(type: Class<T>): Promise<T> {
    return this.app.runAs({ anonymous: true }, () => (currentScope().app as RunningApp).part(type));
  }

  /** @internal */
  private client(setup: Pick<ClientSetup, 'headers' | 'jar'>): TestClient {
    return new TestClient({
      ...setup,
      url: this.app.url,
      settle: () => this.app.runAs({ anonymous: true }, () => currentScope().app?.background.drain()),
      inspect: (method, path, response) => this.inspect(method, path, response),
    });
  }

  /** @internal */
  private inspect(method: string, path: string, response: TestResponse): void {
    const { contract, reached, logged } = this.running;
    const verdict = contract.judge(method, path, response);
    if (verdict) reached.add(verdict.operation);
    if (!verdict?.differences.length) return;
    const entries = logged.map((line) => JSON.parse(line) as { requestId?: string; err?: { stack?: string } });
    const cause = entries.find(({ requestId }) => requestId === response.headers.get('x-request-id'))?.err?.stack;
    const lines = [
      ...verdict.differences,
      `The body: ${inspect(response.body, { depth: 4 })}`,
      ...(cause ? [`The app logged: ${cause}`] : []),
    ];
    const violation = new Error(
      `The ${response.status} of ${method} ${path} breaks the document of ${verdict.operation}:\n  ${lines.join('\n  ')}`,
    );
    this.violations.push(violation);
    throw violation;
  }
}
