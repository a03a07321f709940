import { isPlainObject } from '../../registry/json/plain-object.js';

export type Claims = Readonly<Record<string, unknown>>;

/** A path up to its first dot. Those in the host and the folders of a namespaced name do not count. */
const FIRST_KEY = /^(?:\w+:\/\/[^/]*(?:.*\/)?)?[^.]*/;

/** Follows a dotted path. A key may itself contain dots, as namespaced claims and client ids do. */
export function claimAt(value: unknown, path: string): unknown {
  if (!isPlainObject(value)) return undefined;
  if (Object.hasOwn(value, path)) return value[path];
  for (let dot = path.indexOf('.'); dot > 0; dot = path.indexOf('.', dot + 1)) {
    const key = path.slice(0, dot);
    const found = Object.hasOwn(value, key) ? claimAt(value[key], path.slice(dot + 1)) : undefined;
    if (found !== undefined) return found;
  }
  return undefined;
}

/** Clears every place in which `claimAt` would look. */
function withoutClaim(claims: Claims, path: string): Claims {
  const others = Object.entries(claims).filter(([key]) => key !== path);
  return Object.fromEntries(
    others.map(([key, value]) => [
      key,
      path.startsWith(`${key}.`) && isPlainObject(value) ? withoutClaim(value, path.slice(key.length + 1)) : value,
    ]),
  );
}

/** A copy in which `claimAt` finds this value. It is nested, unless another claim is in the way. */
export function withClaim(claims: Claims, path: string, value: unknown): Claims {
  const others = withoutClaim(claims, path);
  if (value === undefined) return others;
  const key = FIRST_KEY.exec(path)?.[0] || path;
  const inner = Object.hasOwn(others, key) ? others[key] : {};
  return key !== path && isPlainObject(inner)
    ? { ...others, [key]: withClaim(inner, path.slice(key.length + 1), value) }
    : { ...others, [path]: value };
}
