import type { Logger } from './logger.js';

/** What an app has opened. Closing goes in reverse order, happens once, and carries on past a failure. */
export class Resources {
  private readonly closers: (() => unknown)[] = [];
  private readonly stopping = new AbortController();
  private closing: Promise<void> | undefined;
  private closingSince: number | undefined;

  constructor(private readonly log: Pick<Logger, 'error'>) {}

  get isClosing(): boolean {
    return this.closing !== undefined;
  }

  /** How long ago the closing began. */
  get closingForMs(): number {
    return this.closingSince === undefined ? 0 : performance.now() - this.closingSince;
  }

  /** Says that a boot should open nothing more, and give up a long step. */
  get signal(): AbortSignal {
    return this.stopping.signal;
  }

  interrupt(reason: Error): void {
    this.stopping.abort(reason);
  }

  /** A separate list, for things that may have to be closed early. */
  group(): Resources {
    return new Resources(this.log);
  }

  add(close: () => unknown): void {
    this.closers.push(close);
  }

  close(): Promise<void> {
    this.closingSince ??= performance.now();
    return (this.closing ??= this.closeAll());
  }

  private async closeAll(): Promise<void> {
    for (let close = this.closers.pop(); close; close = this.closers.pop()) {
      try {
        await close();
      } catch (err) {
        this.log.error({ err }, 'something failed to close');
      }
    }
  }
}
