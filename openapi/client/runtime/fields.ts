import type { ApiOperation } from './operation.js';

/** A key and its value. The empty list has no value. */
export type ApiField = [key: string, value: string | Blob | undefined];

const isSingle = (value: unknown): boolean => typeof value !== 'object' || value instanceof Date;
const isFlat = (value: unknown): boolean => (Array.isArray(value) ? value.every(isSingle) : isSingle(value));
const holdsFile = (value: unknown): boolean =>
  value instanceof Blob || (!isSingle(value) && Object.values(value ?? {}).some(holdsFile));

export const entriesOf = (values: unknown): [string, unknown][] =>
  Object.entries(values ?? {}).filter(([, value]) => value !== undefined);

/** JSON.stringify would turn these into `null` or `{}` without a word. */
export function jsonOf(value: unknown): string {
  return JSON.stringify(value, (key, member: unknown) => {
    const isLost =
      typeof member === 'number' ? !Number.isFinite(member) : [Blob, Map, Set].some((kind) => member instanceof kind);
    if (isLost) throw new TypeError(`"${key}" cannot be sent as JSON, since it is ${String(member)}.`);
    return member;
  });
}

/** A value as one text, for a path, a header or a cookie. */
export function textOf(name: string, value: unknown): string {
  if (value instanceof Date) return value.toISOString();
  if (value === null) return '';
  if (typeof value === 'string') return value;
  if (typeof value === 'number' || typeof value === 'bigint') return String(value);
  if (!Array.isArray(value) || !isFlat(value)) return jsonOf(value);
  const items = value.map((item) => textOf(name, item));
  if (items.some((item) => item.includes(',')))
    throw new TypeError(`An item of "${name}" has a comma, and would arrive as two.`);
  return items.join(',');
}

function nestedFields(key: string, value: unknown, isTop: boolean): ApiField[] {
  if (value instanceof Blob) return [[key, value]];
  if (value === null || isSingle(value)) return [[key, textOf(key, value)]];
  if (!Array.isArray(value))
    return entriesOf(value).flatMap(([name, member]) => nestedFields(`${key}[${name}]`, member, false));
  if (value.length === 0) return [[`${key}[]`, undefined]];
  return value.flatMap((item, index) => {
    const suffix = isSingle(item) || item instanceof Blob ? (isTop ? '' : '[]') : `[${index}]`;
    return nestedFields(key + suffix, item, false);
  });
}

/** Whether keys such as `total[gte]` can carry all of a value. */
function fitsKeys(value: unknown, isMultipart: boolean): boolean {
  if (value === null || isSingle(value) || holdsFile(value)) return true;
  if (Array.isArray(value)) return isFlat(value) && !(isMultipart && value.length === 0);
  const members = entriesOf(value);
  return !isMultipart && members.length > 0 && members.every(([name, member]) => /^\w+$/.test(name) && isFlat(member));
}

/** The fields of a query string or a form. What keys cannot carry goes as JSON, under `name{}`. */
export function fieldsOf(values: unknown, { commas, untyped }: ApiOperation, isMultipart: boolean): ApiField[] {
  return entriesOf(values).flatMap(([name, value]): ApiField[] => {
    if (commas?.includes(name)) return [[name, textOf(name, value)]];
    const keepsTypes = untyped?.includes(name) && value !== null && !isSingle(value) && !holdsFile(value);
    return fitsKeys(value, isMultipart) && !keepsTypes
      ? nestedFields(name, value, true)
      : [[`${name}{}`, jsonOf(value)]];
  });
}

export function urlEncoded(values: unknown, operation: ApiOperation): string {
  const pairs = fieldsOf(values, operation, false).map(([key, value]) => {
    if (value instanceof Blob) throw new TypeError(`"${key}" is a file, which needs a multipart body.`);
    return encodeURIComponent(key) + (value === undefined ? '' : `=${encodeURIComponent(value)}`);
  });
  return pairs.join('&');
}
