import { scalarNamed, scalarSchemas } from '../../../registry/types/scalars.js';
import type { Tree } from '../../pieces/piece.js';

/** JavaScript's own classes. Every other built-in name is a scalar's. */
export const CLASSES: ReadonlyMap<string, Tree> = new Map<string, Tree>([
  ['Date', scalarSchemas.dateTime],
  ['Object', { type: 'object' }],
  ...['Buffer', 'Uint8Array', 'Blob', 'binary'].map((name) => [name, scalarSchemas.file] as const),
]);

/** What a name stands for when the document defines none like it. */
export function builtIn(name: string): Tree | undefined {
  const scalar = scalarNamed(name);
  return CLASSES.get(name) ?? (scalar && scalarSchemas[scalar]);
}
