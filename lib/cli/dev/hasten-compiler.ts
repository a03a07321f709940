// Loaded into `tsc --watch`, which waits for more changes after each one, and has no option for how long. That wait
// would be a third of a restart. A compiler that waits in another way is not affected.
const COMPILERS_WAIT_MS = 250;
const SHORTER_WAIT_MS = 50;

const { setTimeout: original } = globalThis;
globalThis.setTimeout = ((callback: () => void, ms?: number, ...rest: []) =>
  original(callback, ms === COMPILERS_WAIT_MS ? SHORTER_WAIT_MS : ms, ...rest)) as typeof setTimeout;

export {};
