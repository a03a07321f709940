import type { ServerResponse } from 'node:http';

const GATHERED_LENGTH = 32_768;

/** Writes the body of a response no faster than its client takes it. */
export class Outlet {
  private isFull = false;
  private resume: (() => void) | undefined;
  private gathered = '';
  private flushing: NodeJS.Immediate | undefined;

  constructor(readonly response: ServerResponse) {
    const wake = (): void => {
      this.isFull = false;
      this.resume?.();
    };
    // One listener for the whole response: compression middleware moves drain listeners to where they cannot be removed.
    response.on('drain', wake);
    response.once('close', wake);
  }

  get isOver(): boolean {
    return this.response.destroyed || this.response.writableEnded;
  }

  /** What to wait for before writing more, if anything. */
  get room(): Promise<void> | undefined {
    return this.isFull && !this.isOver ? new Promise((resolve) => (this.resume = resolve)) : undefined;
  }

  write(chunk: string | Uint8Array): void {
    this.flush();
    if (!this.response.write(chunk)) this.isFull = true;
  }

  /** For short lines, which cost less as one chunk. They go out as soon as their source has to wait. */
  gather(text: string): void {
    this.gathered += text;
    if (this.gathered.length >= GATHERED_LENGTH) this.flush();
    else this.flushing ??= setImmediate(() => this.flush());
  }

  end(): void {
    this.flush();
    this.response.end();
  }

  /** Forgets what was gathered, which must not follow an error. */
  drop(): void {
    clearImmediate(this.flushing);
    this.flushing = undefined;
    this.gathered = '';
  }

  private flush(): void {
    const text = this.gathered;
    this.drop();
    if (text !== '' && !this.isOver) this.write(text);
  }
}
