import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './paths.js';

export function blocksOf(page: string) {
  const text = readFileSync(join(root, page), 'utf8');
  return [...text.matchAll(/^```(\w+)\n(.*?)^```$/gms)].map(([, language, code]) => ({ language, code }));
}

/** A block that starts with a file name in a comment is that file. The other `ts` blocks together are example.ts. */
export function filesOf(page: string) {
  const files = new Map<string, string>();
  for (const { language, code } of blocksOf(page)) {
    const name = /^(?:\/\/|#|--) ([\w./-]+\.\w+)\n/.exec(code)?.[1] ?? (language === 'ts' ? 'example.ts' : undefined);
    if (name) files.set(name, (files.get(name) ?? '') + code);
  }
  return files;
}
