// What `corbel dev` and the app's process tell each other. The key sets them apart from what the app itself may send.

/** The parts of Corbel that an app loaded, which the next process can load ahead. */
export interface Parts {
  /** Places in `SUBJECTS`. */
  readonly subjects: readonly number[];
  readonly database: boolean;
  /** The folders whose doc comments it read. */
  readonly input: readonly string[];
}

export interface Token {
  /** The token, or why there is none. */
  readonly text: string;
  /** Differs when an earlier token may no longer serve. */
  readonly basis: string;
}

export interface Listening {
  readonly corbelDev: 'listening';
  readonly url: string;
  readonly docs?: string;
  readonly token?: Token;
  /** Undefined if nothing may load before the app's own code. */
  readonly parts?: Parts;
}

export interface Run {
  readonly corbelDev: 'run';
  readonly main: string;
  readonly args: readonly string[];
  readonly inspectPort?: number;
}

export type ToApp = { readonly corbelDev: 'preload'; readonly parts: Parts } | Run | { readonly corbelDev: 'kept' };
export type FromApp = Listening | { readonly corbelDev: 'keep'; readonly dataDir: string };
