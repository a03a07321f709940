import { DEFAULT_DATABASE } from '../../registry/description/description.js';
import type { Resources } from '../core/resources.js';
import type { Settings } from '../settings/settings.js';
import { configuredAddress, type Address } from './connection/address.js';
import type { EmbeddedPostgres } from './embedded/embedded-postgres.js';

let prepare: ((dataDir: string) => Promise<void>) | undefined;

/** For `corbel dev`, which starts the server first, so that it outlasts the app. */
export function beforeEmbeddedStarts(given: typeof prepare): void {
  prepare = given;
}

/** Gives each database's address: the configured one, or one on the embedded Postgres, which starts when it is first wanted. */
export class DatabaseUrls {
  private embedded: Promise<EmbeddedPostgres> | undefined;

  constructor(
    private readonly settings: Settings,
    resources: Resources,
  ) {
    // Registered now, so that it stops after everything that is opened later.
    resources.add(async () => (await this.embedded?.catch(() => undefined))?.stop());
  }

  async of(name: string): Promise<Address> {
    const configured = configuredAddress(this.settings, name);
    if (configured !== undefined) return configured;
    const { dataDir } = this.settings;
    this.embedded ??= Promise.all([import('./embedded/embedded-postgres.js'), prepare?.(dataDir)]).then(
      ([{ EmbeddedPostgres }]) => EmbeddedPostgres.start(dataDir),
    );
    return { url: await (await this.embedded).urlOf(name === DEFAULT_DATABASE ? 'corbel' : `corbel_${name}`) };
  }
}
