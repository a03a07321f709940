import { randomUUID } from 'node:crypto';
import { closeSync, openSync, read, unlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { unavailable } from '../../../core/http-error.js';
import type { TextRow } from '../../connection/statement.js';
import type { Allowance } from './stream-allowance.js';

export const PART_ROWS = 1000;
export const PART_BYTES = 1_048_576;

const readAt = promisify(read);

/** For a stream that is dropped halfway without being told to stop. */
const forgotten = new FinalizationRegistry<SpoolFile>((file) => file.close());

/** A temporary file that has no name, so that nothing else can open it, and nothing is left when the process dies. */
class SpoolFile {
  private readonly descriptor: number;
  private readonly lengths: number[] = [];
  private size = 0;

  constructor(private readonly allowance: Allowance) {
    const path = join(tmpdir(), `corbel-rows-${randomUUID()}`);
    this.descriptor = openSync(path, 'wx+', 0o600);
    unlinkSync(path);
  }

  /** At once, because Postgres goes on sending, and whatever waited for the disk would pile up in memory. */
  append(part: readonly TextRow[]): void {
    const bytes = Buffer.from(JSON.stringify(part));
    this.allowance.takeDisk(bytes.length);
    this.size += bytes.length;
    writeFileSync(this.descriptor, bytes);
    this.lengths.push(bytes.length);
  }

  async *parts(): AsyncGenerator<TextRow[]> {
    let position = 0;
    for (const length of this.lengths) {
      const { buffer, bytesRead } = await readAt(this.descriptor, Buffer.allocUnsafe(length), 0, length, position);
      position += length;
      yield JSON.parse(buffer.toString('utf8', 0, bytesRead)) as TextRow[];
    }
  }

  close(): void {
    this.allowance.returnDisk(this.size);
    closeSync(this.descriptor);
  }
}

/** Rows that Postgres has sent and the reader has not yet taken. All but their first and last part wait on disk. */
export class Spool {
  count: number = 0;
  bytes: number = 0;
  lastRow: TextRow | undefined;
  private first: TextRow[] | undefined;
  private file: SpoolFile | undefined;
  private open: TextRow[] = [];
  private openBytes = 0;
  private failure: Error | undefined;
  private isClosed = false;

  constructor(private readonly allowance: Allowance) {}

  /** The driver calls it, so it must not throw. `check` does. */
  readonly add = (row: TextRow, bytes: number): void => {
    if (this.isClosed || this.failure) return;
    if (this.open.length === PART_ROWS || this.openBytes >= PART_BYTES) this.putAside();
    this.open.push((this.lastRow = row));
    this.openBytes += bytes;
    this.bytes += bytes;
    this.count++;
  };

  check(): void {
    if (this.failure) throw this.failure;
  }

  /** There is always at least one, which may be empty. */
  async *parts(): AsyncGenerator<TextRow[]> {
    if (this.first) yield this.first;
    if (this.file) yield* this.file.parts();
    yield this.open;
  }

  close(): void {
    this.isClosed = true;
    if (this.file && forgotten.unregister(this)) this.file.close();
  }

  private putAside(): void {
    try {
      if (this.first && !this.file) forgotten.register(this, (this.file = new SpoolFile(this.allowance)), this);
      if (this.file) this.file.append(this.open);
      else this.first = this.open;
    } catch (cause) {
      this.failure = unavailable('Temporary space', cause);
    }
    this.open = [];
    this.openBytes = 0;
  }
}
