import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { EmbeddedPostgres } from '../../data/embedded/embedded-postgres.js';

/** Is one more user of the app's embedded Postgres, which therefore stays up while the app is down. */
export class KeptPostgres {
  private kept: { dataDir: string; server: EmbeddedPostgres } | undefined;
  private queue: Promise<void> = Promise.resolve();

  /** Never rejects: the app meets the same failure when it tries for itself, and reports it. */
  keep(dataDir: string): Promise<void> {
    return this.inTurn(async () => {
      if (this.kept?.dataDir === dataDir && existsSync(join(dataDir, 'postgres')) && (await this.kept.server.isUp()))
        return;
      await this.letGo();
      const { EmbeddedPostgres } = await import('../../data/embedded/embedded-postgres.js');
      this.kept = { dataDir, server: await EmbeddedPostgres.start(dataDir) };
    });
  }

  close(): Promise<void> {
    return this.inTurn(() => this.letGo());
  }

  private inTurn(work: () => Promise<void>): Promise<void> {
    return (this.queue = this.queue.then(work).catch(() => undefined));
  }

  private async letGo(): Promise<void> {
    const { kept } = this;
    this.kept = undefined;
    await kept?.server.stop();
  }
}
