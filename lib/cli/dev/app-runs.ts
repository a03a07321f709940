import type { Child, Children } from './children.js';
import { KeptPostgres } from './kept-postgres.js';
import type { FromApp, Listening, Parts, Run, ToApp } from './messages.js';
import { STOP_TIMEOUT_MS } from './process-group.js';
import { say } from './say.js';

/** The first requests go before the spare process's start. */
const SPARE_DELAY_MS = 200;

export interface RunOptions extends Pick<Run, 'args' | 'inspectPort'> {
  /** The script of the app's process. */
  readonly runner: string;
  readonly preload: boolean;
}

const tell = (child: Child, message: ToApp): unknown => child.process.send(message, () => undefined);

/** The app's processes, one after the other. The next is started ahead, and has the framework loaded when its turn comes. */
export class AppRuns {
  private readonly postgres = new KeptPostgres();
  private running: Child | undefined;
  private spare: Child | undefined;
  private spareTimer: NodeJS.Timeout | undefined;
  private parts: Parts | undefined;
  private shownToken: string | undefined;

  constructor(
    private readonly children: Children,
    private readonly options: RunOptions,
    private readonly restart: () => void,
  ) {}

  start(main: string): void {
    const isPreloaded = this.spare?.process.connected === true;
    const child = isPreloaded ? (this.spare as Child) : this.launch();
    [this.running, this.spare] = [child, undefined];
    child.process.on('message', (message: FromApp | null) => {
      if (child !== this.running) return;
      if (message?.corbelDev === 'keep')
        void this.postgres.keep(message.dataDir).then(() => tell(child, { corbelDev: 'kept' }));
      else if (message?.corbelDev === 'listening') this.onListening(message, isPreloaded);
    });
    void child.ended.then((how) => {
      if (child !== this.running) return;
      say(`The app ended with ${how}. Waiting for a change.`);
      this.prepareSpare();
    });
    tell(child, { corbelDev: 'run', main, args: this.options.args, inspectPort: this.options.inspectPort });
  }

  async stop(): Promise<void> {
    const { running } = this;
    this.running = undefined;
    clearTimeout(this.spareTimer);
    if ((await running?.stop()) === false) say(`The app did not stop within ${STOP_TIMEOUT_MS} ms, and was killed.`);
  }

  /** For when what it has loaded may be out of date. */
  dropSpare(): void {
    void this.spare?.stop();
    this.spare = undefined;
  }

  async close(): Promise<void> {
    this.dropSpare();
    await this.stop();
    await this.postgres.close();
  }

  private launch(): Child {
    return this.children.start(['--enable-source-maps', this.options.runner], ['inherit', 'inherit', 'inherit', 'ipc']);
  }

  private onListening({ url, docs, token, parts }: Listening, isPreloaded: boolean): void {
    this.parts = parts;
    // The app has gained a tracer, which came too late in this process.
    if (isPreloaded && !parts) return this.restart();
    say(docs ? `Ready. The docs are at ${docs}` : `Ready at ${url}`);
    if (token && token.basis !== this.shownToken) say(token.text);
    this.shownToken = token?.basis;
    this.prepareSpare();
  }

  private prepareSpare(): void {
    clearTimeout(this.spareTimer);
    this.spareTimer = setTimeout(() => {
      if (this.spare || !this.parts || !this.options.preload) return;
      this.spare = this.launch();
      tell(this.spare, { corbelDev: 'preload', parts: this.parts });
    }, SPARE_DELAY_MS);
  }
}
