import type { TablePlace } from '../../sql/sql-text.js';
import type { LibrarySchema } from './library.js';
import type { TableObject } from './table-object.js';

// What this folder defines is stored in users' databases. To change one, give it a new name and plan its replacement.

/** It is made before any table, so it is written in plpgsql, which looks names up only when it runs. */
export interface StoredFunction {
  readonly name: string;
  /** A `CREATE OR REPLACE FUNCTION`, with its body in dollar quotes. */
  readonly create: string;
}

/** A table that Corbel keeps beside the app's. It is made once, and its columns never change. */
export interface SideTable extends TablePlace {
  /** The triggers of several tables write to it. */
  readonly isShared?: boolean;
  /** Its columns and its primary key, as `CREATE TABLE` lists them. There are none if a library makes it. */
  readonly definitions: readonly string[];
  readonly objects: readonly TableObject[];
}

/** What one feature needs in the database for one table. Several tables may want the same function or side table. */
export interface Wanted {
  readonly functions?: readonly StoredFunction[];
  readonly objects?: readonly TableObject[];
  readonly sideTables?: readonly SideTable[];
  /** Only a subject can want one. It lists the library's tables among `sideTables`, to guard them. */
  readonly library?: LibrarySchema;
}
