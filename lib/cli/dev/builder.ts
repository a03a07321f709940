import { existsSync, rmSync } from 'node:fs';
import { messageOf } from '../../../registry/errors/usage-error.js';
import type { Child, Children } from './children.js';
import { watchCompiler, type Build } from './compiler.js';
import { Outputs } from './outputs.js';
import { findTypeScript, readLayout, type Layout } from './project.js';
import { say } from './say.js';
import { StaleOutput } from './stale-output.js';

/** Keeps a project's output equal to what its sources compile to. */
export class Builder {
  /** Undefined during a build, and after one that failed. */
  outputs: Outputs | undefined;
  private readonly stale: StaleOutput;
  private compiler: Child | undefined;
  /** Counts the starts, so that what an earlier compiler still says is passed over. */
  private turn = 0;
  private isRebuilding = false;

  constructor(
    private readonly children: Children,
    private readonly tsconfig: string,
    private readonly onBuilt: () => void,
  ) {
    this.stale = new StaleOutput(tsconfig);
  }

  /** Reads the tsconfig, and starts the compiler anew. */
  async start(): Promise<void> {
    const stopped = this.stop();
    const { turn } = this;
    const ifCurrent = (act: () => void): void => {
      try {
        if (turn === this.turn) act();
      } catch (error) {
        say(messageOf(error));
      }
    };
    try {
      await stopped;
      const typescript = findTypeScript(this.tsconfig);
      if (!typescript) throw new Error('TypeScript is not installed.');
      const layout = await readLayout(typescript, this.tsconfig);
      if (turn !== this.turn) return;
      const compiler = watchCompiler(this.children, typescript, this.tsconfig, {
        onStart: () => ifCurrent(() => (this.outputs = undefined)),
        onEnd: (build) => {
          this.stale.note(build.written);
          ifCurrent(() => this.finish(build, layout));
        },
      });
      this.compiler = compiler;
      throw new Error(`The compiler ended with ${await compiler.ended}.`);
    } catch (error) {
      ifCurrent(() => {
        this.compiler = undefined;
        say(`${messageOf(error)}\nSave the tsconfig to try again.`);
      });
    }
  }

  async stop(): Promise<void> {
    this.turn++;
    this.outputs = undefined;
    await this.compiler?.stop();
  }

  private rebuild({ buildInfo }: Layout): Promise<void> {
    this.isRebuilding = true;
    rmSync(buildInfo, { force: true });
    return this.start();
  }

  private finish({ errors, read, written }: Build, layout: Layout): void {
    if (errors > 0) return say(`The build has ${errors} error(s). Waiting for a change.`);
    const outputs = new Outputs(layout, read);
    // The compiler trusts its records, and would not notice that output was deleted.
    const lacksOutput = outputs.sources.some(
      (source) => /\.[cm]?ts$/.test(source) && !existsSync(outputs.scriptOf(source)),
    );
    if (lacksOutput && !this.isRebuilding) return void this.rebuild(layout);
    // A rebuild that did not bring the files back would not do so the next time either.
    this.isRebuilding = lacksOutput;
    this.stale.remove(outputs, written);
    this.outputs = outputs;
    this.onBuilt();
  }
}
