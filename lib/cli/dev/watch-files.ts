import { statSync } from 'node:fs';
import { globSync } from 'tinyglobby';

const POLL_MS = 200;

function stampsOf(patterns: readonly string[]): Map<string, string> {
  const files = globSync(patterns, { dot: true, ignore: ['**/node_modules/**'] });
  return new Map(
    files.map((file) => {
      const stats = statSync(file, { throwIfNoEntry: false });
      return [file, `${stats?.ino} ${stats?.size} ${stats?.mtimeMs}`];
    }),
  );
}

/**
 * Calls `onChange` with the files that were added, changed or removed, once they have come to rest. It polls, since
 * they are few, and a watcher loses a file that an editor replaces or that does not exist yet.
 */
export function watchFiles(patterns: readonly string[], onChange: (files: string[]) => void): () => void {
  let before = stampsOf(patterns);
  const pending = new Set<string>();
  const timer = setInterval(() => {
    const now = stampsOf(patterns);
    const changed = [...before.keys(), ...now.keys()].filter((file) => before.get(file) !== now.get(file));
    before = now;
    for (const file of changed) pending.add(file);
    if (changed.length > 0 || pending.size === 0) return;
    onChange([...pending]);
    pending.clear();
  }, POLL_MS);
  return () => clearInterval(timer);
}
