import type { Piece } from '../pieces/piece.js';
import type { ClassNotes } from './class-notes.js';

/** What the doc comments of some sources say. It is plain JSON, so that a deployment can carry it in place of them. */
export interface Comments {
  pieces: Piece[];
  classes: ClassNotes[];
  /** Decorated classes that are marked `@openapi`, each with the schema to use when there is no app to ask. */
  marked: { name: string; piece?: Piece }[];
}

export const NO_COMMENTS: Comments = { pieces: [], classes: [], marked: [] };
