import type { Class } from '../types/class.js';
import type { Dependency } from './description.js';

type BuiltIn = Extract<Dependency['kind'], 'app' | 'logger' | 'repository' | 'jobs'>;

const BUILT_IN = Symbol('corbel.builtIn');

/** Marks a class that the runtime supplies, so that the resolve step knows it without importing it. */
export function markBuiltIn(target: Class, kind: BuiltIn): void {
  Object.defineProperty(target, BUILT_IN, { value: kind });
}

export function builtInKind(target: object): BuiltIn | undefined {
  return (target as { [BUILT_IN]?: BuiltIn })[BUILT_IN];
}
