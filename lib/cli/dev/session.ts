import { existsSync } from 'node:fs';
import { basename, relative, resolve } from 'node:path';
import { convertPathToPattern } from 'tinyglobby';
import { AppRuns, type RunOptions } from './app-runs.js';
import { Builder } from './builder.js';
import { Children } from './children.js';
import type { Outputs } from './outputs.js';
import { say } from './say.js';
import { watchFiles } from './watch-files.js';

const SETTINGS_FILES = ['.env', 'corbel.{yaml,yml}', 'corbel.*.{yaml,yml}', 'migrations/**'];
const PACKAGE_FILES = ['package.json', 'package-lock.json', 'pnpm-lock.yaml', 'yarn.lock'];

export interface SessionOptions extends RunOptions {
  readonly tsconfig: string;
  /** A source file or a compiled one. */
  readonly main: string | undefined;
  /** More files, folders and patterns whose change restarts the app. */
  readonly watch: readonly string[];
}

/** One run of `corbel dev`: it decides when the app restarts. */
export class Session {
  private readonly children = new Children();
  private readonly builder: Builder;
  private readonly app: AppRuns;
  private readonly unwatch: (() => void)[];
  private restarts: Promise<void> = Promise.resolve();
  private isRestartDue = false;

  constructor(private readonly options: SessionOptions) {
    this.builder = new Builder(this.children, options.tsconfig, () => this.restart());
    this.app = new AppRuns(this.children, options, () => this.restart());
    const tsconfig = convertPathToPattern(relative('.', options.tsconfig));
    this.unwatch = [
      watchFiles([...SETTINGS_FILES, ...options.watch], (files) => this.onChange(files)),
      watchFiles([tsconfig, 'tsconfig*.json', ...PACKAGE_FILES], (files) => this.onProjectChange(files)),
    ];
    say(`Building ${basename(options.tsconfig)}.`);
    void this.builder.start();
  }

  async close(): Promise<void> {
    for (const unwatch of this.unwatch) unwatch();
    await Promise.all([this.builder.stop(), this.restarts.then(() => this.app.close())]);
    await this.children.close();
  }

  private onChange(files: readonly string[]): void {
    say(`${files.join(', ')} changed.`);
    this.restart();
  }

  private onProjectChange(files: readonly string[]): void {
    say(`${files.join(', ')} changed.`);
    this.app.dropSpare();
    void this.builder.start();
  }

  /** Without a good build it does nothing: the next one restarts the app anyway. */
  private restart(): void {
    const { outputs: lastGood } = this.builder;
    if (this.isRestartDue || !lastGood) return;
    this.isRestartDue = true;
    this.restarts = this.restarts.then(async () => {
      await this.app.stop();
      this.isRestartDue = false;
      // A build that has begun meanwhile may fail, and would then leave nothing running.
      const main = this.mainIn(this.builder.outputs ?? lastGood);
      if (main) this.app.start(main);
    });
  }

  private mainIn(outputs: Outputs): string | undefined {
    const given = this.options.main && resolve(this.options.main);
    const main = given && outputs.sources.includes(given) ? outputs.scriptOf(given) : (given ?? outputs.main);
    if (main && existsSync(main)) return main;
    say(
      main
        ? `There is no file ${main}. Waiting for a change.`
        : 'The project has no main.ts. Add one, or name the file that calls bootstrap: corbel dev src/server.ts',
    );
    return undefined;
  }
}
