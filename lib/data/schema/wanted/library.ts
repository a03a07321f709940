/** A schema whose tables a library makes with SQL of its own. Its table `version` has one row, which says how new they are. */
export interface LibrarySchema {
  /** That of the package. */
  readonly name: string;
  readonly release: string;
  readonly schema: string;
  /** The one that the installed release works with. */
  readonly version: number;
  readonly install: readonly string[];
  readonly uninstall: readonly string[];
  /** Throws if the library has no way from that version. */
  upgrade(from: number): LibraryUpgrade;
}

export interface LibraryUpgrade {
  readonly up: readonly string[];
  /** Work on indexes that follows `up`, outside any transaction. */
  readonly concurrent: readonly string[];
  readonly down: readonly string[];
}
