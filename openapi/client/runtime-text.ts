import { fileURLToPath } from 'node:url';
import { readTextFile } from '../../files/text-file.js';

/** The package ships these sources. This file runs from dist/openapi/client. */
const FOLDER = new URL('../../../openapi/client/runtime/', import.meta.url);
const IMPORT = /^import [^;]+ from '\.\/([\w-]+)\.js';\n/gm;
const COMMENTS_AND_STRINGS = /\/\*[^]*?\*\/|\/\/ .*|'[^'\n]*'|`[^`\n]*`/g;

/** The file of each function that makes a method. */
export const MAKER_FILES: Readonly<Record<string, string>> = {
  method: 'method',
  pagedMethod: 'pages',
  eventMethod: 'events',
};

/** These files of the runtime and all that they import, as one module that exports only its types and classes. */
export function runtimeText(files: readonly string[]): string {
  const seen = new Set<string>();
  const withImports = (file: string): string[] => {
    if (seen.has(file)) return [];
    seen.add(file);
    const source = readTextFile(fileURLToPath(new URL(`${file}.ts`, FOLDER)));
    const imported = [...source.matchAll(IMPORT)].flatMap(([, name = '']) => withImports(name));
    return [...imported, source.replace(IMPORT, '').trim()];
  };
  return files
    .flatMap(withImports)
    .join('\n\n')
    .replace(/^export (?=const|function|async)/gm, '');
}

/** The names that a type of the app may not have: the runtime's own, and the globals that it would hide from it. */
export function runtimeNames(): string[] {
  const code = runtimeText([...Object.values(MAKER_FILES), 'filters']).replace(COMMENTS_AND_STRINGS, '');
  return code.match(/(?<![\w.])[A-Z]\w+/g) ?? [];
}
