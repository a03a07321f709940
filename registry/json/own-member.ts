/** A member of an object or an array, and never one that it inherits, such as `constructor`. */
export function ownMember(holder: unknown, name: string): unknown {
  const isOwn = typeof holder === 'object' && holder !== null && Object.hasOwn(holder, name);
  return isOwn ? (holder as Record<string, unknown>)[name] : undefined;
}
