import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { runManager } from './package-manager.js';

/** The folder of the Corbel that is running. This file is in dist/lib/cli. */
export const packageRoot: string = fileURLToPath(new URL('../../../', import.meta.url));

const readJson = <T>(...path: string[]): T => JSON.parse(readFileSync(join(...path), 'utf8')) as T;

export const ownManifest = (): { version: string; files: string[] } & Record<string, unknown> =>
  readJson(packageRoot, 'package.json');

/** npm notes where each package came from, and may leave that out for its own registry. */
function isFromRegistry(): boolean {
  const lock = join(packageRoot, '..', '.package-lock.json');
  const entry = existsSync(lock)
    ? readJson<{ packages?: Record<string, { resolved?: string }> }>(lock).packages?.['node_modules/corbel']
    : undefined;
  return (
    entry !== undefined &&
    (entry.resolved === undefined || /^https?:.*\/corbel\/-\/corbel-[^/]+\.tgz$/.test(entry.resolved))
  );
}

/** Packs a copy, because packing in place would try to build from sources that an installed package does not have. */
function packInto(folder: string): void {
  const { scripts, devDependencies, ...manifest } = ownManifest();
  const copy = mkdtempSync(join(tmpdir(), 'corbel-pack-'));
  try {
    const names = [...manifest.files, 'LICENSE', 'README.md'].filter((name) => existsSync(join(packageRoot, name)));
    for (const name of names) cpSync(join(packageRoot, name), join(copy, name), { recursive: true });
    writeFileSync(join(copy, 'package.json'), JSON.stringify(manifest, null, 2));
    mkdirSync(folder, { recursive: true });
    runManager('npm', ['pack', '--silent'], copy, 'pipe');
    cpSync(join(copy, `corbel-${manifest.version}.tgz`), join(folder, `corbel-${manifest.version}.tgz`));
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
}

/**
 * How a new project depends on this very Corbel. One from a tarball, a git URL or a checkout is packed into the project,
 * where it cannot move or vanish and where a Docker build can reach it.
 */
export function dependencyFor(project: string): string {
  const { version } = ownManifest();
  if (isFromRegistry()) return version;
  packInto(join(project, 'vendor'));
  return `file:vendor/corbel-${version}.tgz`;
}
