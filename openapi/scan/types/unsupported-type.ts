import type { Node } from '@babel/types';

const MAX_STEPS_DEEP = 256;
const MAX_COMBINATIONS = 1000;

/** A type whose JSON Schema cannot be told. `node` gives the file and line. */
export class UnsupportedType extends Error {
  constructor(
    message: string,
    public node?: Node,
  ) {
    super(message);
  }

  /** Undefined for a type in a tag or in YAML. */
  get where(): string | undefined {
    const { filename, start } = this.node?.loc ?? {};
    return filename && start ? `${filename}:${start.line}` : undefined;
  }
}

/** Only a warning, because programs that have such a type must go on booting. */
export class DoubtfulType extends UnsupportedType {}

export class EndlessType extends UnsupportedType {}

let depth = 0;

/** One step into a type, which may well be endless. A failure that has no line yet gets that of `node`. */
export function nested<T>(step: () => T, node?: Node): T {
  depth++;
  try {
    if (depth > MAX_STEPS_DEEP) throw new EndlessType('it is built from itself, or is nested too deeply');
    return step();
  } catch (error) {
    if (error instanceof UnsupportedType) error.node ??= node;
    throw error;
  } finally {
    depth--;
  }
}

/** Undefined where the answer depends on a type that cannot be read. */
export function ifReadable<T>(ask: () => T): T | undefined {
  try {
    return ask();
  } catch (error) {
    if (error instanceof UnsupportedType) return undefined;
    throw error;
  }
}

/** Every way to take one item from each list. */
export function combinations<T>(lists: readonly (readonly T[])[]): T[][] {
  if (lists.reduce((count, { length }) => count * length, 1) > MAX_COMBINATIONS)
    throw new UnsupportedType(`it has more than ${MAX_COMBINATIONS} combinations`);
  return lists.reduce<T[][]>((made, list) => made.flatMap((start) => list.map((item) => [...start, item])), [[]]);
}
