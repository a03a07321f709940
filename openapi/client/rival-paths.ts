import type { PlacedOperation } from '../pieces/operations.js';

const isOpen = (segment: string): boolean => segment.includes('{');
const isWhole = (segment: string): boolean => /^\{[^}]*\}$/.test(segment);

/** Text wins over a parameter at the first segment in which two paths differ. */
function winsOver(rival: readonly string[], own: readonly string[]): boolean {
  if (rival.length !== own.length) return false;
  const pairs = rival.map((theirs, index) => ({ theirs, ours: own[index] ?? '' }));
  const differing = pairs.filter(({ theirs, ours }) => theirs !== ours && !(isWhole(theirs) && isWhole(ours)));
  const mayMeet = differing.every(({ theirs, ours }) => (isOpen(theirs) ? isWhole(theirs) : isOpen(ours)));
  return mayMeet && differing[0] !== undefined && !isOpen(differing[0].theirs);
}

/** Gives the paths that would take a call away from an operation, as `/articles/feed` does from `/articles/{slug}`. */
export function rivalFinder(operations: readonly PlacedOperation[]): (operation: PlacedOperation) => string[] {
  const routes = operations.map(({ method, path }) => ({ method, path, segments: path.split('/') }));
  return ({ method, path }) => {
    const own = path.split('/');
    const others = isOpen(path) ? routes.filter((route) => route.method === method) : [];
    return others.flatMap((route) => (winsOver(route.segments, own) ? route.path : [])).sort();
  };
}
