import { SourceFile } from './source-file.js';

let remembered: Map<string, { text: string; file: SourceFile }> | undefined;

/** For a process that reads the sources ahead of its boot. Any other would only keep their trees in memory. */
export function rememberParsedSources(): void {
  remembered ??= new Map();
}

/** Throws Babel's `SyntaxError`, which has `loc`. */
export function parseSource(place: string, text: string): SourceFile {
  const earlier = remembered?.get(place);
  const file = earlier?.text === text ? earlier.file : new SourceFile(place, text);
  remembered?.set(place, { text, file });
  return file;
}
