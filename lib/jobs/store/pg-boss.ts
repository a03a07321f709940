import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { manifestAbove, type Manifest } from '../../../files/package-manifest.js';
import { BootError } from '../../../registry/errors/boot-error.js';
import { messageOf } from '../../../registry/errors/usage-error.js';

/** The range of the peer dependency, which npm does not always enforce. */
const [MAJOR, OLDEST_MINOR] = [12, 40];
const INSTALL = `Run: npm install pg-boss@${MAJOR}`;

export interface InstalledPgBoss {
  readonly library: typeof import('pg-boss');
  /** Such as `12.40.0`. */
  readonly release: string;
  /** The version of the tables that it works with. */
  readonly schemaVersion: number;
}

const unusable = (message: string, fix: string, cause?: unknown): BootError =>
  new BootError([{ code: 'MISSING_PACKAGE', where: '@Job', message, fix }], { cause });

function installedManifest(): (Manifest & { pgboss?: { schema?: number } }) | undefined {
  let entry: string;
  try {
    entry = createRequire(import.meta.url).resolve('pg-boss');
  } catch {
    throw unusable('Jobs need the package pg-boss, which is not installed.', INSTALL);
  }
  return manifestAbove(dirname(entry));
}

/** The only place that imports pg-boss for more than its types. Throws a `BootError` that says what to install. */
export async function loadPgBoss(): Promise<InstalledPgBoss> {
  const { version: release = 'of unknown version', pgboss } = installedManifest() ?? {};
  const [major, minor = 0] = release.split('.').map(Number);
  if (major !== MAJOR || minor < OLDEST_MINOR || pgboss?.schema === undefined)
    throw unusable(
      `Jobs need pg-boss ${MAJOR}.${OLDEST_MINOR} or a later ${MAJOR}.x, and pg-boss ${release} is installed.`,
      INSTALL,
    );
  const library = await import('pg-boss').catch((error: unknown) => {
    const fix = `Check that it supports Node ${process.versions.node}, and install it again.`;
    throw unusable(`pg-boss ${release} cannot be loaded: ${messageOf(error)}`, fix, error);
  });
  return { library, release, schemaVersion: pgboss.schema };
}
